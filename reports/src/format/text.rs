//! Making text from the checked project inert, and other small helpers for prose.

/// Whether a terminal or an editor would obey this character instead of showing it.
pub(super) fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn picture(character: char) -> char {
    const CONTROL_PICTURES: u32 = 0x2400;
    match character {
        '\0'..' ' => char::from_u32(CONTROL_PICTURES + character as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ if is_active(character) => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

/// Replaces each control character, line breaks included, by one character that shows it.
pub fn one_line(text: &str) -> String {
    text.chars().map(picture).collect()
}

/// Like [`one_line`], but keeps line breaks and tabs.
pub(super) fn lines(text: &str) -> String {
    text.chars()
        .map(|character| if matches!(character, '\n' | '\t') { character } else { picture(character) })
        .collect()
}

/// GitHub's runner obeys `##[` anywhere in a step's output.
pub(super) fn without_old_commands(text: &str) -> String {
    text.replace("##[", "## [")
}

/// GitHub's runner also obeys `::` at the start of a line.
pub(super) fn without_commands(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let (indent, rest) = line.split_at(line.len() - line.trim_start().len());
        safe.extend([indent, if rest.starts_with("::") { "\\" } else { "" }, rest]);
    }
    without_old_commands(&safe)
}

/// Makes unstyled text safe to print on a terminal or in a workflow's log.
pub fn terminal(text: &str) -> String {
    without_commands(&lines(text))
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Turns a message in rustc's style into a sentence.
pub(super) fn sentence(message: &str) -> String {
    let mut characters = message.chars();
    let mut sentence: String = characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect();
    if !sentence.ends_with(['.', '?', '!']) {
        sentence.push('.');
    }
    sentence
}

/// Cuts text to at most `limit` characters.
pub(super) fn clipped(text: &str, limit: usize) -> String {
    match text.chars().nth(limit) {
        Some(_) => text.chars().take(limit - 1).chain(['…']).collect(),
        None => text.into(),
    }
}

/// A stretch of a message, which is code if it stood between backticks.
pub(super) struct Piece {
    pub text: String,
    pub is_code: bool,
}

pub(super) fn pieces(message: &str) -> Vec<Piece> {
    if message.matches('`').count() % 2 == 1 {
        return vec![Piece { text: one_line(message), is_code: false }];
    }
    let parts = message.split('`').enumerate().filter(|(_, part)| !part.is_empty());
    parts.map(|(index, part)| Piece { text: one_line(part), is_code: index % 2 == 1 }).collect()
}

/// The first and last of a long list, and how many were left out between them.
pub(super) fn ends<T>(items: &[T], limit: usize) -> (&[T], usize, &[T]) {
    if items.len() <= limit {
        return (items, 0, &[]);
    }
    (&items[..limit / 2], items.len() - limit, &items[items.len() - limit.div_ceil(2)..])
}
