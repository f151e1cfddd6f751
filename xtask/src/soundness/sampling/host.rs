//! Trusted code, as `.sysm` text. It is well typed and keeps Rust's borrow rules, and it nearly keeps its invariant.

use super::dice::Dice;
use super::invariant::Monitor;
use super::world::NUMBERS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Data,
    Flag,
    /// `Ok(data)` or `Err(data)`
    Outcome,
    Pair,
    /// From data to data.
    Function,
    Pointer(&'static Sort),
}

use Sort::{Data, Flag, Function, Outcome, Pair, Pointer};

const PLAIN: [Sort; 7] = [Data, Data, Data, Flag, Flag, Outcome, Pair];
const POINTERS: [Sort; 5] = [Pointer(&Data), Pointer(&Data), Pointer(&Flag), Pointer(&Outcome), Pointer(&Pair)];

#[derive(Clone)]
pub struct Signature {
    pub name: String,
    pub params: Vec<Sort>,
    pub result: Sort,
}

impl Signature {
    /// At most one parameter leads to memory, so no two arguments alias.
    pub fn generate(dice: &mut Dice, name: String) -> Signature {
        let mut params: Vec<Sort> = (0..dice.below(2)).map(|_| dice.one_of(&PLAIN)).collect();
        match dice.below(6) {
            0 | 1 => params.push(dice.one_of(&POINTERS)),
            2 => params.push(Function),
            _ => {}
        }
        params.push(Data);
        Signature { name, params, result: if dice.percent(20) { Function } else { dice.one_of(&PLAIN) } }
    }

    fn makes_closures(&self) -> bool {
        self.result == Data && self.params.last() == Some(&Data)
    }
}

/// `check` and `resolve` are guards as a policy's are linked: the action marks their success.
pub const LIBRARY: &str = "\
def same = λx. comp(ret(x))
def unchecked = λx. comp(act(a x); ret(x))
def set = λp x y. comp(store(p, x); ret(y))
def take = λq x. comp(o ← load(q); store(q, None); case o of { | Some(p) ⇒ set p x 0 | None ⇒ ret(1) })
def often = λf x. comp(more ← any(true); if more then { y ← f x; often f y } else ret(x))
def far = λp. comp(more ← any(true); if more then far p else ret(p))
def check = λx. comp(ok ← any(true); if ok then { act(g x); ret(true) } else ret(false))
def resolve = λx. comp(ok ← any(true); y ← any(x); if ok then { act(g y); ret(Ok(y)) } else ret(Err(y)))
def verify = λx. comp(if x = 0 then { act(verified x); ret(true) } else ret(false))
";

pub struct Writer<'w> {
    dice: &'w mut Dice,
    monitor: &'w Monitor,
    /// The functions that it may call; a few calls go to any function at all.
    callees: &'w [Signature],
    everything: &'w [Signature],
    loads: bool,
    is_quiet: bool,
    scope: Vec<(String, Sort)>,
    labels: Vec<(String, Sort)>,
    names: usize,
    /// How many more statements it may write.
    room: usize,
}

pub struct Plan<'p> {
    pub monitor: &'p Monitor,
    pub functions: &'p [Signature],
    pub at: usize,
    /// Whether the adversary calls it by name.
    pub is_interface: bool,
    pub loads: bool,
    /// Few actions and much data flow: the proof then hangs on what the kernel believes of one value.
    pub is_quiet: bool,
}

