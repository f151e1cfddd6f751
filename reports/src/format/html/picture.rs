//! Lays call paths out in columns, from the functions that start them to where they end.

use crate::{Step, format::text, model::fingerprint::without_modules};
use std::collections::{BTreeMap, BTreeSet, HashMap};

const MAX_PATHS: usize = 200;
/// A longer path keeps this many functions, from its two ends.
const MAX_FUNCTIONS: usize = 8;
const MAX_LABEL: usize = 44;

/// Sizes in pixels, for a 12 px monospace font.
const CHARACTER_WIDTH: f64 = 7.3;
const PADDING: usize = 8;
const NODE_HEIGHT: usize = 22;
const ROW_HEIGHT: usize = 28;
const COLUMN_GAP: usize = 36;

pub(super) struct Path<'a> {
    pub start: &'a str,
    pub steps: &'a [Step],
}

pub(super) struct Picture {
    pub title: String,
    pub paths: usize,
    pub left_out: usize,
    pub width: usize,
    pub height: usize,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

pub(super) struct Node {
    pub name: String,
    pub label: String,
    pub is_end: bool,
    pub x: usize,
    pub y: usize,
    pub width: usize,
    /// The numbers of the paths through it, with spaces between.
    pub paths: String,
}

pub(super) struct Edge {
    pub curve: String,
    /// Whether it stands for several calls.
    pub is_elided: bool,
    pub paths: String,
}

/// A function at its distance from the end of a path. Paths that end alike share nodes, and no edge skips a column.
type Key<'a> = (usize, &'a str);

impl Picture {
    pub(super) fn new(title: String, paths: &[Path]) -> Picture {
        let drawn = &paths[..paths.len().min(MAX_PATHS)];
        let mut through: BTreeMap<Key, BTreeSet<usize>> = BTreeMap::new();
        let mut links: BTreeMap<(Key, Key, bool), BTreeSet<usize>> = BTreeMap::new();
        let mut chains = Vec::new();
        for (number, path) in drawn.iter().enumerate() {
            let (chain, gap) = chain(path);
            for key in &chain {
                through.entry(*key).or_default().insert(number);
            }
            for pair in chain.windows(2) {
                links.entry((pair[1], pair[0], Some(pair[1].0) == gap)).or_default().insert(number);
            }
            chains.push(chain);
        }
        let (rows, height) = rows(chains);

        let columns = through.keys().map(|(distance, _)| distance + 1).max().unwrap_or(0);
        let mut widths = vec![0; columns];
        for key in through.keys() {
            let width = (label(*key).chars().count() as f64 * CHARACTER_WIDTH) as usize + 2 * PADDING;
            widths[key.0] = widths[key.0].max(width);
        }
        let left = |distance: usize| PADDING + widths[distance + 1..].iter().map(|it| it + COLUMN_GAP).sum::<usize>();
        let top = |key: &Key| PADDING + rows[key] * ROW_HEIGHT;

        let nodes = through.iter().rev().map(|(key, numbers)| Node {
            name: text::one_line(key.1),
            label: label(*key),
            is_end: key.0 == 0,
            x: left(key.0),
            y: top(key),
            width: widths[key.0],
            paths: spaced(numbers),
        });
        let edges = links.iter().map(|((from, to, is_elided), numbers)| {
            let (x1, x2) = (left(from.0) + widths[from.0], left(to.0));
            let (y1, y2) = (top(from) + NODE_HEIGHT / 2, top(to) + NODE_HEIGHT / 2);
            let middle = x1.midpoint(x2);
            let curve = format!("M{x1} {y1}C{middle} {y1} {middle} {y2} {x2} {y2}m-6 -3l6 3l-6 3");
            Edge { curve, is_elided: *is_elided, paths: spaced(numbers) }
        });
        let mut nodes = Vec::from_iter(nodes);
        nodes.sort_by_key(|node| (node.y, node.x));
        Picture {
            title,
            paths: paths.len(),
            left_out: paths.len() - drawn.len(),
            width: widths.iter().map(|width| width + COLUMN_GAP).sum::<usize>().saturating_sub(COLUMN_GAP)
                + 2 * PADDING,
            height: height * ROW_HEIGHT + 2 * PADDING,
            nodes,
            edges: edges.collect(),
        }
    }
}

/// A path's nodes from its end to its start, and the distance of the one after which functions were left out.
fn chain<'a>(path: &Path<'a>) -> (Vec<Key<'a>>, Option<usize>) {
    let mut functions: Vec<&str> = [path.start].into_iter().chain(path.steps.iter().map(|it| &*it.function)).collect();
    // A closure is drawn as the function that it is written in.
    functions.iter_mut().for_each(|function| *function = function.split("::{").next().unwrap_or_default());
    functions.retain(|function| !function.is_empty());
    functions.dedup();
    let (first, skipped, last) = text::ends(&functions, MAX_FUNCTIONS);
    let end = path.steps.last().map(|step| &*step.message);
    let names = end.into_iter().chain(first.iter().chain(last).rev().copied());
    (names.enumerate().collect(), (skipped > 0).then_some(last.len() + 1))
}

/// Gives each node a row, and returns how many there are. Sorting by their ends puts paths that merge side by side.
fn rows<'a>(mut chains: Vec<Vec<Key<'a>>>) -> (HashMap<Key<'a>, usize>, usize) {
    chains.sort();
    let mut rows = HashMap::new();
    let mut next = 0;
    for chain in chains {
        let before = rows.len();
        for key in chain {
            rows.entry(key).or_insert(next);
        }
        next += usize::from(rows.len() > before);
    }
    (rows, next)
}

fn label((distance, name): Key) -> String {
    let label = match distance {
        0 => name.strip_prefix("calls ").unwrap_or(name).replace(", which performs", ":").replace('`', ""),
        _ => {
            let name = without_modules(name);
            let method =
                name.strip_prefix('<').and_then(|it| Some((it.split_once(" as ")?.0, it.rsplit_once(">::")?.1)));
            method.map_or(name.clone(), |(owner, method)| format!("{owner}::{method}"))
        }
    };
    text::clipped(&text::one_line(&label), MAX_LABEL)
}

fn spaced(numbers: &BTreeSet<usize>) -> String {
    numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
}
