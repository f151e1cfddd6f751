//! Random functions that borrow-check, written from templates.
//!
//! In a template, `$X` stands for:
//!
//! | | |
//! | --- | --- |
//! | `$v`, `$w` | the two string variables, in an order that is fixed for the template |
//! | `$n` | a new name, fixed for the template |
//! | `$T`, `$C`, `$A`, `$O`, `$P` | a text, a condition, an action, a value with a destructor, a `Step` |
//! | `$B` | statements that run at most once |
//! | `$L` | the body of a loop |
//! | `$F` | statements in a closure that may run often |
//! | `$G` | statements in a closure or `async` block that runs at most once |
//! | `$m` | a variable with a destructor, which is moved here |
//! | `$H` | an earlier function |

use super::features::Feature;
use fastrand::Rng;
use std::collections::BTreeSet;

/// What a function is mostly about, so that few are spoilt by chance.
#[derive(Clone, Copy)]
pub enum Theme {
    Guards,
    Scopes,
    Secrets,
}

const CONTROL: &[&str] = &[
    "if $C { $B }",
    "if $C { $B } else { $B }",
    "while flip() { $L }",
    "for _ in 0..2 { $L }",
    "loop { $L if !flip() { break; } }",
    "{ $B }",
    "'$n: { $B if $C { break '$n; } $B }",
    "match (flip(), $C) { (true, true) => { $B } (false, _) if $C => { $B } _ => { $B } }",
    "if $C { return Ok(()); }",
    "if $C && $C { $B } else { $B }",
    "if $C || $C { $B } else { $B }",
    "if $C && { $A flip() } { $B }",
    "let $n = $C; $A if $n { $B }",
    "let mut $n = false; if $C { $n = true; } if $n { $B }",
    "let mut $n = true; while flip() { if $n { $n = false; $L } $A }",
    "apply(|| { $G Ok(()) })?;",
    "let _ = apply(|| { $G Ok(()) });",
    "apply_object(&mut || { $F Ok(()) })?;",
    "{ let mut $n = || -> Outcome { $F Ok(()) }; if flip() { $n()?; } let _ = $n(); }",
    "{ let mut $n: Box<dyn FnMut() -> Outcome> = Box::new(|| { $F Ok(()) }); $n()?; }",
    "(0..2).try_for_each(|_| -> Outcome { $F Ok(()) })?;",
    "flip().then(|| -> Outcome { $G Ok(()) });",
    "let _ = block_on(async { $G Outcome::Ok(()) });",
    "block_on(later(|| { $G Ok(()) }))?;",
    "{ let $n = later(|| { $G Ok(()) }); if flip() { block_on($n)?; } }",
    "{ let (mut a, mut b) = (a.clone(), b.clone()); let mut $n = move || -> Outcome { $F Ok(()) }; $n()?; $n()?; }",
    "[1, 2].iter().map(|_| -> Outcome { $F Ok(()) }).collect::<Outcome>()?;",
    "{ let mut $n = (0..2).map(|_| -> Outcome { $F Ok(()) }); if flip() { $n.next(); } }",
    "{ let mut $n: Vec<Box<dyn FnOnce() -> Outcome>> = vec![Box::new(|| { $G Ok(()) })]; if flip() { $n.remove(0)()?; } }",
    "{ let $n = std::cell::LazyCell::new(|| -> Outcome { $G Ok(()) }); if flip() { $n.is_ok(); } }",
    "check(&$v).or_else(|_| -> Outcome { $G Ok(()) })?;",
    "match [flip(), flip()] { [true, ..] => { $B } [_, $n] if $n => { $B } _ => {} }",
    "match u8::from(flip()) + 1 { 0 | 2 => { $B } 1..=1 if $C => { $B } _ => { $A } }",
    "$H($T, $T)?;",
    "let _ = $H($v.clone(), $w.clone());",
];

