//! std's built-in macros that rules cannot express, and `cfg_if!`.
//!
//! ```ignore
//! include!("table.rs");
//! if cfg!(unix) { panic!("at {}", line!()) }
//! ```

use super::Definition::{self, Procedural};
use super::eager::{self, Text};
use super::{Expanded, Expansion};
use crate::parse::{attr, cfg, fragment};
use crate::{source::Position, tokens::*};
use std::path::Path;

pub(crate) const STD: &[(&str, Definition)] = &[
    ("asm", Procedural(asm)),
    ("cfg", Procedural(cfg)),
    ("cfg_select", Procedural(cfg_select)),
    ("column", Procedural(|_, it| position(it, |at| at.column))),
    ("compile_error", Procedural(compile_error)),
    ("concat", Definition::Text(eager::concat)),
    ("const_format_args", Procedural(format_args)),
    ("env", Definition::Text(eager::env)),
    ("format_args", Procedural(format_args)),
    ("include", Procedural(include)),
    ("line", Procedural(|_, it| position(it, |at| at.line))),
    ("module_path", Definition::Text(|_, it| Ok(Text::exact(it.host.module_path())))),
    ("naked_asm", Procedural(asm)),
    ("panic", Procedural(panic)),
    ("stringify", Definition::Text(|args, _| Ok(Text::exact(print::stringify(args.rest()))))),
];

pub(crate) const CFG_IF: &[(&str, Definition)] = &[("cfg_if", Procedural(cfg_if))];

fn cfg(mut args: Cursor, expansion: &Expansion) -> Expanded {
    let holds = expansion.host.dialect().options.cfg.evaluate(&cfg::read(args.take_until(","), 0)?);
    Ok(expansion.mark().quote(&holds.map_or("$std::__unknown!(bool)".into(), |holds| holds.to_string())))
}

fn position(expansion: &Expansion, part: fn(Position) -> u32) -> Expanded {
    let site = expansion.call.loc.site;
    let number = expansion.host.sources().file(site.file).map_or(1, |file| part(file.position(site.start)));
    Ok(expansion.mark().quote(&format!("{number}u32")))
}

fn compile_error(mut args: Cursor, expansion: &Expansion) -> Expanded {
    Err(expansion.error(format!("stops the build: {}", eager::text(args.take_until(","), expansion)?.known)))
}

/// The parser turns the call that this leaves into an expression of its own kind, as it does that of `asm`.
fn format_args(mut args: Cursor, expansion: &Expansion) -> Expanded {
    let template = args.take_until(",");
    let template = match template.unwrapped().rest() {
        [literal] if matches!(literal.kind, TokenKind::Literal(_)) => *literal,
        _ => expansion.string_literal(&eager::text(template, expansion)?.known),
    };
    Ok(expansion.mark().quote_around("($format_args!())", &[&[template], args.rest()].concat()))
}

/// Before the 2021 edition, a lone argument is the payload itself and not a format string.
fn panic(mut args: Cursor, expansion: &Expansion) -> Expanded {
    let all = args.rest();
    let first = args.take_until(",");
    args.eat(",");
    let edition = all.first().and_then(|token| token.mark.edition()).unwrap_or(expansion.host.dialect().edition);
    let is_literal = matches!(first.unwrapped().rest(), [only] if matches!(only.kind, TokenKind::Literal(_)));
    // What a comma inside `<..>` or `|..|` splits off can be no format string either.
    let is_template = is_literal || first.unwrapped().rest().iter().any(|token| token.is_punct(b'!'));
    let is_payload = !is_template || args.is_empty() && (edition < Edition::E2021 || !is_literal);
    let text = match all {
        [] => "$std::panic::panic_any(())",
        _ if is_payload => "$std::panic::panic_any()",
        _ => "$std::panic::panic_any($std::fmt::format($std::format_args!()))",
    };
    Ok(expansion.mark().quote_around(text, all))
}

fn include(mut args: Cursor, expansion: &Expansion) -> Expanded {
    let Text { known, unknown } = eager::text(args.take_until(","), expansion)?;
    if let Some(unknown) = unknown {
        return Err(expansion.error(format!("names a file by {unknown}, which only a build would know")));
    }
    let sources = expansion.host.sources();
    let includer = sources.file(expansion.call.loc.site.file);
    let folder = includer.as_ref().and_then(|file| file.path().parent()).unwrap_or(Path::new(""));
    Ok(sources.tokens(expansion.include(&folder.join(known))?).to_vec())
}

/// Keeps only the expressions of the operands.
fn asm(args: Cursor, expansion: &Expansion) -> Expanded {
    let (mark, mut operands) = (expansion.mark(), Vec::new());
    for mut operand in args.split_commas() {
        if operand.skipped().is("=") {
            operand = operand.skipped().skipped();
        }
        let mut value = match operand.word() {
            "in" | "out" | "lateout" | "inout" | "inlateout" => operand.skipped().skipped(),
            "const" | "sym" | "label" => operand.skipped(),
            _ => continue,
        };
        while !value.is_empty() {
            let part = value.take_until("=>");
            value.eat("=>");
            if part.word() != "_" {
                operands.extend(part.rest().iter().copied().chain(mark.quote(",")));
            }
        }
    }
    Ok(mark.quote_around("($asm!())", &operands))
}

/// The branch of `if #[cfg(..)] {..} else ..` that holds.
fn cfg_if(mut args: Cursor, expansion: &Expansion) -> Expanded {
    while !args.is_empty() {
        let mut holds = true;
        if args.eat_word("if") {
            let condition = attr::eat_outer(&mut args).ok_or_else(|| args.expected("`#[cfg(..)]`"))?;
            for predicate in condition.unwrapped().skipped().inside().split_commas() {
                holds &= cfg::holds(predicate, &expansion.host.dialect().options.cfg)?;
            }
        }
        let branch = args.eat_group(Delimiter::Brace).ok_or_else(|| args.expected("a branch"))?;
        if holds {
            return Ok(branch.rest().to_vec());
        }
        args.eat_word("else");
    }
    Ok(Vec::new())
}

fn cfg_select(mut args: Cursor, expansion: &Expansion) -> Expanded {
    while !args.is_empty() {
        let predicate = args.take_until("=>");
        args.expect("=>")?;
        let branch = args.eat_group(Delimiter::Brace).unwrap_or_else(|| fragment::take_expr(&mut args));
        if predicate.word() == "_" || cfg::holds(predicate, &expansion.host.dialect().options.cfg)? {
            return Ok(branch.rest().to_vec());
        }
        args.eat(",");
    }
    Err(expansion.error("has no branch for this configuration"))
}
