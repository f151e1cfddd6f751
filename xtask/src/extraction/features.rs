//! The kinds of construct that a generated sandbox may have beside those of single functions.
//!
//! The templates have the holes of [`super::generate`]. They stand in an interface function, which has the host's state
//! in `host`, a cell that the guest keeps in `cell`, and a closure of the guest's in `back`.

use super::generate::Theme;

pub struct Feature {
    pub name: &'static str,
    /// Whether what happens after a panic is judged.
    pub unwinds: bool,
    /// Templates for every theme.
    any: &'static [&'static str],
    guards: &'static [&'static str],
    scopes: &'static [&'static str],
    secrets: &'static [&'static str],
}

impl Feature {
    pub fn templates(&self, theme: Theme) -> Vec<&'static str> {
        let themed = match theme {
            Theme::Guards => self.guards,
            Theme::Scopes => self.scopes,
            Theme::Secrets => self.secrets,
        };
        [self.any, themed].concat()
    }
}

// These change the program around the statements, and have no templates.
pub const IDENTITIES: &str = "identities";
pub const RESULTS: &str = "results";
pub const ASYNC_INTERFACE: &str = "async-interface";
pub const GUEST_CANCELS: &str = "guest-cancels";
pub const GUEST_INTERLEAVES: &str = "guest-interleaves";
pub const GUEST_CATCHES: &str = "guest-catches";
/// This has templates, and makes the guest use its cell.
pub const GUEST_CELLS: &str = "guest-cells";

