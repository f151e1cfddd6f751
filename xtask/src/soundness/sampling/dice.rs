//! Seeded choices that are the same on every platform.

use sysm_calculus::machine::Choices;

pub struct Dice(pub fastrand::Rng);

impl Dice {
    pub fn below(&mut self, count: usize) -> usize {
        self.0.pick(count)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn one_of<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }
}
