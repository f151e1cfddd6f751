//! Picks out a dependency's impls by the words of their headers, so that most headers are never parsed.

use super::{CrateId, ItemId, Items};
use crate::syntax::{Token, ast};
use rustc_hash::FxHashMap;
use sysm_calculus::Name;

#[derive(Default)]
pub(super) struct WordIndex {
    /// How many of the crate's impls have been indexed.
    count: usize,
    /// The impls under each word that stands before their `for`.
    by_word: FxHashMap<Name, Vec<ItemId>>,
    /// Those that may have no trait.
    pub inherent: Vec<ItemId>,
    /// The other names that the crate's imports give to each name.
    pub renames: FxHashMap<Name, Vec<Name>>,
}

impl Items {
    /// The impls that may be of a trait of this name, under any name that the crate itself gives it.
    pub(super) fn impls_naming(&self, krate: CrateId, of_trait: Name) -> Vec<ItemId> {
        self.index_words(krate);
        let index = &self.state(krate).impls.borrow().words;
        let mut names = vec![of_trait];
        let mut next = 0;
        while let Some(name) = names.get(next) {
            let renames = index.renames.get(name).into_iter().flatten();
            names.extend(renames.filter(|rename| !names.contains(rename)).copied().collect::<Vec<_>>());
            next += 1;
        }
        let mut impls: Vec<ItemId> =
            names.iter().filter_map(|name| index.by_word.get(name)).flatten().copied().collect();
        impls.sort();
        impls.dedup();
        impls
    }

    pub(super) fn index_words(&self, krate: CrateId) {
        let impls = &mut *self.state(krate).impls.borrow_mut();
        let index = &mut impls.words;
        for &item in &impls.all[std::mem::replace(&mut index.count, impls.all.len())..] {
            let Some(ast::Item { kind: ast::ItemKind::Impl(definition), .. }) = &self[item].syntax else { continue };
            let header: &[Token] = definition.header.tokens();
            let is_for = |token: &Token| token.word() == "for";
            let before = &header[..header.iter().rposition(is_for).unwrap_or(0)];
            for word in before.iter().filter_map(Token::name) {
                index.by_word.entry(word).or_default().push(item);
            }
            // `for<'a>` names no type.
            if header.windows(2).all(|pair| !is_for(&pair[0]) || pair[1].is_punct(b'<')) {
                index.inherent.push(item);
            }
        }
    }
}