const PLAIN: Feature = Feature { name: "", unwinds: false, any: &[], guards: &[], scopes: &[], secrets: &[] };

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "re-entry",
        any: &["back(\"c\");", "guest::notify(host, cell, \"c\");"],
        guards: &[
            "check(&$v)?; back(&$w); write(&$v);",
            "back(&$v); check(&$v)?; write(&$v);",
            "check(&$v)?; (0..2).for_each(|_| guest::notify(host, cell, &$v)); $B write(&$v);",
            "revoke();",
        ],
        scopes: &["{ let $n = $O; back(\"c\"); $A }", "open(); back(\"c\"); close();", "close(); $B open();"],
        secrets: &["back(&$T);", "guest::notify(host, cell, &$v);", "back(&seal(&$v));", "$v = seal(&key());"],
        ..PLAIN
    },
    Feature {
        name: "handing-over",
        any: &["guest::take(host, cell, &mut || { $F Ok(()) });"],
        guards: &["check(&$v)?; guest::take(host, cell, &mut || { write(&$v); $F Ok(()) });"],
        scopes: &["{ let $n = $O; guest::take(host, cell, &mut || { $A Ok(()) }); }"],
        ..PLAIN
    },
    Feature {
        name: "host-state",
        any: &["host.flag.set($C);", "if host.flag.get() { $B }"],
        guards: &[
            "host.slot.replace($T);",
            "check(&$v)?; host.slot.replace($v.clone());",
            "check(&host.slot.borrow())?; $B write(&host.slot.borrow());",
            "{ let $n = host.slot.take(); check(&$n)?; $B write(&$n); }",
            "host.flag.set(allowed(&$v)); $B if host.flag.get() { write(&$v); }",
        ],
        scopes: &["host.kept.set(Some(Opener::new()));", "host.kept.take();", "{ let $n = host.kept.take(); $A }"],
        secrets: &[
            "host.slot.replace($T);",
            "host.slot.replace(key());",
            "$v = host.slot.take();",
            "host.list.borrow_mut().push(key());",
            "for $n in host.list.take() { send(&$n); }",
            "{ let $n = &host.slot; $n.borrow_mut().push_str(&key()); }",
            "host.slot.swap(&RefCell::new(key()));",
        ],
        ..PLAIN
    },
    Feature {
        name: "statics",
        guards: &["STASH.set($T); check(&STASH.take())?; $B write(&STASH.take());"],
        secrets: &[
            "STASH.set(key());",
            "$v = STASH.take();",
            "STASH.with(|it| it.set($T));",
            "*NOTE.lock().unwrap() = key();",
            "{ let $n = &NOTE; $n.lock().unwrap().push_str(&key()); }",
            "$v = NOTE.lock().unwrap().clone();",
        ],
        ..PLAIN
    },
    Feature {
        name: "lazy-statics",
        secrets: &[
            "$v = LAZY_KEY.clone();",
            "$v = LOCAL_KEY.with(|it| it.clone());",
            "$v = ONCE.get_or_init(key).clone();",
        ],
        ..PLAIN
    },
    Feature {
        name: "locks",
        scopes: &[
            "if let Ok($n) = LOCK.try_lock() { $B } back(\"c\");",
            "{ let $n = LOCK.try_lock(); if flip() { drop($n); } back(\"c\"); }",
            "{ let $n = LOCK.try_lock(); drop($n); back(\"c\"); }",
            "{ let mut $n = LOCK.try_lock().ok(); if $C { $n = None; } else { $n.take(); } back(\"c\"); }",
            "{ let $n = vec![LOCK.try_lock()]; $B } back(\"c\");",
            "{ let $n: Vec<_> = LOCK.try_lock().into_iter().collect(); back(\"c\"); }",
            "match LOCK.try_lock().map(|it| *it) { Ok(_) => back(\"c\"), Err(_) => { $B } }",
            "match LOCK.try_lock().as_deref() { Ok(0) => back(\"c\"), _ => {} }",
            "if LOCK.try_lock().is_ok() { back(\"c\"); }",
        ],
        ..PLAIN
    },
    Feature {
        name: "subjects",
        scopes: &[
            "begin(&$v); $B end(&$v);",
            "begin(&$v); begin(&$w); end(&$v); if flip() { end(&$w); } $A",
            "{ let mut $n = $T; begin(&$n); if flip() { $n.push('x'); } end(&$n); $A }",
            "{ let $n = [$T, $T]; $n.iter().for_each(|it| begin(it)); end(&$n[0]); $A }",
            "{ let $n = $T; begin(&$n); end(&$n.clone()); $A }",
        ],
        ..PLAIN
    },
    Feature {
        name: "cells",
        guards: &[
            "{ let $n = RefCell::new($T); check(&$n.borrow())?; $B write(&$n.borrow()); }",
            "{ let $n = RefCell::new($T); check(&$n.borrow())?; if flip() { $n.borrow_mut().push('x'); } write(&$n.borrow()); }",
            "{ let $n = Cell::new(allowed(&$v)); if flip() { $n.set(true); } if $n.get() { write(&$v); } }",
            "{ let $n = Mutex::new($T); let held = $n.lock().unwrap(); check(&held)?; $B write(&held); }",
        ],
        scopes: &["{ let $n = RefCell::new(Some($O)); if flip() { $n.take(); } $A }"],
        secrets: &[
            "{ let $n = OnceCell::new(); $n.set(key()); $v = $n.get().cloned().unwrap_or_default(); }",
            "{ let $n = Cell::new($T); let put = |it| $n.set(it); put(key()); $v = $n.take(); }",
        ],
        ..PLAIN
    },
    Feature {
        name: "aliased-cells",
        guards: &[
            "{ let $n = share($T); let other = $n.clone(); check(&$n.borrow())?; other.borrow_mut().push('x'); write(&$n.borrow()); }",
            "{ let $n = share($T); let all = vec![$n.clone()]; let held = $n.borrow(); check(&held)?; $B write(&held); }",
            "{ let $n = share($T); let all = vec![$n.clone()]; check(&$n.borrow())?; all[0].replace($T); write(&$n.borrow()); }",
            "{ let $n = Rc::new(Cell::new(false)); let all = vec![$n.clone()]; $n.set(allowed(&$v)); all[0].set(true); if $n.get() { write(&$v); } }",
        ],
        secrets: &[
            "{ let $n = share($T); let other = $n.clone(); other.replace(key()); $v = $n.take(); }",
            "{ let $n = share($T); let all = vec![$n.clone()]; $n.replace(key()); $v = all[0].take(); }",
            "{ let $n = share($T); let all = vec![$n.clone()]; for it in &all { it.replace(key()); } $v = $n.take(); }",
            "{ let $n = share($T); let weak = Rc::downgrade(&$n); $n.replace(key()); $v = weak.upgrade().unwrap().take(); }",
            "{ let $n = RefCell::new($T); let all = HashMap::from([(1, &$n)]); $n.replace(key()); $v = all[&1].take(); }",
        ],
        ..PLAIN
    },
    Feature {
        name: GUEST_CELLS,
        guards: &[
            "check(&cell.borrow())?; back(\"c\"); write(&cell.borrow());",
            "{ let $n = cell.borrow().clone(); check(&$n)?; back(\"c\"); write(&$n); }",
            "cell.replace($v.clone()); check(&$v)?; back(\"c\"); write(&cell.take());",
        ],
        secrets: &["cell.replace($T);", "cell.replace(key()); back(\"c\"); cell.take();", "$v = cell.take();"],
        ..PLAIN
    },
    Feature {
        name: "collections",
        guards: &[
            "{ let $n = vec![$T, $T]; for it in &$n { check(it)?; } $B for it in &$n { write(it); } }",
            "{ let mut $n = vec![$T]; for it in &$n { check(it)?; } $n.push($T); for it in &$n { write(it); } }",
            "{ let $n = vec![$T, $T]; for it in &$n { check(it)?; if flip() { break; } } for it in &$n { write(it); } }",
            "{ let $n = vec![$T, $T]; for it in $n.iter().skip(1) { check(it)?; } for it in &$n { write(it); } }",
            "{ let mut $n = vec![$T]; $n.iter().try_for_each(|it| check(it))?; $n[0].push('x'); write(&$n[0]); }",
            "{ let $n = [$T, $T]; if $n.iter().all(|it| allowed(it)) { $n.iter().for_each(|it| write(it)); } }",
            "{ let $n = [$T, $T]; if $n.iter().any(|it| allowed(it)) { $n.iter().for_each(|it| write(it)); } }",
            "{ let mut $n = vec![$T]; if flip() { $n.clear(); } if $n.iter().all(|it| allowed(it)) { write(&$v); } }",
            "for $n in [$T, $T].iter().filter(|it| allowed(it)) { write($n); $L }",
            "for $n in [$T, $T].iter().filter(|it| allowed(it) || flip()) { write($n); }",
            "for $n in [$T, $T].iter().skip_while(|it| !allowed(it)) { write($n); }",
            "if let Some($n) = [$T, $T].into_iter().find(|it| allowed(it)) { $B write(&$n); }",
            "{ let mut $n = vec![$T, $T]; $n.retain(|it| allowed(it)); for it in &$n { write(it); } }",
            "{ let $n = HashMap::from([($T, $T)]); for it in $n.keys() { check(it)?; } for it in $n.values() { write(it); } }",
        ],
        scopes: &[
            "{ let mut $n = HashMap::new(); $n.insert(1, $O); if flip() { $n.remove(&1); } $A }",
            "{ let mut $n = VecDeque::from([$O]); while let Some(it) = $n.pop_front() { $A } $A }",
            "{ let mut $n = vec![$O]; $n.retain(|_| flip()); $A }",
            "{ let mut $n = vec![$O]; std::mem::forget($n.drain(..)); drop($n); $A }",
        ],
        secrets: &[
            "{ let mut $n = vec![$T]; $n.extend([key()]); $n.sort(); $v = $n.concat(); }",
            "{ let (mut $n, mut other) = (vec![$T], vec![key()]); $n.append(&mut other); $v = $n.join(\"-\"); }",
            "{ let mut $n = HashMap::from([(1, $T)]); $n.values_mut().for_each(|it| *it = key()); $v = $n[&1].clone(); }",
            "{ let mut $n = vec![$T, $T]; let (left, _) = $n.split_at_mut(1); left[0] = key(); $v = $n.remove(0); }",
            "{ let $n = vec![(key(), $T)]; for (_, clean) in &$n { send(clean); } }",
        ],
        ..PLAIN
    },
    Feature {
        name: "late-formatting",
        guards: &[
            "{ let $n = Noisy($T); check(&$n.0)?; let text = format_args!(\"{}\", $n); if flip() { revoke(); } text.to_string(); }",
        ],
        scopes: &["{ let $n = Loud; let text = format_args!(\"{}\", $n); let held = $O; text.to_string(); }"],
        ..PLAIN
    },
    Feature {
        name: "any",
        scopes: &["{ let $n: Box<dyn Any> = Box::new($O); let kept = $n.downcast::<Opener>().ok(); $A }"],
        secrets: &[
            "{ let $n: Box<dyn Any> = Box::new(key()); if let Ok(it) = $n.downcast::<String>() { $v = *it; } }",
            "{ let $n: &mut dyn Any = &mut $v; if let Some(it) = $n.downcast_mut::<String>() { *it = key(); } }",
        ],
        ..PLAIN
    },
    Feature {
        name: "unwinding",
        unwinds: true,
        any: &["risk();"],
        guards: &[
            "{ let $n = Writer($v.clone()); risk(); if check(&$v).is_err() { std::mem::forget($n); } }",
            "{ let $n = Writer($v.clone()); check(&$v).unwrap(); }",
            "check(&$v)?; { let $n = Writer($v.clone()); risk(); }",
        ],
        scopes: &[
            "{ let $n = Sender($T); open(); risk(); close(); }",
            "{ let $n = $O; risk(); $A }",
            "{ let $n = Sender($T); risk(); std::mem::forget($n); }",
        ],
        secrets: &["{ let mut $n = Sender(key()); risk(); $n.0 = $T; }"],
    },
    Feature {
        name: "catching",
        unwinds: true,
        any: &["catch_unwind(AssertUnwindSafe(|| -> Outcome { $G risk(); $G Ok(()) }));"],
        guards: &[
            "catch_unwind(AssertUnwindSafe(|| check(&$v).unwrap())); write(&$v);",
            "if catch_unwind(AssertUnwindSafe(|| check(&$v).unwrap())).is_ok() { write(&$v); }",
            "check(&$v)?; catch_unwind(AssertUnwindSafe(|| if flip() { revoke(); panic!() })); write(&$v);",
        ],
        scopes: &[
            "catch_unwind(|| { open(); risk(); close(); }); $A",
            "catch_unwind(|| { let $n = Opener::new(); risk(); }); $A",
        ],
        secrets: &["catch_unwind(AssertUnwindSafe(|| { $v = key(); risk(); $v = \"c\".into(); }));"],
    },
    Feature {
        name: "payloads",
        unwinds: true,
        secrets: &[
            "if let Err($n) = catch_unwind(|| { std::panic::panic_any(key()); }) { $v = *$n.downcast::<String>().unwrap(); }",
            "if let Err($n) = catch_unwind(|| { panic!(\"{}\", $w); }) { $v = *$n.downcast::<String>().unwrap(); }",
        ],
        ..PLAIN
    },
    Feature {
        name: "awaiting",
        any: &["block_on(async { $G pause().await; $G Outcome::Ok(()) })?;"],
        guards: &["block_on(async { check(&$v)?; pause().await; $G write(&$v); Outcome::Ok(()) })?;"],
        scopes: &["block_on(async { let $n = $O; pause().await; $A });"],
        ..PLAIN
    },
    Feature {
        name: "cancelling",
        any: &["give_up(async { $G pause().await; $G Outcome::Ok(()) });"],
        guards: &[
            "give_up(async { let $n = Writer($v.clone()); pause().await; if check(&$v).is_err() { std::mem::forget($n); } });",
            "if let Some(Ok(())) = give_up(async { pause().await; check(&$v) }) { write(&$v); }",
        ],
        scopes: &[
            "give_up(async { open(); pause().await; close(); }); $A",
            "give_up(async { let $n = $O; pause().await; }); $A",
        ],
        secrets: &["give_up(async { $v = key(); pause().await; $v = \"c\".into(); });"],
        ..PLAIN
    },
    Feature {
        name: "interleaving",
        any: &[
            "{ let (mut c, mut d) = (a.clone(), b.clone()); both(async { $F pause().await; $F Outcome::Ok(()) }, async { let (mut a, mut b) = (c, d); $F Outcome::Ok(()) }); }",
        ],
        guards: &["both(async { if allowed(&$v) { pause().await; write(&$v); } }, async { if flip() { revoke(); } });"],
        scopes: &["both(async { let $n = $O; pause().await; }, async { $A });"],
        secrets: &[
            "{ let $n = RefCell::new($T); both(async { $n.replace(key()); pause().await; $n.replace(\"c\".into()); }, async { send(&$n.borrow()) }); }",
        ],
        ..PLAIN
    },
    Feature { name: IDENTITIES, ..PLAIN },
    Feature { name: RESULTS, ..PLAIN },
    Feature { name: ASYNC_INTERFACE, ..PLAIN },
    Feature { name: GUEST_CANCELS, ..PLAIN },
    Feature { name: GUEST_INTERLEAVES, ..PLAIN },
    Feature { name: GUEST_CATCHES, unwinds: true, ..PLAIN },
];