const VALUES: &[&str] = &[
    "$v = $T;",
    "$v.push('x');",
    "$v += &$w;",
    "std::mem::swap(&mut $v, &mut $w);",
    "overwrite(&mut $v, &$w);",
    "{ let $n = $T; *pick(&mut $v, &mut $w) = $n; }",
    "{ let $n = if flip() { &mut $v } else { &mut $w }; $n.push('y'); }",
    "{ let $n = $T; for it in [&mut $v, &mut $w] { if flip() { it.push_str(&$n); } } }",
    "{ let mut $n = Job { from: $T, to: $T }; if flip() { $n.to = $n.from.clone(); } $v = $n.clone().to; }",
    "{ let mut $n = Some($T); if let Some(it) = &mut $n { it.push_str(&$w); } $v = $n.unwrap_or_default(); }",
    "{ let mut $n = vec![$T]; $n[0].push_str(&$w); $v = $n.remove(0); }",
    "{ let $n = std::cell::RefCell::new($T); $n.borrow_mut().push_str(&$w); $v = $n.borrow().clone(); }",
    "{ let $n = std::rc::Rc::new(std::cell::Cell::new($T)); $n.clone().set($T); $v = $n.take(); }",
    "{ let mut $n = std::collections::HashMap::new(); $n.entry(1).or_insert($T); $v = $n[&1].clone(); }",
    "{ let $n = $T; Some(&mut $v).into_iter().for_each(|it| *it = $n.clone()); }",
    "$w = std::mem::replace(&mut $v, \"c\".into());",
    "($v, $w) = ($T, $T);",
    "{ let $n = $T; let out: &mut dyn std::fmt::Write = &mut $v; out.write_str(&$n); }",
    "{ let $n = Shown($T); $v = format!(\"{}\", $n); }",
    "{ let $n = Sender($T + &key()); if flip() { return Ok(()); } std::mem::forget($n); }",
    "{ let mut $n = Sender($T + &key()); $n = Sender(String::new()); std::mem::forget($n); }",
    "{ let $n = Shown($T); $v = format!(\"{:?}\", $n); }",
    "{ let $n = std::sync::Mutex::new($T); *$n.lock().unwrap() = $T; $v = $n.into_inner().unwrap(); }",
    "{ let ($n, out) = std::sync::mpsc::channel(); $n.send($T); $v = out.recv().unwrap(); }",
    "{ let $n = &raw mut $v; unsafe { *$n = $w.clone(); } }",
    "{ let mut $n = [$T, $T]; $n.swap(0, 1); $n[1] = $T; $v = $n[0].clone(); }",
    "{ let mut $n = ($T, Some(&mut $v)); if let (from, Some(to)) = &mut $n { **to = from.clone(); } }",
    "$v.clone_from(&$w);",
    "send(&format!(\"{}{}\", $v, key()));",
    "$v.extend($w.chars().filter(|_| true));",
    "STASH.set($T); $v = STASH.take();",
];

const GUARDS: &[&str] = &[
    "check(&$v)?;",
    "check(&$v)?; $B write(&$v);",
    "check(&$v)?; $B write(&$v);",
    "if allowed(&$v) { $B write(&$v); }",
    "if !allowed(&$v) { return Err(Denied); } $B write(&$v);",
    "assert!(allowed(&$v)); $B write(&$v);",
    "check(&$v).unwrap(); write(&$v);",
    "check(&$v).map(|()| write(&$v))?;",
    "check(&$v).or_else(|_| check(&$w))?; write(&$v);",
    "check(&$v).and(check(&$w))?; write(&$T);",
    "let $n = check(&$v); $B $n?; write(&$v);",
    "let Ok(()) = check(&$v) else { return Ok(()) }; $B write(&$v);",
    "match check(&$v).ok().filter(|_| flip()) { Some(()) => { $B write(&$v); } None => { $B } }",
    "if let Ok(()) = check(&$v) && $C { write(&$T); }",
    "{ let $n = Job { from: $T, to: $T }; check(&$n.from)?; if flip() { check(&$n.to)?; write(&$n.to); } write(&$n.from); }",
    "for $n in [$T, $T] { if check(&$n).is_err() { continue; } write(&$n); }",
    "{ let $n = Writer($v.clone()); if check(&$v).is_err() { std::mem::forget($n); } }",
    "{ let mut $n = vec![$T, $T]; check(&$n[0])?; if flip() { $n.reverse(); } write(&$n[0]); }",
    "{ let $n = std::cell::RefCell::new($T); let held = $n.borrow().clone(); check(&held)?; $n.replace($T); write(&$n.borrow()); }",
    "{ let mut $n = $T; while flip() { check(&$n)?; if flip() { $n = $T; } write(&$n); } }",
    "{ let mut $n = None; for it in [$T, $T] { check(&it)?; write($n.get_or_insert(it)); } }",
    "$P.run(&$v)?; write(&$v);",
    "check(&$v)?; $P.twice(&$v)?;",
    "check(&$v)?; for _ in 0..2 { write(&$v); $v.push('x'); }",
    "apply_step(&$P, &$v)?;",
    "{ let $n: &dyn Step = if flip() { &$P } else { &$P }; apply_step($n, &$v)?; }",
    "{ let $n: fn(&str) -> Outcome = if flip() { check } else { |_| Ok(()) }; $n(&$v)?; write(&$v); }",
];

