//! Where the machine's choices come from: a seed, or each possibility in turn.

pub trait Choices {
    /// A number below `count`, which is at least 1.
    fn pick(&mut self, count: usize) -> usize;
}

impl Choices for fastrand::Rng {
    fn pick(&mut self, count: usize) -> usize {
        // Not `usize`, so that a seed means the same on every platform.
        self.u64(..count as u64) as usize
    }
}

/// Runs through every sequence of choices that a deterministic procedure can ask for.
#[derive(Default)]
pub struct Backtracking {
    /// Each choice made, and how many there were to make.
    made: Vec<(usize, usize)>,
    asked: usize,
}

impl Backtracking {
    /// Moves on to the next sequence, if there is one.
    pub fn advance(&mut self) -> bool {
        self.asked = 0;
        while let Some((chosen, count)) = self.made.pop() {
            if chosen + 1 < count {
                self.made.push((chosen + 1, count));
                return true;
            }
        }
        false
    }
}

impl Choices for Backtracking {
    fn pick(&mut self, count: usize) -> usize {
        if self.asked == self.made.len() {
            self.made.push((0, count));
        }
        self.asked += 1;
        self.made[self.asked - 1].0
    }
}

/// Notes whether there was anything to choose.
pub struct TrackedChoices<'c> {
    pub choices: &'c mut dyn Choices,
    pub chose: bool,
}

impl Choices for TrackedChoices<'_> {
    fn pick(&mut self, count: usize) -> usize {
        self.chose |= count > 1;
        self.choices.pick(count)
    }
}