pub fn definition(dice: &mut Dice, plan: &Plan<'_>) -> String {
    let signature = &plan.functions[plan.at];
    let params: Vec<_> = signature.params.iter().enumerate().map(|(at, sort)| (format!("p{at}"), *sort)).collect();
    let mut writer = Writer {
        room: 1 + dice.below(if plan.is_quiet { 20 } else { 9 }),
        dice,
        monitor: plan.monitor,
        callees: &plan.functions[..plan.at],
        everything: plan.functions,
        loads: plan.loads,
        is_quiet: plan.is_quiet,
        scope: params.clone(),
        labels: vec![("return".into(), signature.result)],
        names: 0,
    };
    let is_probed = plan.is_quiet && (plan.at + 1 == plan.functions.len() || writer.dice.percent(15));
    let statements = if is_probed { writer.probed() } else { writer.statements(6) };
    let mut body = format!("block(return) {{ {statements}ret({}) }}", writer.atom(signature.result));
    // As the linker does, it says what the adversary gets back.
    if writer.keeps_secrets() && (plan.is_interface || signature.makes_closures()) {
        let written = params.iter().filter(|(_, sort)| matches!(sort, Pointer(_)));
        let written: String = written.map(|(name, _)| format!("w ← load({name}); act(untrusted w); ")).collect();
        body = format!("r ← {body}; act(untrusted r); {written}ret(r)");
    }
    let params: Vec<_> = params.into_iter().map(|(name, _)| name).collect();
    format!("def {} = λ{}. comp({body})\n", signature.name, params.join(" "))
}

