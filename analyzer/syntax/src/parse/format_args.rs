//! Reads a format string and its arguments.
//!
//! ```ignore
//! format_args!("{} {name:?}", path)
//! // `path` goes through `Display`, and the captured `name` through `Debug`
//! ```

use crate::{ast::*, tokens::*};
use sysm_calculus::{Name, Span};

/// Reads `"template", args..`.
pub(super) fn read(mut cursor: Cursor, dialect: &Dialect) -> Result<FormatArgs, SyntaxError> {
    let first = cursor.peek().and_then(|it| Some((*it, literal::string(it)?)));
    let (token, template) = first.ok_or_else(|| cursor.expected("a format string"))?;
    cursor.bump();
    let (args, names, next, counts) = Default::default();
    let mut format = Format { token, template: template.as_str(), args, names, next, counts };
    while cursor.eat(",") && !cursor.is_empty() {
        let name = cursor.peek().and_then(Token::name).filter(|_| cursor.skipped().is("="));
        if name.is_some() {
            cursor = cursor.skipped().skipped();
        }
        format.names.push(name);
        format.args.push(super::expr(&super::fragment::take_expr(&mut cursor).to_tokens(), dialect)?);
    }
    if !cursor.is_empty() {
        return Err(cursor.expected("`,`"));
    }
    let pieces = format.pieces().ok_or_else(|| SyntaxError::new("this format string is not valid", token.loc()))?;
    Ok(FormatArgs { args: [format.args, format.counts].concat(), pieces })
}

struct Format {
    token: Token,
    template: &'static str,
    args: Vec<Expr>,
    /// The name, if any, of each of `args`.
    names: Vec<Option<Name>>,
    /// The argument that the next `{}` takes.
    next: usize,
    counts: Vec<Expr>,
}

impl Format {
    fn pieces(&mut self) -> Option<Vec<FormatPiece>> {
        let (mut pieces, mut text, mut rest) = (Vec::new(), String::new(), self.template);
        let mut used = vec![false; self.args.len()];
        while let Some(brace) = rest.find(['{', '}']) {
            text += &rest[..brace];
            rest = &rest[brace..];
            if rest.starts_with("{{") || rest.starts_with("}}") {
                text += &rest[..1];
                rest = &rest[2..];
                continue;
            }
            let (placeholder, after) = split_placeholder(rest.strip_prefix('{')?)?;
            pieces.extend((!text.is_empty()).then(|| FormatPiece::Text(Name::new(&std::mem::take(&mut text)))));
            pieces.push(self.placeholder(placeholder, &mut used)?);
            rest = after;
        }
        text += rest;
        pieces.extend((!text.is_empty()).then(|| FormatPiece::Text(Name::new(&text))));
        // rustc refuses an unused argument, so the template has a part that only a build would know.
        used.iter().all(|&is_used| is_used).then_some(pieces)
    }

    fn placeholder(&mut self, placeholder: &'static str, used: &mut [bool]) -> Option<FormatPiece> {
        let (argument, spec) = placeholder.split_once(':').unwrap_or((placeholder, ""));
        let spec = without_fill(spec.trim_end());
        let mut take = |this: &mut Format, argument| {
            let index = this.argument(argument)?;
            used.get_mut(index).into_iter().for_each(|is_used| *is_used = true);
            Some(index)
        };
        if spec.contains(".*") {
            take(self, "")?;
        }
        let index = take(self, argument.trim())?;
        for (dollar, _) in spec.match_indices('$') {
            let before = &spec[..dollar];
            let count = &before[before.trim_end_matches(|it: char| it.is_alphanumeric() || it == '_').len()..];
            let count = take(self, count.strip_prefix('0').filter(|name| !name.is_empty()).unwrap_or(count))?;
            // A variable may be shown too, so its use as a count is an argument of its own.
            let variable = Some(self.args[count].clone()).filter(|it| matches!(it.kind, ExprKind::Path(_)));
            self.counts.extend(variable);
        }
        let by = match spec.chars().next_back() {
            Some('?') => "Debug",
            Some('x') => "LowerHex",
            Some('X') => "UpperHex",
            Some('o') => "Octal",
            Some('b') => "Binary",
            Some('e') => "LowerExp",
            Some('E') => "UpperExp",
            Some('p') => "Pointer",
            _ => "Display",
        };
        Some(FormatPiece::Arg { index, by, has_precision: spec.contains('.') })
    }

    /// The index of the argument that `written`, a part of the template, names. A new name is captured.
    fn argument(&mut self, written: &'static str) -> Option<usize> {
        if written.is_empty() {
            self.next += 1;
            return (self.next <= self.args.len()).then(|| self.next - 1);
        }
        if let Ok(index) = written.parse() {
            return (index < self.args.len()).then_some(index);
        }
        let name = lex::identifier(written.strip_prefix("r#").unwrap_or(written));
        self.names.iter().position(|&known| known == Some(name)).or_else(|| {
            let ident = Ident { name, mark: self.token.mark, loc: self.place_of(written) };
            self.args.push(Expr { kind: ExprKind::Path(Path::from(ident).into()), loc: ident.loc });
            self.names.push(Some(name));
            Some(self.args.len() - 1)
        })
    }

    /// The place of a part of the template. If escapes have moved it, that of the whole.
    fn place_of(&self, part: &'static str) -> Loc {
        let offset = 1 + part.as_ptr().addr() - self.template.as_ptr().addr();
        let TokenKind::Literal(written) = self.token.kind else { return self.token.loc() };
        let is_in_file = self.token.mark == Mark::ROOT && !self.token.span.is_nowhere();
        if !is_in_file || written.as_str().get(offset..offset + part.len()) != Some(part) {
            return self.token.loc();
        }
        let start = self.token.span.start + offset as u32;
        Loc::at(Span { start, end: start + part.len() as u32, ..self.token.span })
    }
}

/// Splits after a `{` into the placeholder and what follows its `}`. The fill character may be a brace.
fn split_placeholder(text: &str) -> Option<(&str, &str)> {
    let mut end = text.find('}')?;
    if text[..end].ends_with(':') && text[end + 1..].starts_with(['<', '^', '>']) {
        let next = text[end + 1..].find(['{', '}']).map(|next| end + 1 + next);
        end = next.filter(|&next| text[next..].starts_with('}')).unwrap_or(end);
    }
    Some((&text[..end], &text[end + 1..]))
}

fn without_fill(spec: &str) -> &str {
    let mut chars = spec.chars();
    chars.next();
    chars.as_str().strip_prefix(['<', '^', '>']).unwrap_or(spec)
}
