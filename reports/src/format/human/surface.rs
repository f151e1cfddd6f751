//! A sandbox as a table of its interface functions and what they reach.

use super::{BOLD, DIM, Detail, Look, RED, YELLOW};
use crate::{Interface, Sandbox, format::text};
use anstyle::Style;
use std::collections::BTreeMap;

/// A longer cell pushes the rest of its own row along, not the whole column.
const MAX_COLUMN: usize = 48;
/// More than this many are listed only with `-v`.
const MAX_LISTED: usize = 10;

pub(super) fn sandbox(sandbox: &Sandbox, look: Look) -> String {
    let (grants, functions): (Vec<_>, Vec<_>) = sandbox.interfaces.iter().partition(|interface| interface.granted);
    let engine = sandbox.engine.as_ref().filter(|engine| **engine != sandbox.name);
    let engine = engine.map(|engine| format!(" ({engine})")).unwrap_or_default();
    let title = look.paint(BOLD, &format!("sandbox `{}`{engine}", sandbox.name));
    let mut out = format!("{title}: {}\n", text::counted(functions.len(), "interface function"));
    out += &table("interface", &functions, look);
    out += &table("granted by the engine", &grants, look);

    let mut reachers: BTreeMap<&str, usize> = BTreeMap::new();
    let mut unseen: BTreeMap<&str, usize> = BTreeMap::new();
    for interface in &sandbox.interfaces {
        interface.action_names().into_iter().for_each(|action| *reachers.entry(action).or_default() += 1);
        interface.unseen.iter().for_each(|reason| *unseen.entry(reason).or_default() += 1);
    }
    if sandbox.interfaces.len() > MAX_LISTED && !reachers.is_empty() {
        let totals: Vec<String> = reachers.iter().map(|(action, count)| format!("{action} {count}")).collect();
        out += &format!("\n  {} {}\n", look.paint(BOLD, "in all:"), text::one_line(&totals.join(", ")));
    }
    let mut unseen = Vec::from_iter(unseen);
    unseen.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let unseen = unseen.iter().map(|(reason, count)| text::one_line(&format!("{reason} (from {count})")));
    out += &list("? marks code that could not be seen, which may reach more:", unseen.collect(), look);

    let invocations = sandbox.invocations.iter();
    let invocations = invocations
        .map(|it| format!("{}  {}", text::one_line(&it.function), look.paint(DIM, &it.location.to_string())));
    out + &list("untrusted code is invoked in:", invocations.collect(), look)
}

fn table(heading: &str, interfaces: &[&Interface], look: Look) -> String {
    if interfaces.is_empty() {
        return String::new();
    }
    let header = [heading, "where", "can reach"].map(|title| vec![(BOLD, title.to_owned())]);
    let rows = interfaces.iter().map(|interface| {
        let place = format!("{}:{}", interface.location.file, interface.location.line);
        [vec![(Style::new(), interface.name.clone())], vec![(DIM, place)], actions(interface)]
    });
    let rows: Vec<[Vec<(Style, String)>; 3]> = [header].into_iter().chain(rows).collect();
    let length = |cell: &[(Style, String)]| cell.iter().map(|(_, word)| word.chars().count()).sum::<usize>();
    let width = |column: usize| rows.iter().map(|row| length(&row[column])).max().unwrap_or(0).min(MAX_COLUMN);
    let widths = [width(0), width(1), 0];

    let mut out = String::from("\n");
    for (row, interface) in rows.iter().zip([None].into_iter().chain(interfaces.iter().map(Some))) {
        for (cell, width) in row.iter().zip(widths) {
            let words: Vec<String> = cell.iter().map(|(style, word)| look.paint(*style, word)).collect();
            out += &format!("  {}{}", words.join(", "), " ".repeat(width.saturating_sub(length(cell))));
        }
        out += "\n";
        if let Some(interface) = interface.filter(|_| look.detail == Detail::Verbose) {
            out += &paths(interface, look);
        }
    }
    out
}

fn actions(interface: &Interface) -> Vec<(Style, String)> {
    let style = |action: &str| match action {
        "process" | "fs.write" | "net" | "ffi" | "code.load" | "env.write" | "exit" => RED,
        "fs.read" | "env.read" | "io" | "unsafe" => YELLOW,
        _ => Style::new(),
    };
    let mut words: Vec<_> = interface.action_names().into_iter().map(|action| (style(action), action.into())).collect();
    words.extend((!interface.unseen.is_empty()).then(|| (YELLOW, "?".into())));
    if words.is_empty() { vec![(DIM, "-".into())] } else { words }
}

fn paths(interface: &Interface, look: Look) -> String {
    let mut lines = vec![interface.function.clone()];
    for reach in &interface.actions {
        let Some(last) = reach.path.last() else { continue };
        let mut functions: Vec<&str> = reach.path.iter().map(|step| &*step.function).collect();
        functions.dedup();
        lines.push(format!("{}: {}: {} ({})", reach.action, functions.join(" -> "), last.message, last.location));
    }
    lines.iter().map(|line| format!("      {}\n", look.paint(DIM, line))).collect()
}

fn list(title: &str, mut lines: Vec<String>, look: Look) -> String {
    if lines.is_empty() {
        return String::new();
    }
    if lines.len() > MAX_LISTED && look.detail != Detail::Verbose {
        let rest = lines.split_off(MAX_LISTED).len();
        lines.push(format!("and {rest} more, which `-v` lists"));
    }
    format!("\n  {}\n    {}\n", look.paint(BOLD, title), lines.join("\n    "))
}