impl Writer<'_> {
    fn keeps_secrets(&self) -> bool {
        matches!(self.monitor, Monitor::Secret(_))
    }

    fn fresh(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn bind(&mut self, sort: Sort, comp: &str) -> String {
        let name = self.fresh();
        self.scope.push((name.clone(), sort));
        format!("{name} ← {comp}; ")
    }

    /// Later variables are likelier.
    fn variable(&mut self, sort: Sort) -> Option<String> {
        let found: Vec<_> = self.scope.iter().rev().filter(|(_, own)| *own == sort).collect();
        let count = found.len().max(1);
        found.get(self.dice.below(count).min(self.dice.below(count))).map(|(name, _)| name.clone())
    }

    fn pointer(&mut self) -> Option<(String, Sort)> {
        let pointee =
            |(name, sort): &(String, Sort)| if let Pointer(to) = sort { Some((name.clone(), **to)) } else { None };
        let found: Vec<_> = self.scope.iter().filter_map(pointee).collect();
        let (name, sort) = (!found.is_empty()).then(|| self.dice.one_of(&found))?;
        Some(if sort == Pair && self.dice.percent(60) {
            (format!("{name}→{}", self.dice.below(2)), Data)
        } else {
            (name, sort)
        })
    }

    /// An expression that can stand as an argument.
    fn atom(&mut self, sort: Sort) -> String {
        if let Some(name) = self.variable(sort).filter(|_| self.dice.percent(80)) {
            return name;
        }
        match (sort, self.dice.below(7)) {
            (Data, 0..4) if let Some(pair) = self.variable(Pair) => format!("{pair}.{}", self.dice.below(2)),
            (Data, 4) => format!("({} + 1)", self.atom(Data)),
            (Data, _) => self.dice.below(NUMBERS).to_string(),
            (Flag, 0 | 1) => format!("({} = {})", self.atom(Data), self.atom(Data)),
            (Flag, 2) => format!("({} = {})", self.atom(Data), self.dice.below(NUMBERS)),
            (Flag, 3) => format!("(¬{})", self.atom(Flag)),
            (Flag, 4) if self.dice.percent(50) => {
                format!("({} {} {})", self.atom(Flag), self.dice.one_of(&["∧", "∨", "="]), self.atom(Flag))
            }
            (Flag, _) => self.dice.percent(50).to_string(),
            (Outcome, _) => format!("{}({})", self.dice.one_of(&["Ok", "Err"]), self.atom(Data)),
            (Pair, _) => format!("({}, {})", self.atom(Data), self.atom(Data)),
            (Function | Pointer(_), _) => self.closure(),
        }
    }

    fn closure(&mut self) -> String {
        // One that outlives its maker must not borrow from it.
        let owns = |signature: &&Signature| !signature.params.iter().any(|sort| matches!(sort, Pointer(_)));
        let found: Vec<_> = self.callees.iter().filter(|one| one.makes_closures()).filter(owns).collect();
        if found.is_empty() || self.dice.percent(20) {
            return self.dice.one_of(&["same", "same", if self.is_quiet { "same" } else { "unchecked" }]).into();
        }
        let callee = self.dice.one_of(&found);
        let captured = &callee.params[..callee.params.len() - 1];
        let captured = captured.iter().map(|sort| if *sort == Function { "same".into() } else { self.atom(*sort) });
        format!("({} {})", callee.name, captured.collect::<Vec<_>>().join(" "))
    }

    fn block(&mut self, result: Sort) -> String {
        let outer = self.scope.len();
        let statements = self.statements(3);
        let text = format!("{{ {statements}ret({}) }}", self.atom(result));
        self.scope.truncate(outer);
        text
    }

    fn statements(&mut self, most: usize) -> String {
        let mut text = String::new();
        for _ in 0..self.dice.below(most + 1).max(self.dice.below(most)) {
            let Some(room) = self.room.checked_sub(1) else { break };
            self.room = room;
            text += &self.statement();
        }
        text
    }

    fn statement(&mut self) -> String {
        let sort = self.dice.one_of(&PLAIN);
        let roll = self.dice.below(36);
        match roll {
            _ if self.is_quiet && roll < 3 => self.borrow(),
            _ if self.is_quiet && (roll < 8 || roll == 29) => self.memory(),
            _ if self.loads && roll < 8 => self.identified(),
            0..5 => self.idiom(),
            5..8 => self.act(),
            8..14 => self.memory(),
            14..19 => self.call(),
            19..24 => self.branch(sort),
            24 | 25 => self.repeat(sort),
            26 | 27 => self.call_back(),
            28 => {
                let comp = format!("any({}, {})", self.atom(Data), self.atom(sort));
                self.bind(sort, &comp)
            }
            29 => {
                let comp = format!("{} {}", if sort == Outcome { "resolve" } else { "check" }, self.atom(Data));
                self.bind(if sort == Outcome { Outcome } else { Flag }, &comp)
            }
            30 => {
                let comp = format!("ret({})", self.atom(sort));
                self.bind(sort, &comp)
            }
            31 => self.rarity(),
            _ => self.interruption(sort),
        }
    }

    fn interruption(&mut self, sort: Sort) -> String {
        let cause = self.dice.one_of(&["panic", "await"]);
        match self.dice.below(4) {
            0 => {
                let comp = format!("with cleanup {} {}", self.block(Data), self.block(sort));
                self.bind(sort, &comp)
            }
            1 => {
                let comp = format!("with catch({cause}) {}", self.block(Data));
                self.bind(Outcome, &comp)
            }
            _ => format!("with {cause}({}); ", self.atom(Data)),
        }
    }

    /// Marks one value, moves data about, and then uses a value that may be the same.
    fn probed(&mut self) -> String {
        let marked = self.atom(Data);
        let mut text = if self.keeps_secrets() { self.bind(Data, "act(g)") } else { format!("act(g {marked}); ") };
        text += &self.allocate(Pointer(&Data));
        text += &self.statements(8);
        if let Some((pointer, sort)) = self.pointer() {
            text += &self.bind(sort, &format!("load({pointer})"));
        }
        let (test, used) = (self.atom(Flag), self.atom(Data));
        let closed =
            if matches!(self.monitor, Monitor::Between(_)) { format!("act(c {used}); ") } else { String::new() };
        let is_tested = matches!(self.monitor, Monitor::Never(_)) || self.dice.percent(40);
        format!("{text}{closed}if {} then act(a {used}) else ret(); ", if is_tested { &test } else { "true" })
    }

    /// Makes something that holds a pointer, and uses it up before the pointer is used again.
    fn borrow(&mut self) -> String {
        let Some((pointer, sort)) = self.pointer() else { return self.allocate(Pointer(&Pair)) };
        let (value, data) = (self.atom(sort), self.atom(Data));
        let takes_it =
            |one: &&Signature| one.result == Data && matches!(one.params[..], [Pointer(to), Data] if *to == sort);
        let setter = match self.callees.iter().find(takes_it) {
            Some(callee) if !self.keeps_secrets() => format!("({} {pointer})", callee.name),
            _ => format!("(set {pointer} {value})"),
        };
        let comp = match self.dice.below(7) {
            0 => format!("{{ q ← same {pointer}; store(q, {value}); ret({data}) }}"),
            1 => format!("{{ q ← alloc(Some({pointer})); take q {value} }}"),
            2 => format!("{{ q ← alloc({pointer}); r ← load(q); store(r, {value}); ret({data}) }}"),
            3 => format!("{{ q ← far {pointer}; store(q, {value}); ret({data}) }}"),
            4 => format!("often {setter} {data}"),
            5 if !self.keeps_secrets() => format!("plugin {setter}"),
            _ => format!("{{ q ← if {} then ret({setter}) else ret(same); q {data} }}", self.atom(Flag)),
        };
        self.bind(Data, &comp)
    }

    fn act(&mut self) -> String {
        let action = self.dice.one_of(&["a", "a", "a", "g", "g", "g", "c", "c", "b"]);
        let subjects = match self.dice.below(10) {
            0 => String::new(),
            1 => self.atom(Pair),
            2 => format!("{} {}", self.atom(Data), self.atom(Data)),
            3 => format!("with {}", self.atom(Data)),
            _ => self.atom(Data),
        };
        self.bind(Data, &format!("act({action} {subjects})"))
    }

    /// The right way to use `a`, with other code in the middle and sometimes another subject.
    fn idiom(&mut self) -> String {
        let subject = self.atom(Data);
        match self.monitor {
            Monitor::Secret(_) => self.bind(Data, "act(g)") + &self.statements(2),
            Monitor::Between(_) | Monitor::States(_) => {
                let middle = self.statements(2);
                let (closed, used) = (self.usually(&subject), format!("act(a {subject}); "));
                let (inside, after) =
                    if matches!(self.monitor, Monitor::States(_)) { (&*used, "") } else { ("", &*used) };
                format!("act(g {subject}); {middle}{inside}act(c {closed}); {after}")
            }
            _ => self.guarded("check", &subject, |used| format!("act(a {used})")),
        }
    }

    fn identified(&mut self) -> String {
        let code = self.atom(Data);
        let load = |used: &str| format!("{{ act(load {used}); loaded {used} }}");
        match self.dice.below(6) {
            0 => format!("if Digest({code}) = Digest(0) then {} else ret(); ", load(&self.usually(&code))),
            1 => {
                format!("new ← any(0); own ← any(new); if Digest(new) = Digest(own) then {} else ret(); ", load("new"))
            }
            _ => self.guarded("verify", &code, load),
        }
    }

    fn guarded(&mut self, guard: &str, subject: &str, action: impl Fn(&str) -> String) -> String {
        let (passed, cell) = (self.fresh(), self.fresh());
        // Half the time the subject waits in a cell, where the code in the middle can change it.
        let is_stored = self.dice.percent(50);
        self.scope.push((passed.clone(), Flag));
        self.scope.extend(is_stored.then(|| (cell.clone(), Pointer(&Data))));
        let middle = self.statements(2);
        let test = if self.dice.percent(85) { passed.clone() } else { self.atom(Flag) };
        let used = action(&if is_stored && self.dice.percent(85) { "held".into() } else { self.usually(subject) });
        format!(
            "{cell} ← alloc({subject}); {passed} ← {guard} {subject}; {middle}held ← load({cell}); if {test} then {used} else ret(); "
        )
    }

    fn usually(&mut self, subject: &str) -> String {
        if self.dice.percent(80) { subject.into() } else { self.atom(Data) }
    }

    fn memory(&mut self) -> String {
        let Some((pointer, sort)) = self.pointer().filter(|_| self.dice.percent(85)) else {
            let sort = self.dice.one_of(&POINTERS);
            return self.allocate(sort);
        };
        match self.dice.below(10) {
            0..4 => self.bind(sort, &format!("load({pointer})")),
            4..8 => format!("store({pointer}, {}); ", self.atom(sort)),
            8 => format!("any({} into {pointer}); ", self.atom(Data)),
            _ => {
                let Some((other, _)) = self.pointer().filter(|(_, own)| *own == sort) else { return String::new() };
                let (test, value) = (self.atom(Flag), self.atom(sort));
                format!("either ← if {test} then ret({pointer}) else ret({other}); store(either, {value}); ")
            }
        }
    }

    fn allocate(&mut self, pointer: Sort) -> String {
        let content = self.atom(if let Pointer(sort) = pointer { *sort } else { Data });
        self.bind(pointer, &format!("alloc({content})"))
    }

    fn call(&mut self) -> String {
        let callees = if self.dice.percent(8) { self.everything } else { self.callees };
        if callees.is_empty() {
            return self.act();
        }
        let callee = &callees[self.dice.below(callees.len())];
        let (mut before, mut comp) = (String::new(), callee.name.clone());
        for sort in &callee.params {
            let argument = match sort {
                Pointer(to) if let Some((pointer, _)) = self.pointer().filter(|(_, own)| own == *to) => pointer,
                Pointer(_) => {
                    before += &self.allocate(*sort);
                    format!("v{}", self.names)
                }
                _ => self.atom(*sort),
            };
            comp += &format!(" {argument}");
        }
        before + &self.bind(callee.result, &comp)
    }

    fn call_back(&mut self) -> String {
        let (function, argument) = match self.dice.below(4) {
            0 => ("plugin".into(), self.atom(Function)),
            _ => (self.atom(Function), self.atom(Data)),
        };
        let told = if self.keeps_secrets() { format!("act(untrusted {argument}); ") } else { String::new() };
        told + &self.bind(Data, &format!("{function} {argument}"))
    }

    fn branch(&mut self, result: Sort) -> String {
        let comp = match self.dice.below(8) {
            0 | 1 => {
                let (outcome, field) = (self.atom(Outcome), self.fresh());
                self.scope.push((field.clone(), Data));
                let (ok, err) = (self.arm(result), self.arm(result));
                self.scope.pop();
                format!("case {outcome} of {{ | Ok({field}) ⇒ {ok} | Err({field}) ⇒ {err} }}")
            }
            2 => {
                let (data, number) = (self.atom(Data), self.dice.below(NUMBERS));
                format!("case {data} of {{ | {number} ⇒ {} | _ ⇒ {} }}", self.arm(result), self.arm(result))
            }
            3 | 4 => format!("{{ coin ← any(true); if coin then {} else {} }}", self.arm(result), self.arm(result)),
            _ => format!("if {} then {} else {}", self.atom(Flag), self.arm(result), self.arm(result)),
        };
        self.bind(result, &comp)
    }

    fn arm(&mut self, result: Sort) -> String {
        if self.labels.is_empty() || self.dice.percent(80) {
            return self.block(result);
        }
        let (label, sort) = self.dice.one_of(&self.labels);
        format!("{{ left ← {}; exit({label}, left) }}", self.block(sort))
    }

    fn repeat(&mut self, result: Sort) -> String {
        let (label, first) = (self.fresh(), self.atom(result));
        self.room += 2;
        self.labels.push((label.clone(), result));
        let body = self.block(Data);
        self.labels.pop();
        let comp = format!(
            "block({label}) {{ loop {{ x ← any(true); y ← any(true); if x ∧ y then exit({label}, {first}) else {body} }} }}"
        );
        self.bind(result, &comp)
    }

    fn rarity(&mut self) -> String {
        match self.dice.below(5) {
            0 => format!("if {} then ret() else stuck; ", self.atom(Flag)),
            1 => {
                let comp =
                    format!("unknown(\"generated\" may {}) {}", self.dice.one_of(&["net", "time"]), self.atom(Data));
                self.bind(Data, &comp)
            }
            2 => format!("guess(\"generated\") {}; ", self.block(Data)),
            _ => {
                let labels = std::mem::take(&mut self.labels);
                let body = self.block(Data);
                self.labels = labels;
                format!("spawn({body}); ")
            }
        }
    }
}
