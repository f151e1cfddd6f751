//! Whether one pattern matches all that another does, judged by their text alone.

use sysm_calculus::Builtins;
use sysm_policy::{ItemPattern, Located, Pattern};

/// Whether it is a built-in action, or a group of them, that the patterns hold between them.
pub fn among_builtins(pattern: &Pattern, patterns: &[Located<Pattern>]) -> bool {
    let builtins = |pattern: &Pattern| match pattern {
        Pattern::Builtin { actions, .. } => Some(*actions),
        _ => None,
    };
    let all = patterns.iter().filter_map(|it| builtins(it)).fold(Builtins::NONE, |all, actions| all | actions);
    builtins(pattern).is_some_and(|actions| actions.without(all).is_empty())
}

type SameModule<'a> = &'a dyn Fn(&str, &str) -> bool;

/// Whether `wide` plainly matches all that `narrow` does.
pub fn covers(wide: &Pattern, narrow: &Pattern, same_module: SameModule) -> bool {
    let holds = |wide: &str, narrow: &str| path_covers(&segments(wide), &segments(narrow), same_module);
    match (wide, narrow) {
        (Pattern::Item(wide), Pattern::Item(narrow)) => {
            // A bare name may be a guest's name for one function, and not a crate.
            let same_kind = wide.path.contains("::") == narrow.path.contains("::");
            same_kind
                && holds(&wide.path, &narrow.path)
                && *wide == ItemPattern { path: wide.path.clone(), ..narrow.clone() }
        }
        (Pattern::Read { path: wide, success: a }, Pattern::Read { path: narrow, success: b }) => {
            a == b && holds(wide, narrow)
        }
        (Pattern::Write { path: wide }, Pattern::Write { path: narrow }) => holds(wide, narrow),
        _ => wide == narrow,
    }
}

/// Whether the pattern names this function, or something that holds it, by its defining path.
pub fn holds_function(pattern: &Pattern, function: &str) -> bool {
    matches!(pattern, Pattern::Item(item) if path_covers(&segments(&item.path), &segments(function), &|_, _| false))
}

fn segments(path: &str) -> Vec<&str> {
    path.split("::").collect()
}

fn path_covers(wide: &[&str], narrow: &[&str], same_module: SameModule) -> bool {
    // The numbers of segments of `narrow` that the segments of `wide` so far can stand for.
    let mut reached = vec![0];
    for &segment in wide {
        reached = match (segment, reached.first()) {
            ("**", Some(&first)) => (first..=narrow.len()).collect(),
            _ => {
                let fits =
                    |other: &&str| *other != "**" && (glob_covers(segment, other) || same_module(segment, other));
                reached.into_iter().filter(|&at| narrow.get(at).is_some_and(fits)).map(|at| at + 1).collect()
            }
        };
    }
    !reached.is_empty()
}

fn glob_covers(glob: &str, name: &str) -> bool {
    let mut parts = glob.split('*');
    let Some(rest) = name.strip_prefix(parts.next().unwrap_or_default()) else { return false };
    let Some(last) = parts.next_back() else { return rest.is_empty() };
    let rest = parts.try_fold(rest, |rest, part| rest.split_once(part).map(|(_, after)| after));
    rest.is_some_and(|rest| rest.ends_with(last))
}
