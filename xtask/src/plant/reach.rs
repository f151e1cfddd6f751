//! Which bodies of a crate each function under obligation reaches.

use super::source::{Body, Source};
use super::subject::{Call, Root};
use crate::oracle::{callee::Callee, compiler};
use std::collections::{BTreeMap, BTreeSet};
use std::{fs, path::Path};

/// An index into [`Code::bodies`].
pub type BodyId = usize;
type Edges = Vec<BTreeSet<BodyId>>;

pub struct Code {
    pub sources: BTreeMap<String, Source>,
    /// Each with its file.
    pub bodies: Vec<(String, Body)>,
    pub calls: Vec<Call>,
    /// The calls that are known to go there.
    certain: Edges,
    /// These and all that dispatch or a guess may send there.
    possible: Edges,
}

impl Code {
    /// A function's path is learnt from a call in it, so one that calls nothing is found only if it is under obligation.
    pub fn read(folder: &Path, calls: Vec<Call>, asks_rustc: bool) -> anyhow::Result<Code> {
        // A file outside the copy must never be changed.
        let is_inside = |file: &&String| Path::new(file).is_relative() && !file.contains("..");
        let files: BTreeSet<&String> = calls.iter().map(|call| &call.file).filter(is_inside).collect();
        let read = |file: &String| Some((file.clone(), Source::new(fs::read_to_string(folder.join(file)).ok()?)));
        let sources: BTreeMap<String, Source> = files.into_iter().filter_map(read).collect();
        let bodies = sources.iter().flat_map(|(file, it)| it.bodies().into_iter().map(|body| (file.clone(), body)));
        let bodies: Vec<(String, Body)> = bodies.collect();
        let none = vec![BTreeSet::new(); bodies.len()];
        let mut code = Code { sources, bodies, calls, certain: none.clone(), possible: none };

        let paths = code.paths();
        let (mut certain, mut possible) = (Vec::new(), Vec::new());
        for call in &code.calls {
            for &target in call.targets.iter().filter_map(|target| paths.get(target.as_str())) {
                let edges: Vec<_> = code.around(&call.file, call.line).map(|caller| (caller, target)).collect();
                certain.extend(edges.iter().filter(|_| call.resolution == "exact" && !asks_rustc));
                possible.extend(edges);
            }
        }
        if asks_rustc {
            certain = code.edges_of_rustc(folder, &paths)?;
        }
        for &(caller, target) in &certain {
            code.certain[caller].insert(target);
        }
        for (caller, target) in possible.into_iter().chain(certain) {
            code.possible[caller].insert(target);
        }
        Ok(code)
    }

    /// Leaves out a path that several bodies have, as the impls of one trait for `A<B>` and `A<C>` do.
    fn paths(&self) -> BTreeMap<&str, BodyId> {
        let mut paths: BTreeMap<&str, BTreeSet<BodyId>> = BTreeMap::new();
        for call in &self.calls {
            let is_caller = |id: &BodyId| call.caller.rsplit("::").next() == Some(&self.bodies[*id].1.name);
            paths.entry(&call.caller).or_default().extend(self.around(&call.file, call.line).filter(is_caller));
        }
        let unique = paths.into_iter().filter(|(_, bodies)| bodies.len() == 1);
        unique.filter_map(|(path, bodies)| Some((path, *bodies.first()?))).collect()
    }

    fn edges_of_rustc(&self, folder: &Path, paths: &BTreeMap<&str, BodyId>) -> anyhow::Result<Vec<(BodyId, BodyId)>> {
        let functions: Vec<(Callee, BodyId)> = paths.iter().map(|(path, id)| (Callee::parse(path), *id)).collect();
        let mut edges = Vec::new();
        for call in compiler::calls(folder)? {
            let is_target = |it: &Callee| call.callee.may_be(it) && call.callee.self_type == it.self_type;
            let mut targets = functions.iter().filter(|(function, _)| is_target(function));
            if let (Some(&(_, target)), None) = (targets.next(), targets.next()) {
                edges.extend(self.around(&call.file, *call.lines.start()).map(|caller| (caller, target)));
            }
        }
        Ok(edges)
    }

    /// The bodies that hold this line, outermost first.
    pub fn around(&self, file: &str, line: u32) -> impl Iterator<Item = BodyId> {
        let first = self.bodies.partition_point(|(it, _)| it.as_str() < file);
        let in_file = (first..self.bodies.len()).take_while(move |&id| self.bodies[id].0 == file);
        in_file.filter(move |&id| self.bodies[id].1.lines.contains(&line))
    }

    fn body_of(&self, root: &Root) -> Option<BodyId> {
        let name = root.function.rsplit("::").next()?;
        let starts_there = |body: &Body| body.name == name && *body.lines.start() == root.line;
        self.around(&root.file, root.line).find(|&id| starts_there(&self.bodies[id].1))
    }

    pub fn certainly_reached(&self, root: &Root) -> BTreeSet<BodyId> {
        closure(self.body_of(root), &self.certain)
    }

    pub fn possibly_reached(&self, root: &Root) -> BTreeSet<BodyId> {
        closure(self.body_of(root), &self.possible)
    }
}

fn closure(start: Option<BodyId>, edges: &Edges) -> BTreeSet<BodyId> {
    let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(start));
    while let Some(body) = pending.pop() {
        if reached.insert(body) {
            pending.extend(&edges[body]);
        }
    }
    reached
}
