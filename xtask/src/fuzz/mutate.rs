//! Random edits of text, a word or a mark at a time.

use fastrand::Rng;

/// What any parser may stumble on.
const ODD_WORDS: [&str; 14] = [
    "é",
    "日本",
    "\u{feff}",
    "\u{202e}",
    "\0",
    "\r\n",
    "\n",
    " ",
    "\"",
    "'",
    "\\",
    "0",
    "-1",
    "99999999999999999999999999999999999999999",
];

/// One of `pool`, edited. Its first `seeds` entries are chosen more often, so that the inputs do not drift far.
pub fn mutation(pool: &[String], seeds: usize, words: &str, random: &mut Rng) -> String {
    let pick = |random: &mut Rng| {
        let among = if random.bool() { seeds } else { pool.len() };
        pieces(&pool[random.usize(..among)])
    };
    let words: Vec<&str> = words.split_ascii_whitespace().chain(ODD_WORDS).collect();
    let mut text = pick(random);
    for _ in 0..=random.usize(..3) {
        let start = random.usize(..=text.len());
        let range = start..text.len().min(start + random.usize(..4));
        let replacement = match random.u8(..100) {
            0..25 => Vec::new(),
            25..65 => vec![words[random.usize(..words.len())], " "],
            65..85 => {
                let other = pick(random);
                other.iter().skip(random.usize(..=other.len())).take(random.usize(..12)).copied().collect()
            }
            85..99 => text[range.clone()].repeat(random.usize(2..5)),
            // Only a long repetition finds recursion that has no limit.
            _ => {
                let mut unit = text[range.clone()].to_vec();
                unit.extend([words[random.usize(..words.len())], " "]);
                unit.repeat(random.usize(1_000..12_000))
            }
        };
        text.splice(range, replacement);
    }
    text.concat()
}

/// Words, runs of spaces, and single marks.
fn pieces(mut text: &str) -> Vec<&str> {
    let is_word = |char: char| char.is_alphanumeric() || char == '_';
    let mut pieces = Vec::new();
    while let Some(first) = text.chars().next() {
        let goes_on = |char: char| is_word(first) && is_word(char) || first == ' ' && char == ' ';
        let (piece, rest) = text.split_at(text.find(|char| !goes_on(char)).unwrap_or(text.len()).max(first.len_utf8()));
        pieces.push(piece);
        text = rest;
    }
    pieces
}
