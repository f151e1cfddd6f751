//! The formula that each monitor decides. It speaks of the whole trace, and of each thread `i` in it.

use super::{Comparison, Formula, Happening, Interval, Quantifier, Slot};
use crate::kernel::{Actions, Monitor, Needs, Table};
use crate::machine::{Relation, State, ThreadId, Value};
use crate::text::print_formula;
use crate::{Action, Builtin, Expr, Literal, Name, Op, Tag};

/// The one thing that a monitor sees and a trace does not is a comparison of digests, so no formula speaks of those.
pub fn formula(monitor: &Monitor) -> Formula {
    match monitor {
        Monitor::Never(action) => all("i u", !does(action, "i", "u")),
        Monitor::Between { action, open, close } => between(action, open, close),
        Monitor::Needs(needs) => guarded(needs),
        Monitor::Secret { source, sink } => secret(source, sink),
        Monitor::States(table) => states(table),
    }
}

/// The formula as text, with one label in place of each set of actions that is not empty.
pub fn describe(monitor: &Monitor, label: &dyn Fn(&Actions) -> String) -> String {
    let mut labelled = monitor.clone();
    let sets = match &mut labelled {
        Monitor::Never(action) => vec![action],
        Monitor::Between { action, open, close } => vec![action, open, close],
        Monitor::Needs(Needs { action, guard, blanket, until, .. }) => vec![action, guard, blanket, until],
        Monitor::Secret { source, sink } => vec![source, sink],
        Monitor::States(table) => table.actions.iter_mut().collect(),
    };
    for set in sets.into_iter().filter(|set| !set.is_empty()) {
        let name = label(set);
        *set = Actions::from_iter([Builtin::named(&name).map_or(Action::Named(Name::new(&name)), Action::from)]);
    }
    print_formula(&formula(&labelled), &|_| Name::default())
}

fn between(action: &Actions, open: &Actions, close: &Actions) -> Formula {
    let gathered = || vec![Slot::Gathered(var("xs"))];
    let closes = does_with(close, "i", "w", Vec::new())
        .or(does_with(close, "i", "w", gathered()))
        .or(does(close, "i", "w").and(Formula::Compare(Comparison::Equal, var("xs"), Expr::UNIT)));
    let follows = does(action, "i", "u").and(does_with(open, "i", "v", gathered())).and(before("v", "u"));
    all("i u v xs", follows.implies(some("w", closes.and(before("v", "w")).and(before("w", "u")))))
}

fn guarded(needs: &Needs) -> Formula {
    // With no `until`, a thread may rely on what succeeded before it was spawned.
    let in_force = |guard: &Actions, subjects: Vec<Slot>, also: Option<Formula>| {
        let (actor, variables, stands) = if needs.until.is_empty() {
            let moment = Expr::positional(Tag::Tuple, [var("j"), var("v")]);
            ("j", "v j", Formula::Holds(Relation::Inherits, var("i"), moment).at(var("u")))
        } else {
            let since = Interval { start: var("v"), includes_start: false, end: var("u"), includes_end: false };
            ("i", "v", Formula::On(Box::new(!happens(&needs.until, "i", vec![Slot::Rest], |_| {})), since))
        };
        let succeeded = does_with(guard, actor, "v", subjects).and(before("v", "u")).and(stands);
        some(variables, also.into_iter().fold(succeeded, Formula::and))
    };
    let mut allowed = in_force(&needs.guard, vec![Slot::Rest], None);
    if needs.same {
        let covers = Formula::Compare(Comparison::Part, var("y"), var("z"));
        let vouched = some("y", in_force(&needs.guard, among("y"), Some(covers)));
        let used =
            does_with(&needs.action, "i", "u", among("x")).and(Formula::Compare(Comparison::Leaf, var("x"), var("z")));
        allowed = allowed.and(all("x z", used.implies(vouched)));
    }
    if !needs.blanket.is_empty() {
        allowed = in_force(&needs.blanket, vec![Slot::Rest], None).or(allowed);
    }
    all("i u", does(&needs.action, "i", "u").implies(allowed))
}

