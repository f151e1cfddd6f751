//! The macros that rules cannot express.

use super::eager::{self, Text};
use super::{Expansion, bindgen, paste};
use crate::{Cursor, Delimiter, Edition, Loc, Mark, SyntaxError, Token, TokenKind, attr, lex, lex_model, print, token};
use std::path::Path;
use sysm_calculus::{Name, Span};

#[derive(Clone, Copy, Debug)]
pub(super) enum Native {
    Asm,
    Bindgen,
    Cfg,
    CfgIf,
    CfgSelect,
    Column,
    CompileError,
    Concat,
    Env,
    FormatArgs,
    Include,
    Line,
    ModulePath,
    Panic,
    Paste,
    Stringify,
    Witx,
}

type Expanded = Result<Vec<Token>, SyntaxError>;

impl Native {
    pub fn expand(self, expansion: &Expansion) -> Expanded {
        let (host, site) = (expansion.host, expansion.call.loc.site);
        let mut args = Cursor::new(&expansion.call.args);
        let writer = Writer::new(expansion);
        let position = || host.sources().file(site.file).map(|file| file.position(site.start));
        Ok(match self {
            Native::Asm => writer.intrinsic(lex::ASM, asm_operands(args, &writer)),
            Native::Bindgen => bindgen::expand(expansion, |text| writer.text(text))?,
            Native::Witx => bindgen::witx::expand(expansion, |text| writer.text(text))?,
            Native::Cfg => match host.dialect().cfg.truth(args.take_until(","))? {
                Ok(holds) => writer.text(&holds.to_string()),
                Err(_) => writer.text("$std::__unknown!(bool)"),
            },
            Native::CfgIf => cfg_if(args, expansion)?.to_vec(),
            Native::CfgSelect => cfg_select(args, expansion)?.to_vec(),
            Native::Column => writer.text(&format!("{}u32", position().map_or(1, |at| at.column))),
            Native::Line => writer.text(&format!("{}u32", position().map_or(1, |at| at.line))),
            Native::CompileError => {
                let reason = eager::text(args.take_until(","), expansion)?.known;
                return Err(expansion.error(format!("stops the build: {reason}")));
            }
            Native::Concat => writer.string(&eager::concat(args, expansion)?),
            Native::Env => writer.string(&eager::env(args, expansion)?),
            Native::ModulePath => writer.string(&Text::exact(host.module_path())),
            Native::Stringify => writer.string(&Text::exact(print::stringify(args.rest()))),
            Native::FormatArgs => format_args(args, expansion, &writer)?,
            Native::Include => include(args, expansion)?,
            Native::Panic => panic(args, expansion, &writer),
            Native::Paste => paste::expand(expansion)?,
        })
    }
}

/// Makes tokens that belong to one expansion.
struct Writer {
    mark: Mark,
}

impl Writer {
    fn new(expansion: &Expansion) -> Writer {
        Writer { mark: Mark::fresh(Mark::ROOT, expansion.origin(Loc::NOWHERE, Edition::E2024)) }
    }

    fn token(&self, kind: TokenKind) -> Token {
        Token { kind, span: Span::NOWHERE, mark: self.mark }
    }

    fn text(&self, text: &str) -> Vec<Token> {
        lex_model(text).iter().map(|token| self.token(token.kind)).collect()
    }

    /// `callee(..)` around `args`.
    fn call(&self, mut callee: Vec<Token>, args: &[Token]) -> Vec<Token> {
        let group = callee.len();
        callee.push(self.token(TokenKind::Group { delimiter: Delimiter::Paren, len: 0 }));
        callee.extend_from_slice(args);
        token::close_group(&mut callee, group);
        callee
    }

    /// A call that the parser turns into an expression of its own kind.
    fn intrinsic(&self, name: &str, args: Vec<Token>) -> Vec<Token> {
        let bang = TokenKind::Punct { char: b'!', is_joint: false };
        let callee = vec![self.token(TokenKind::Ident(Name::new(name))), self.token(bang)];
        self.call(Vec::new(), &self.call(callee, &args))
    }

    fn literal(&self, text: &str) -> Token {
        self.token(TokenKind::Literal(Name::new(&format!("{text:?}"))))
    }

