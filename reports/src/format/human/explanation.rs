//! What `explain` prints: a rule's text, or a function's derivations.

use super::{BOLD, CYAN, DIM, Look, finding};
use crate::{Argument, Derivation, Explanation, Rule, format::text, rules::RuleText};

const WIDTH: usize = 100;

pub fn rule(rule: &Rule, look: Look) -> String {
    let rule_text = RuleText::of(rule);
    let name = look.paint(BOLD, &rule.to_string());
    let mut out = format!("{name} ({}): {}\n\n", rule.default_level(), rule_text.summary());
    let mut in_example = false;
    for line in rule_text.body().lines() {
        if line.starts_with("```") {
            in_example = !in_example;
        } else if in_example {
            out += &format!("    {line}\n");
        } else {
            out += &wrapped(line);
        }
    }
    text::without_commands(&out)
}

fn wrapped(mut paragraph: &str) -> String {
    let mut out = String::new();
    while paragraph.len() > WIDTH
        && let Some(space) = paragraph[..paragraph.floor_char_boundary(WIDTH)].rfind(' ')
    {
        out.extend([&paragraph[..space], "\n"]);
        paragraph = &paragraph[space + 1..];
    }
    out + paragraph + "\n"
}

pub fn explanations(explanations: &[Explanation], look: Look) -> String {
    if explanations.is_empty() {
        return look.note("no function that matches is under an invariant; `cargo sysm -v` lists those that are");
    }
    let parts: Vec<String> = explanations.iter().map(|it| explanation(it, look)).collect();
    text::without_commands(&parts.join("\n"))
}

fn explanation(explanation: &Explanation, look: Look) -> String {
    let verdict = explanation.argument.verdict();
    let mut out = format!(
        "{}: {} for {} {}\n",
        look.verdict(verdict, &verdict.to_string()),
        look.paint(BOLD, &format!("`{}`", explanation.invariant)),
        look.paint(BOLD, &format!("`{}`", explanation.function)),
        look.paint(DIM, &format!("({})", explanation.location)),
    );
    out.extend(explanation.formula.lines().map(|line| format!("  {}\n", text::one_line(line))));
    match &explanation.argument {
        Argument::Proved(root) => out += &format!("\n{}", tree(root, look)),
        Argument::Violated(paths) | Argument::Unproved(paths) => {
            out.extend(paths.iter().map(|path| format!("\n{}\n", finding::render(path, look))));
        }
    }
    out.extend(explanation.assumptions.iter().map(|it| format!("  assuming: {}\n", text::one_line(it))));
    out
}

/// Each conclusion above its premises.
fn tree(root: &Derivation, look: Look) -> String {
    let mut out = String::new();
    let mut pending = vec![(root, "  ".to_owned(), "  ".to_owned())];
    while let Some((node, lead, indent)) = pending.pop() {
        out += &format!("{lead}{} {}\n", look.paint(CYAN, &node.rule), text::one_line(&node.conclusion));
        for (from_last, premise) in node.premises.iter().rev().enumerate() {
            let (branch, below) = if from_last == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            pending.push((premise, format!("{indent}{branch}"), format!("{indent}{below}")));
        }
    }
    out
}
