//! Untrusted code, as `.sysm` text: higher-order, recursive, and not always well typed.

use super::dice::Dice;
use super::host::{Signature, Sort};
use super::world::NUMBERS;

/// A way of breaking Confine's conditions on the code itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cheat {
    Acts,
    NamesPrivateCode,
}

pub struct Adversary<'a> {
    pub dice: &'a mut Dice,
    /// The functions that it calls.
    pub known: Vec<&'a Signature>,
    pub cheat: Option<Cheat>,
    /// Whatever it has been given, with the sort that it should have.
    pub scope: Vec<(String, Sort)>,
    pub room: usize,
}

impl Adversary<'_> {
    pub fn definition(mut self) -> String {
        self.scope.push(("given".into(), Sort::Function));
        format!("def untrusted_code = λgiven. comp({})\n", self.block())
    }

    /// A call of a trusted function, with arguments of the adversary's own.
    pub fn call(&mut self, callee: &Signature) -> String {
        let (mut before, mut arguments) = (String::new(), String::new());
        for sort in &callee.params {
            let argument = match sort {
                Sort::Pointer(to) => {
                    before = format!("cell ← alloc({}); ", self.atom(**to));
                    "cell".into()
                }
                _ => self.atom(*sort),
            };
            arguments += &format!(" {argument}");
        }
        format!("{{ n ← any(0); m ← any(0); coin ← any(true); {before}{}{arguments} }}", callee.name)
    }

    fn atom(&mut self, mut sort: Sort) -> String {
        if self.dice.percent(4) {
            sort = self.dice.one_of(&[Sort::Data, Sort::Flag, Sort::Outcome, Sort::Pair, Sort::Function]);
        }
        let found: Vec<_> = self.scope.iter().filter(|(_, own)| *own == sort).collect();
        if !found.is_empty() && self.dice.percent(40) {
            return self.dice.one_of(&found).0.clone();
        }
        match sort {
            Sort::Flag => "coin".into(),
            Sort::Outcome => format!("{}(m)", self.dice.one_of(&["Ok", "Err"])),
            Sort::Pair => "(n, m)".into(),
            Sort::Function => format!("(λ_. comp({}))", self.block()),
            _ if self.dice.percent(5) => "((λx. x x) (λx. x) 1)".into(),
            _ if self.dice.percent(20) => self.dice.below(NUMBERS).to_string(),
            _ => self.dice.one_of(&["n", "m"]).into(),
        }
    }

    fn block(&mut self) -> String {
        let (outer, mut text) = (self.scope.len(), String::new());
        for _ in 0..1 + self.dice.below(4) {
            let Some(room) = self.room.checked_sub(1) else { break };
            self.room = room;
            let (comp, sort) = self.statement();
            let name = format!("x{room}");
            text += &format!("{name} ← {comp}; ");
            self.scope.push((name, sort));
        }
        self.scope.truncate(outer);
        text + "any(0)"
    }

    fn statement(&mut self) -> (String, Sort) {
        let functions: Vec<_> = self.scope.iter().filter(|(_, sort)| *sort == Sort::Function).cloned().collect();
        let comp = match self.dice.below(14) {
            0 | 1 if self.cheat == Some(Cheat::Acts) => format!("act({} 0)", self.dice.one_of(&["a", "a", "g", "c"])),
            2 => format!("(ΛX. λwork. comp(work; work)) · comp({})", self.block()),
            3 => format!(
                "(fix again(_). {{ {} }}; more ← any(true); if more then again () else ret(0)) ()",
                self.block()
            ),
            4 => format!("{{ which ← any(true); if which then {{ {} }} else {{ {} }} }}", self.block(), self.block()),
            5..9 if !functions.is_empty() => format!("{{ n ← any(0); {} n }}", self.dice.one_of(&functions).0),
            9 if self.cheat == Some(Cheat::Acts) => format!("spawn({})", self.block()),
            _ if self.known.is_empty() => "ret(0)".into(),
            _ => {
                let callee = self.dice.one_of(&self.known);
                return (self.call(callee), callee.result);
            }
        };
        (comp, Sort::Data)
    }
}