fn secret(source: &Actions, sink: &Actions) -> Formula {
    let yields = happens(source, "j", vec![Slot::Rest], |happening| match happening.action {
        Action::Read(_) => happening.subjects = among("s"),
        _ => happening.result = Slot::Is(var("s")),
    });
    let is_given = happens(sink, "i", vec![Slot::Rest], |happening| happening.others = Some(among("x")));
    let reaches = happens(sink, "i", among("x"), |_| {}).or(is_given).at(var("u")).and(before("v", "u"));
    let is_clean = !Formula::Compare(Comparison::Contains, var("x"), var("s"));
    all("v j s", yields.at(var("v")).implies(all("u i x", reaches.implies(is_clean))))
}

/// First-order logic cannot follow a table by itself, so the formula reads the state that [`follow`] records.
fn states(table: &Table) -> Formula {
    let mut rows: Vec<usize> = table.transitions.iter().map(|transition| transition.to).collect();
    rows.retain(|row| *row != table.start);
    rows.sort_unstable();
    rows.dedup();
    let previous = || Expr::Op(Op::Sub, vec![var("u"), Expr::Literal(Literal::Int(1))]);
    let recorded = |row: &usize| Formula::Holds(Relation::Memory, var("i"), Expr::Literal(Literal::Int(*row as i64)));
    let named: Actions = table.actions.iter().flat_map(each).collect();
    let clauses = each(&named).map(|action| {
        let permits = |row: &&usize| after(table, **row, action).1;
        let allowed = if permits(&&table.start) {
            !either(rows.iter().filter(|row| !permits(row)).map(recorded))
        } else {
            either(rows.iter().filter(permits).map(recorded))
        };
        does(&Actions::from_iter([action]), "i", "u").implies(allowed.at(previous()))
    });
    all("i u", clauses.reduce(Formula::and).unwrap_or(Formula::Truth(true)))
}

/// Moves a thread through the table, and keeps its state in the shared memory under the thread's id.
pub fn follow(table: &Table, state: &mut State<'_>, thread: ThreadId, action: Action) {
    let row = match state.get(Relation::Memory, &thread.value()) {
        Some(Value::Literal(Literal::Int(row))) => row as usize,
        _ => table.start,
    };
    state.set(Relation::Memory, thread.value(), Some(Value::int(after(table, row, action).0 as i64)));
}

/// The state after an action, and whether each column that names it had a transition.
fn after(table: &Table, row: usize, action: Action) -> (usize, bool) {
    let columns = table.actions.iter().enumerate().filter(|(_, actions)| actions.contains(action));
    columns.fold((row, true), |(row, permitted), (column, _)| {
        let taken = table.transitions.iter().find(|transition| (transition.from, transition.action) == (row, column));
        taken.map_or((row, false), |transition| (transition.to, permitted))
    })
}

fn var(name: &str) -> Expr {
    Expr::Var(Name::new(name))
}

fn all(variables: &str, body: Formula) -> Formula {
    Formula::Quantified(Quantifier::All, variables.split(' ').map(Name::new).collect(), Box::new(body))
}

fn some(variables: &str, body: Formula) -> Formula {
    Formula::Quantified(Quantifier::Some, variables.split(' ').map(Name::new).collect(), Box::new(body))
}

fn either(options: impl Iterator<Item = Formula>) -> Formula {
    options.reduce(Formula::or).unwrap_or(Formula::Truth(false))
}

fn before(earlier: &str, later: &str) -> Formula {
    Formula::Compare(Comparison::Less, var(earlier), var(later))
}

fn among(name: &str) -> Vec<Slot> {
    vec![Slot::Rest, Slot::Is(var(name)), Slot::Rest]
}

fn each(actions: &Actions) -> impl Iterator<Item = Action> {
    actions.builtins.iter().map(Action::from).chain(actions.others.iter().copied())
}

fn happens(actions: &Actions, thread: &str, subjects: Vec<Slot>, refine: impl Fn(&mut Happening)) -> Formula {
    either(each(actions).map(|action| {
        let thread = Slot::Is(var(thread));
        let mut happening = Happening { action, thread, subjects: subjects.clone(), others: None, result: Slot::Any };
        refine(&mut happening);
        Formula::Happens(happening)
    }))
}

fn does_with(actions: &Actions, thread: &str, time: &str, subjects: Vec<Slot>) -> Formula {
    happens(actions, thread, subjects, |_| {}).at(var(time))
}

fn does(actions: &Actions, thread: &str, time: &str) -> Formula {
    does_with(actions, thread, time, vec![Slot::Rest])
}
