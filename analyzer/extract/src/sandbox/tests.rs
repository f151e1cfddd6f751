//! What is found of a sandbox, from a policy and a workspace written as text.

mod confine;
mod engines;

use crate::lower::{Focus, Program};
use std::{path::Path, rc::Rc};
use sysm_calculus::Span;
use sysm_policy::Policy;
use sysm_policy::sandbox::{Code, Condition, Origin, Sandbox};
use sysm_semantics::names::Items;
use sysm_semantics::types::Types;

/// The first sandbox, a line for each thing in it. Places are shown as the text that stands there.
fn describe(policy: &str, source: &str) -> Vec<String> {
    let policy = Policy::parse(Path::new("sysm.toml"), format!("version = 1\n{policy}")).unwrap();
    let types = Rc::new(Types::new(Rc::new(Items::from_text(source))));
    let crate::resolve::Resolution { resolved, sandboxes } = crate::resolve::resolve(&types, Some(&policy)).unwrap();
    let mut focus = Focus::default();
    super::focus(&sandboxes, &types.items, &mut focus);
    let program = Program::new(types, focus);
    let text = |span: Span| {
        let file = program.items().sources().file(span.file).unwrap();
        file.text()[span.start as usize..span.end as usize].lines().next().unwrap_or_default().to_owned()
    };
    let Sandbox { interfaces, grants, invocations, failures, assumptions, .. } =
        &super::discover(&program, &sandboxes, &resolved).0[0];
    let mut lines: Vec<String> = resolved.unmatched.iter().map(|it| format!("unmatched: {}", it.message)).collect();
    for interface in interfaces {
        let how = match (&interface.code, interface.origin) {
            (Code::Unseen(_), _) => "unseen",
            (_, Origin::Listed(_)) => "listed",
            (_, Origin::Registered(_)) => "registered",
            (_, Origin::HandedOver(_)) => "handed",
        };
        lines.push(format!("{how} {}: {}", interface.names.join("/"), interface.function));
    }
    lines.extend(grants.iter().map(|it| format!("grant {:?} perhaps {:?}: {}", it.actions, it.perhaps, it.function)));
    lines.extend(invocations.iter().map(|it| format!("invoked: {}", it.function)));
    for breach in failures {
        let rule = if breach.condition == Condition::Action { "action" } else { "interface" };
        lines.push(format!("confine/{rule} {}: {}", breach.subject, text(breach.span)));
    }
    lines.extend(assumptions.iter().map(|it| format!("assumed: {}", it.0)));
    lines
}

#[track_caller]
fn check(policy: &str, source: &str, expected: &[&str]) {
    assert_eq!(describe(policy, source), expected);
}