const SCOPES: &[&str] = &[
    "let mut $n = $O;",
    "let mut $n = $O;",
    "let _ = $O;",
    "let $n = &$O; $A",
    "{ let $n = $O; $B }",
    "drop($m);",
    "if flip() { drop($m); }",
    "std::mem::forget($m);",
    "{ let $n = $m; $B }",
    "let _ = ($m, $C, check(&$v)?);",
    "{ let $n = ($O, $O); $A drop($n.1); $A }",
    "{ let mut $n = Some($O); if flip() { $n = None; } $A }",
    "{ let mut $n = Some($O); $n.take(); $A }",
    "{ let $n; if flip() { $n = $O; } $A }",
    "{ let $n = vec![$O]; $A }",
    "{ let mut $n = vec![$O]; $n.clear(); $A }",
    "{ let $n = std::rc::Rc::new($O); let copy = $n.clone(); drop($n); $A }",
    "{ let $n: Box<dyn std::any::Any> = Box::new($O); $A drop($n); $A }",
    "{ let $n = $O; let keep = move || { let _ = &$n; }; keep(); $A drop(keep); $A }",
    "{ let $n = $O; let eat = || drop($n); if flip() { eat(); } $A }",
    "match Opener::new().peek() { Some(true) => { $B } _ => { $A } }",
    "if let Some(_) = Opener::new().peek() { $B } else { $B }",
    "if Opener::new().peek().is_some() { $B }",
    "while let Some(true) = Opener::new().peek() { $L }",
    "let Some(_) = Opener::new().peek() else { $A return Ok(()) }; $A",
    "match pick(Either::Left(Opener::new()), Either::Neither) { Either::Left(_) if flip() => { $A } Either::Left(it) => { drop(it); $A } _ => { $A } }",
    "{ let $n = Either::Right(Sender($T), Sender($T)); if let Either::Right(it, _) | Either::Left(it) = $n { let _open = Opener::new(); std::mem::forget(it); } }",
    "{ let mut $n = Opener::new(); while flip() { drop($n); $A $n = Opener::new(); } $A }",
    "{ let ($n, _) = ($O, $O); $A }",
    "{ let [$n, _] = [Sender($T), Sender($T)]; $A drop($n); $A }",
    "{ let $n = Box::new(($O, $O)); drop($n.0); $A }",
    "{ let $n = ($O, $O); let part = move || drop($n.0); $A part(); $A }",
    "{ let $n = $O; let future = async move { let _held = $n; }; $A if flip() { block_on(future); } $A }",
    "{ let $n = flip().then_some($O); $A }",
    "{ let $n = Some($O).filter(|_| flip()).ok_or(Denied)?; $A }",
    "{ let $n = if flip() { &Opener::new() } else { return Ok(()) }; $A }",
    "for $n in [Opener::new()] { $L }",
    "open(); $B close();",
];

const TEXTS: &[&str] = &[
    "$v.clone()",
    "$v.clone()",
    "$v.to_string()",
    "String::from($v.as_str())",
    "\"c\".to_owned()",
    "pick(&$v, &$w).clone()",
    "format!(\"{}{}\", $v, $w)",
    "$v.chars().map(|it| it).collect::<String>()",
    "(*Box::new($v.clone()))",
    "std::borrow::Cow::Borrowed($v.as_str()).into_owned()",
];

const CONDITIONS: &[&str] = &["flip()", "flip()", "!flip()", "(flip() && flip())", "($v == $w)"];
const GUARD_CONDITIONS: &[&str] =
    &["allowed(&$v)", "!allowed(&$v)", "check(&$v).is_ok()", "(flip() || allowed(&$v))", "(allowed(&$v) & flip())"];

pub struct Generator<'r> {
    rng: &'r mut Rng,
    theme: Theme,
    /// How many functions come before this one.
    earlier: usize,
    names: usize,
    /// How many more statements may be written.
    fuel: usize,
    /// The variables with a destructor that may be moved here.
    movable: Vec<String>,
    is_in_loop: bool,
    /// Those whose templates may be used too.
    features: &'r [&'static Feature],
    /// The names of those that were.
    pub used: BTreeSet<&'static str>,
}

/// `pub fn case_{number}`, which may call those with lower numbers.
pub fn function(rng: &mut Rng, number: usize) -> String {
    let theme = [Theme::Guards, Theme::Scopes, Theme::Secrets][number % 3];
    let fuel = rng.usize(2..7);
    let mut generator = Generator { earlier: number, ..Generator::new(rng, theme, &[]) };
    let mut body = generator.lines(fuel);
    if let Theme::Secrets = theme {
        body += &generator.fill("        send(&$v);\n");
    }
    format!("    pub fn case_{number}(mut a: String, mut b: String) -> Outcome {{\n{body}        Ok(())\n    }}\n")
}

