//! The macro work of one body or module, and its limit.
//!
//! What is expanded is kept, so reaching the limit would cost much memory, and again for each body that does. Once the
//! work is more than usual, it is therefore added up ahead, with nothing parsed or kept, and equal calls counted once.
//!
//! ```ignore
//! macro_rules! m { () => {}; (x $($t:tt)*) => { m!($($t)*); m!($($t)*); } }
//! m!(x x x x x x x x x x x x x x x x x x x x); // 21 expansions show that it takes two million
//! ```

use super::MacroHost;
use crate::{ast::*, limits, tokens::*};
use rustc_hash::FxHashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use sysm_calculus::ensure_sufficient_stack;

/// The work from which on the rest is added up ahead.
const USUAL: usize = 16_000;

/// What the macro calls of one body or module have used, and all the calls that they make.
pub struct MacroWork {
    spent: AtomicUsize,
    limit: usize,
    /// The source that holds the calls.
    source: Vec<Tokens>,
    /// Whether they stand among items, so that those inside the items are not meant.
    is_among_items: bool,
    is_foreseen: AtomicBool,
}

impl MacroWork {
    pub fn new(source: Vec<Tokens>, is_among_items: bool) -> MacroWork {
        let size = source.iter().map(|it| it.len()).sum::<usize>();
        let limit = (limits::MACRO_WORK + size * limits::MACRO_WORK_PER_TOKEN).min(limits::MOST_MACRO_WORK);
        MacroWork { spent: 0.into(), limit, source, is_among_items, is_foreseen: false.into() }
    }

    pub(super) fn charge(&self, work: usize) -> Result<(), String> {
        self.spent.fetch_add(work, Relaxed);
        self.check()
    }

    /// Fails once the limit has been passed.
    pub fn check(&self) -> Result<(), String> {
        if self.spent.load(Relaxed) <= self.limit {
            return Ok(());
        }
        let owner = if self.is_among_items { "module, impl or trait" } else { "body" };
        Err(format!("the macros of this {owner} take more work than its limit of {} tokens", self.limit))
    }

    /// Uses everything up at once, if the calls are going to.
    pub(super) fn look_ahead(&self, host: &dyn MacroHost) {
        if self.spent.load(Relaxed) > USUAL && !self.is_foreseen.swap(true, Relaxed) {
            let scratch = MacroWork { spent: 0.into(), source: Vec::new(), is_foreseen: true.into(), ..*self };
            let mut forecast = Forecast { host, scratch, known: FxHashMap::default() };
            let foreseen: usize = self.source.iter().map(|it| forecast.calls_in(Cursor::new(it))).sum();
            if foreseen > self.limit {
                self.spent.fetch_max(self.limit + 1, Relaxed);
            }
        }
    }
}

/// It leaves out what only parsing would show to be expanded, so the work may turn out to be more.
struct Forecast<'a> {
    host: &'a dyn MacroHost,
    scratch: MacroWork,
    /// The work of each call, by a hash of its text and depth.
    known: FxHashMap<u64, usize>,
}

impl Forecast<'_> {
    fn calls_in(&mut self, mut cursor: Cursor) -> usize {
        let (mut total, mut previous) = (0, ["", ""]);
        while let Some(next) = cursor.peek().filter(|_| total <= self.scratch.limit) {
            let start = cursor;
            if next.is_punct(b'#') && cursor.skipped().inside().word().starts_with("cfg") {
                while cursor.bump().is_some_and(|it| !it.is_punct(b';') && it.delimiter() != Some(Delimiter::Brace)) {}
            } else if token::may_name_macro(next)
                && let Ok(path) = cursor.simple_path()
                && cursor.eat("!")
            {
                // `macro_rules! name { .. }` is no call.
                if cursor.delimiter().is_some() {
                    total += self.call(&MacroCall { loc: path.loc, path, args: cursor.inside().to_tokens() });
                } else if next.word() == "macro_rules" {
                    cursor.bump();
                }
                cursor.bump();
            } else if cursor.at == start.at {
                let is_made_module = previous[0] == "mod" && cursor.tokens.is_expansion();
                if next.delimiter().is_some() && (!self.scratch.is_among_items || is_made_module) {
                    total += ensure_sufficient_stack(|| self.calls_in(start.inside()));
                }
                cursor.bump();
            }
            previous = [previous[1], next.word()];
        }
        total.min(self.scratch.limit + 1)
    }

    fn call(&mut self, call: &MacroCall) -> usize {
        let mut hasher = DefaultHasher::new();
        (call.path.to_string(), call.args.depth()).hash(&mut hasher);
        call.args.iter().for_each(|token| token.kind.hash(&mut hasher));
        if let Some(&known) = self.known.get(&hasher.finish()) {
            return known;
        }
        let Some(found) = self.host.resolve(&call.path) else {
            // The parser reads its own forms, such as `$format_args!`, arguments and all.
            let is_parsed = call.path.last_name().is_some_and(|it| it.as_str().starts_with('$'));
            return if is_parsed { ensure_sufficient_stack(|| self.calls_in(Cursor::new(&call.args))) } else { 0 };
        };
        let before = self.scratch.spent.load(Relaxed);
        let made = found.expand(call, self.host, &self.scratch);
        let own = self.scratch.spent.load(Relaxed) - before;
        let work = own + made.map_or(0, |made| ensure_sufficient_stack(|| self.calls_in(Cursor::new(&made))));
        self.known.insert(hasher.finish(), work);
        work
    }
}
