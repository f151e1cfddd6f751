//! Reads one pattern, such as `fs.write`, `#[op2]` or `host::rename(from, to) -> Status::Granted`.

use crate::{Constant, ItemPattern, Parameter, Pattern, Subjects};
use std::str::FromStr;
use sysm_calculus::Builtins;

/// How deeply a constant may nest.
const MAX_DEPTH: usize = 16;
/// Looking for the nearest names takes time in the square of this.
const MAX_SEGMENTS: usize = 64;
const ESCAPES: &str = r#"`\n`, `\r`, `\t`, `\0`, `\u{..}`, `\"` and `\\`"#;

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Pattern, String> {
        let text = text.trim();
        if let Some(actions) = Builtins::named(text) {
            return Ok(Pattern::Builtin { name: text.to_owned(), actions });
        }
        let (keyword, rest) = text.split_once(char::is_whitespace).unwrap_or_default();
        let mut after_keyword = Parser(rest);
        match keyword {
            _ if text.is_empty() => Err("a pattern cannot be empty".to_owned()),
            "action" => match Builtins::named(rest.trim()) {
                Some(actions) => Ok(Pattern::Builtin { name: format!("action {}", rest.trim()), actions }),
                None => Err(format!("`{}` is not a built-in action", rest.trim())),
            },
            "guest" => Ok(Pattern::GuestName(rest.trim().to_owned())),
            "read" | "write" if rest.trim_start().starts_with("->") => {
                Parser(text).whole(Parser::item).map(Pattern::Item)
            }
            "read" => after_keyword.whole(|it| Ok(Pattern::Read { path: it.path()?, success: it.success()? })),
            "write" => after_keyword.whole(|it| Ok(Pattern::Write { path: it.path()? })),
            _ if text.starts_with("#[") => Parser(&text[2..]).whole(|it| {
                let path = it.path()?;
                it.expect("]").map(|()| Pattern::Attribute(path))
            }),
            _ if text.contains("::") || text.contains('(') || text.chars().all(is_in_segment) => {
                Parser(text).whole(Parser::item).map(Pattern::Item)
            }
            _ => Ok(Pattern::GuestName(text.to_owned())),
        }
    }
}

fn is_in_segment(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '*')
}

/// Reads the `{..}` after `\u`.
fn unicode_escape(characters: &mut std::str::Chars<'_>) -> Option<char> {
    let (digits, rest) = characters.as_str().strip_prefix('{')?.split_once('}')?;
    *characters = rest.chars();
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}

/// What is left to read.
struct Parser<'t>(&'t str);

