//! Fix, for a loop: finds heads that cover each round's end. Only an exit leaves it.
//!
//! ```ignore
//! loop { begin(); if done() { break } commit(); }  // one head for each state of the monitor in which a round begins
//! ```

use super::comp::Frame;
use crate::domain::{LoopHead, MonitorState, Outcome, Seed, State, Widening};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use sysm_calculus::{Comp, Span};

const MAX_ROUNDS: usize = 400;
/// After this many steps of a typing, a loop starts from what was found of it before.
const UNSEEDED_STEPS: usize = 10_000;
/// A loop that is given up with more heads than this has no outcomes. Otherwise all that follows it would be typed
/// once for each head.
const FEW_HEADS: usize = 16;

/// What was last found of each loop, for each state of the monitor that it was entered in.
pub type Seeds = FxHashMap<(*const Comp, MonitorState), Seed>;

impl Frame<'_> {
    pub fn fix(&mut self, body: &Comp, span: Span, entry: State) -> Vec<Outcome> {
        let (age, polarity) = (self.symbols.next.get(), self.form.polarity());
        let (widening, mut first) = (Widening { polarity, symbols: &self.symbols, age }, LoopHead::new(entry.clone()));
        let key = (std::ptr::from_ref(body), widening.control(&entry.monitor));
        if let Some(seed) = self.seeds.get(&key) {
            widening.cover(&mut first, &seed.round_from(&entry, &self.symbols));
        }
        let mut heads = IndexMap::<_, _, FxBuildHasher>::from_iter([(key.1.clone(), first)]);
        let (mut pending, exits) = (vec![0], Vec::from_iter(self.blocks.iter().map(|block| block.exits.len())));
        for _ in 0..MAX_ROUNDS {
            let Some(at) = pending.pop() else {
                if self.typing.steps > UNSEEDED_STEPS || self.interpreter.is_shallow {
                    self.seeds.insert(key, Seed { entry, head: heads[0].state.clone(), age });
                }
                return Vec::new();
            };
            for Outcome { state: round, .. } in self.comp(body, vec![heads[at].state.clone()]) {
                let widening = Widening { polarity, symbols: &self.symbols, age };
                let control = widening.control(&round.monitor);
                let changed = match heads.get_full_mut(&control) {
                    Some((at, _, head)) => widening.cover(head, &round).then_some(at),
                    None => Some(heads.insert_full(control, widening.open(&entry, &round)).0),
                };
                pending.extend(changed.filter(|at| !pending.contains(at)));
            }
        }
        self.give_up(&format!("no invariant was found for a loop within the limit of {MAX_ROUNDS} rounds"), span);
        if heads.len() > FEW_HEADS {
            self.blocks.iter_mut().zip(exits).for_each(|(block, before)| block.exits.truncate(before));
        }
        Vec::new()
    }
}