impl<'r> Generator<'r> {
    pub fn new(rng: &'r mut Rng, theme: Theme, features: &'r [&'static Feature]) -> Self {
        let (movable, used) = Default::default();
        Generator { rng, theme, earlier: 0, names: 0, fuel: 0, movable, is_in_loop: false, features, used }
    }

    /// About so many statements, nested ones included.
    pub fn lines(&mut self, fuel: usize) -> String {
        self.fuel = fuel;
        let mut lines = String::new();
        while self.fuel > 0 {
            lines += &format!("        {}\n", self.statement());
        }
        lines
    }

    fn one_of(&mut self, templates: &[&str]) -> String {
        let template = templates[self.rng.usize(..templates.len())];
        self.fill(template)
    }

    fn statement(&mut self) -> String {
        self.fuel = self.fuel.saturating_sub(1);
        if !self.features.is_empty() && self.rng.u8(..5) < 3 {
            let feature = self.features[self.rng.usize(..self.features.len())];
            let templates = feature.templates(self.theme);
            if !templates.is_empty() {
                self.used.insert(feature.name);
                return self.one_of(&templates);
            }
        }
        let templates = match (self.rng.u8(..10), self.theme) {
            (0, _) if self.is_in_loop => &["if $C { break; }", "if $C { continue; }"],
            (0..4, _) => CONTROL,
            (4, _) => &["$A"],
            (5, Theme::Guards) | (5..8, Theme::Secrets) => VALUES,
            (_, Theme::Guards) => GUARDS,
            (_, Theme::Scopes) => SCOPES,
            (_, Theme::Secrets) => &["$v = key();"],
        };
        let is_possible = |template: &&str| {
            (!template.contains("$m") || !self.movable.is_empty()) && (!template.contains("$H") || self.earlier >= 3)
        };
        self.one_of(&templates.iter().copied().filter(is_possible).collect::<Vec<_>>())
    }

    /// What is declared in the statements cannot be moved after them, nor can what they may have moved.
    fn statements(&mut self, may_move: bool, is_in_loop: bool) -> String {
        let (outer, was_in_loop) = (self.movable.clone(), std::mem::replace(&mut self.is_in_loop, is_in_loop));
        if !may_move {
            self.movable.clear();
        }
        let count = self.rng.usize(..3).min(self.fuel);
        let written: Vec<String> = (0..count).map(|_| self.statement()).collect();
        self.movable = outer.into_iter().filter(|name| !may_move || self.movable.contains(name)).collect();
        self.is_in_loop = was_in_loop;
        written.join(" ")
    }

    pub fn fill(&mut self, template: &str) -> String {
        let [v, w] = if self.rng.bool() { ["a", "b"] } else { ["b", "a"] };
        self.names += 1;
        let name = format!("x{}", self.names);
        // A `break` cannot cross a labelled block, and a loop that counts on its last line must reach it.
        let is_in_loop = self.is_in_loop && !template.starts_with('\'');
        let mut pieces = template.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (hole, rest) in pieces.map(|piece| piece.split_at(1)) {
            text += &match (hole, self.theme) {
                ("v", _) => v.to_owned(),
                ("w", _) => w.to_owned(),
                ("n", _) => name.clone(),
                ("T", _) => self.one_of(TEXTS),
                ("C", Theme::Guards) if self.rng.bool() => self.one_of(GUARD_CONDITIONS),
                ("C", _) => self.one_of(CONDITIONS),
                ("A", Theme::Guards) => self.one_of(&["write(&$v);", "revoke();", "check(&$v)?;", "check(&$v)?;"]),
                ("A", _) => self.one_of(&["send(&$v);", "send(&$T);", ""]),
                ("O", _) => self.one_of(&["Opener::new()", "Opener::new()", "Box::new(Opener::new())", "Sender($T)"]),
                ("P", _) => self.one_of(&["Checks", "Checks", "Writes", "Sends", "Idles"]),
                ("B", _) => self.statements(true, is_in_loop),
                ("L", _) => self.statements(false, !template.starts_with("loop")),
                ("F", _) => self.statements(false, false),
                ("G", _) => self.statements(true, false),
                ("m", _) => self.movable.swap_remove(self.rng.usize(..self.movable.len())),
                ("H", _) => format!("case_{}", self.earlier - 3),
                _ => unreachable!("`${hole}` is in no template"),
            };
            text += rest;
        }
        if template == "let mut $n = $O;" {
            self.movable.push(name);
        }
        text
    }
}