impl<'t> Parser<'t> {
    fn whole<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, String>) -> Result<T, String> {
        let value = read(self)?;
        if self.0.trim().is_empty() { Ok(value) } else { self.unexpected("the end of the pattern") }
    }

    fn unexpected<T>(&self, wanted: &str) -> Result<T, String> {
        match self.0.trim() {
            "" => Err(format!("expected {wanted} at the end")),
            rest if rest.starts_with('<') => Err("a pattern has no type arguments: write `krate::Type::method`".into()),
            rest => Err(format!("expected {wanted} at `{rest}`")),
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).inspect(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) { Ok(()) } else { self.unexpected(&format!("`{token}`")) }
    }

    /// A name. A package's may hold `-`.
    fn word(&mut self) -> Result<&'t str, String> {
        self.eat("r#");
        let rest = self.0.trim_start();
        let continues = |at: usize, character: char| {
            is_in_segment(character) || (character == '-' && rest[at + 1..].starts_with(char::is_alphanumeric))
        };
        let end = rest.char_indices().find(|&(at, it)| !continues(at, it)).map_or(rest.len(), |(at, _)| at);
        if end == 0 {
            return self.unexpected("a name");
        }
        self.0 = &rest[end..];
        Ok(&rest[..end])
    }

    fn path(&mut self) -> Result<String, String> {
        self.eat("::");
        let mut path = self.word()?.replace('-', "_");
        while self.eat("::") {
            path = path + "::" + self.word()?;
        }
        if path.split("::").count() > MAX_SEGMENTS {
            return Err(format!("a path may have at most {MAX_SEGMENTS} segments"));
        }
        match path.split("::").find(|segment| segment.contains("**") && *segment != "**") {
            Some(segment) => Err(format!("`**` must be a whole segment, unlike in `{segment}`")),
            None => Ok(path),
        }
    }

    /// Reads what stands between commas, if a `(` comes next.
    fn arguments(&mut self, mut read: impl FnMut(&mut Self) -> Result<(), String>) -> Result<(), String> {
        if self.eat("(") {
            while !self.eat(")") {
                read(self)?;
                if !self.eat(",") {
                    return self.expect(")");
                }
            }
        }
        Ok(())
    }

    fn item(&mut self) -> Result<ItemPattern, String> {
        let path = self.path()?;
        let (mut listed, mut every, mut conditions) = (Vec::new(), false, Vec::new());
        self.arguments(|it| {
            let word = it.word()?;
            let parameter = word.parse().map_or_else(|_| Parameter::Named(word.to_owned()), Parameter::Position);
            match word {
                "*" => every = true,
                _ if it.eat("=") => conditions.push((parameter, it.constant(0)?)),
                _ => listed.push(parameter),
            }
            Ok(())
        })?;
        let subjects = match every {
            true if !listed.is_empty() => return Err("`*` stands for every subject, so no other can be listed".into()),
            true => Subjects::Every,
            false => Subjects::Listed(listed),
        };
        Ok(ItemPattern { path, subjects, conditions, success: self.success()? })
    }

    fn success(&mut self) -> Result<Option<Constant>, String> {
        self.eat("->").then(|| self.constant(0)).transpose()
    }

    fn constant(&mut self, depth: usize) -> Result<Constant, String> {
        if depth > MAX_DEPTH {
            return Err(format!("a constant may nest at most {MAX_DEPTH} deep"));
        }
        if self.eat("\"") {
            return self.text();
        }
        if self.0.trim_start().starts_with(|it: char| it == '-' || it.is_ascii_digit()) {
            return self.integer();
        }
        if self.eat("()") {
            return Ok(Constant::Any);
        }
        let path = self.path()?;
        if path.starts_with(|it: char| it.is_ascii_digit()) {
            return Err(format!("`{path}` is not a name, since it starts with a digit"));
        }
        let mut fields = Vec::new();
        self.arguments(|it| it.constant(depth + 1).map(|field| fields.push(field)))?;
        Ok(match path.as_str() {
            "true" | "false" => Constant::Bool(path == "true"),
            "_" => Constant::Any,
            _ => Constant::Path(path, fields),
        })
    }

    fn integer(&mut self) -> Result<Constant, String> {
        let word = self.word()?;
        let digits = word.replace('_', "");
        let prefixed = |(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix));
        let (digits, radix) =
            [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().find_map(prefixed).unwrap_or((&digits, 10));
        i64::from_str_radix(digits, radix).map(Constant::Int).map_err(|_| format!("`{word}` is not a 64-bit integer"))
    }

    /// The rest of a string, after its opening quote.
    fn text(&mut self) -> Result<Constant, String> {
        let (mut text, mut characters) = (String::new(), self.0.chars());
        while let Some(character) = characters.next() {
            match character {
                '"' => {
                    self.0 = characters.as_str();
                    return Ok(Constant::Text(text));
                }
                '\\' => text.push(match characters.next() {
                    Some('n') => '\n',
                    Some('t') => '\t',
                    Some('r') => '\r',
                    Some('0') => '\0',
                    Some('u') => {
                        unicode_escape(&mut characters).ok_or(r"`\u` needs a character's code, as in `\u{e9}`")?
                    }
                    Some(plain @ ('"' | '\\')) => plain,
                    _ => return Err(format!("the escapes in a string are {ESCAPES}")),
                }),
                _ => text.push(character),
            }
        }
        Err("a string is not closed".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reread(text: &str) -> String {
        text.parse::<Pattern>().map_or_else(|error| format!("error: {error}"), |pattern| pattern.to_string())
    }

    #[test]
    fn each_form_prints_as_it_was_written() {
        for text in [
            "fs.write",
            "action time",
            "#[tauri::command]",
            "host::**::check_*",
            "host::rename(from, 2)",
            "host::all(*, flag = Flag::Write) -> Ok(Status::Granted)",
            r#"host::open(mode = "r\"w", depth = -3, 0 = true, last = Some(_))"#,
            "read host::Vm::mode -> Mode::Debug",
            "write host::KEY",
            r#"host::open(name = "\r\0\u{202e}")"#,
            "read -> host::KEY",
            "get-config",
            "+=",
        ] {
            assert_eq!(reread(text), text);
        }
    }

    #[test]
    fn spelling_is_made_uniform() {
        assert_eq!(reread(" ::my-host::r#move( a , mask=0x1_0, )->true "), "my_host::move(a, mask = 16) -> true");
        assert_eq!("guest exit".parse(), Ok(Pattern::GuestName("exit".to_owned())));
    }

    #[test]
    fn faults_say_what_was_expected() {
        assert_eq!(reread("host::"), "error: expected a name at the end");
        assert_eq!(reread(&format!("host{}", "::api".repeat(9999))), "error: a path may have at most 64 segments");
        assert_eq!(reread("host::f(a b)"), "error: expected `)` at `b)`");
        assert_eq!(reread("host::T<u8>::f"), "error: a pattern has no type arguments: write `krate::Type::method`");
        assert_eq!(reread("host::a**"), "error: `**` must be a whole segment, unlike in `a**`");
        assert_eq!(reread("host::f -> ::0Granted"), "error: `0Granted` is not a name, since it starts with a digit");
        assert_eq!(reread("write host::K -> 1"), "error: expected the end of the pattern at `-> 1`");
        assert_eq!(reread(&format!("a::f -> {}", "A(".repeat(9999))), "error: a constant may nest at most 16 deep");
    }
}
