//! Tokens back to text.

use super::*;

/// The tokens with spaces only where a reader would put them, as `stringify!` gives them.
pub(crate) fn stringify(tokens: &[Token]) -> String {
    let mut text = String::new();
    let mut closers: Vec<(usize, &str)> = Vec::new();
    let mut is_tight = true;
    for (index, token) in tokens.iter().enumerate() {
        let previous = index.checked_sub(1).map(|before| &tokens[before]);
        if !is_tight && !clings_to(token, previous) {
            text.push(' ');
        }
        is_tight = false;
        match token.kind {
            TokenKind::Ident(name) | TokenKind::Lifetime(name) | TokenKind::Literal(name) => text += name.as_str(),
            TokenKind::RawIdent(name) => text.extend(["r#", name.as_str()]),
            TokenKind::DollarCrate(_) => text += "$crate",
            TokenKind::Invalid(_) => text.push(char::REPLACEMENT_CHARACTER),
            TokenKind::Punct { char, is_joint } => {
                text.push(char.into());
                let ends_path_separator = char == b':' && previous.is_some_and(Token::is_joint);
                is_tight = is_joint || ends_path_separator || matches!(char, b'.' | b'$' | b'#' | b'!');
            }
            TokenKind::Group { delimiter, len } => {
                let (opener, closer) = match delimiter {
                    Delimiter::Paren => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace if len == 0 => ("{", "}"),
                    Delimiter::Brace => ("{ ", " }"),
                    Delimiter::Fragment(_) => ("", ""),
                };
                text += opener;
                closers.push((index + len as usize, closer));
                is_tight = true;
            }
        }
        while let Some((_, closer)) = closers.pop_if(|(last, _)| *last == index) {
            text += closer;
            is_tight = text.is_empty() || text.ends_with(' ');
        }
    }
    text
}

fn clings_to(token: &Token, previous: Option<&Token>) -> bool {
    let follows_name = previous.is_some_and(super::token::is_segment);
    match token.kind {
        TokenKind::Punct { char: b',' | b';' | b'.' | b'?', .. } => true,
        TokenKind::Punct { char: b':', .. } | TokenKind::Punct { char: b'!', is_joint: false } => follows_name,
        TokenKind::Group { delimiter: Delimiter::Paren | Delimiter::Bracket, .. } => follows_name,
        _ => false,
    }
}