    fn string(&self, text: &Text) -> Vec<Token> {
        if text.is_exact() { vec![self.literal(&text.known)] } else { self.text("$std::__unknown!(&'static str)") }
    }
}

fn format_args(mut args: Cursor, expansion: &Expansion, writer: &Writer) -> Expanded {
    let template = args.take_until(",");
    let template = match template.unwrapped().rest() {
        [literal] if matches!(literal.kind, TokenKind::Literal(_)) => *literal,
        _ => writer.literal(&eager::text(template, expansion)?.known),
    };
    Ok(writer.intrinsic(lex::FORMAT_ARGS, [&[template], args.rest()].concat()))
}

/// Before the 2021 edition, a lone argument is the payload itself and not a format string.
fn panic(mut args: Cursor, expansion: &Expansion, writer: &Writer) -> Vec<Token> {
    let all = args.rest();
    let first = args.take_until(",");
    args.eat(",");
    let edition = all.first().and_then(|token| token.mark.edition()).unwrap_or(expansion.host.dialect().edition);
    let is_literal = matches!(first.unwrapped().rest(), [only] if matches!(only.kind, TokenKind::Literal(_)));
    // What a comma inside `<..>` or `|..|` splits off can be no format string either.
    let is_template = is_literal || first.unwrapped().rest().iter().any(|token| token.is_punct(b'!'));
    let payload = match all {
        [] => writer.text("()"),
        _ if !is_template || args.is_empty() && (edition < Edition::E2021 || !is_literal) => all.to_vec(),
        _ => writer.call(writer.text("$std::fmt::format"), &writer.call(writer.text("$std::format_args!"), all)),
    };
    writer.call(writer.text("$std::panic::panic_any"), &payload)
}

fn include(mut args: Cursor, expansion: &Expansion) -> Expanded {
    let Text { known, unknown } = eager::text(args.take_until(","), expansion)?;
    if let Some(unknown) = unknown {
        return Err(expansion.error(format!("names a file by {unknown}, which only a build would know")));
    }
    let sources = expansion.host.sources();
    let includer = sources.file(expansion.call.loc.site.file);
    let folder = includer.as_ref().and_then(|file| file.path().parent()).unwrap_or(Path::new(""));
    let file =
        expansion.host.include(&folder.join(known)).map_err(|cause| expansion.error(format!("failed: {cause}")))?;
    Ok(sources.tokens(file).to_vec())
}

/// The expressions of `asm!`'s operands, between commas.
fn asm_operands(args: Cursor, writer: &Writer) -> Vec<Token> {
    let mut operands = Vec::new();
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
                operands.extend(part.rest().iter().copied().chain(writer.text(",")));
            }
        }
    }
    operands
}

/// The branch of `if #[cfg(..)] {..} else ..` that holds.
fn cfg_if<'a>(mut args: Cursor<'a>, expansion: &Expansion) -> Result<&'a [Token], SyntaxError> {
    while !args.is_empty() {
        let mut holds = true;
        if args.eat_word("if") {
            let condition = attr::eat_outer(&mut args).ok_or_else(|| args.expected("`#[cfg(..)]`"))?;
            for predicate in condition.unwrapped().skipped().inside().split_commas() {
                holds &= expansion.host.dialect().cfg.evaluate(predicate)?;
            }
        }
        let branch = args.eat_group(Delimiter::Brace).ok_or_else(|| args.expected("a branch"))?;
        if holds {
            return Ok(branch.rest());
        }
        args.eat_word("else");
    }
    Ok(&[])
}

fn cfg_select<'a>(mut args: Cursor<'a>, expansion: &Expansion) -> Result<&'a [Token], SyntaxError> {
    while !args.is_empty() {
        let predicate = args.take_until("=>");
        args.expect("=>")?;
        let branch = args.eat_group(Delimiter::Brace).unwrap_or_else(|| super::fragment::take_expr(&mut args));
        if predicate.word() == "_" || expansion.host.dialect().cfg.evaluate(predicate)? {
            return Ok(branch.rest());
        }
        args.eat(",");
    }
    Err(expansion.error("has no branch for this configuration"))
}
