//! Links calls of loaded code to what an identity says that code is, and finds who may have loaded it. Eq needs both.
//!
//! ```ignore
//! load(code)();       // its caller was seen to load it
//! (self.service)();   // any function that can store what it loads may have loaded it
//! ```

use super::build::{Sequence, any, comp, if_tagged, payload};
use super::{Deferred, Instrumentation, Linker, Synthetic, Wrapped};
use crate::Checker;
use sysm_calculus::frontend::{DefInfo, DefKind, Mention, Mentioned, Shape, Usage};
use sysm_calculus::{Action, Builtin, Comp, CompKind, DefId, Expr, Name, Tag, Unseen, walk::reachable};
use sysm_kernel::{Loaded, Property};
use sysm_policy::Identity;

/// Stands under the tag of an identity, where only a load puts it. A test of an unknown value cannot settle both.
const SEEN: &str = "seen to be loaded";

impl Linker<'_> {
    /// The identities that give loaded code a type under this property, by position.
    fn identities(&self) -> impl Iterator<Item = (usize, &Identity)> {
        self.checker.resolved.identities.iter().enumerate().filter(|(_, identity)| {
            match self.instrumentation.property {
                Property::Invariant(invariant) => identity.known.is_some() || identity.keeps.contains(&invariant),
                // An identity is about the loads of trusted code, not about what the identified code then does.
                Property::Identity(_) => true,
                Property::Unstated => false,
            }
        })
    }

    /// The identity whose loads can give this definition its receiver.
    pub(super) fn identity_of(&self, def: DefId, info: &DefInfo, is_native: bool) -> Option<usize> {
        let is_loaded = |identity: &Identity| {
            (is_native && identity.load.builtins.contains(Builtin::CodeLoad)) || self.can_load(identity, def, info)
        };
        self.identities().find(|(_, identity)| is_loaded(identity)).map(|(at, _)| at)
    }

    fn can_load(&self, identity: &Identity, def: DefId, info: &DefInfo) -> bool {
        let returns_it = |function| self.frontend.may_return(self.frontend.root(function), def);
        matches!(info.kind, DefKind::Open(_)) && identity.load.calls.iter().any(|call| returns_it(call.function))
    }

    /// A call of a type that only loads give. Where several identities load that type, the receiver's tag decides, and
    /// code with no tag has no type.
    pub(super) fn call_of_loaded_type(&self, wrapped: &Wrapped<'_>, identity: usize) -> Comp {
        let loads = |identity: &Identity| self.can_load(identity, wrapped.def, &wrapped.info);
        if self.checker.resolved.identities.iter().filter(|identity| loads(identity)).count() < 2 {
            return self.loaded_call(wrapped, identity, None);
        }
        let untyped = self.call(Synthetic::Body(wrapped.def), wrapped.params);
        let possible = self.identities().filter(|(_, identity)| loads(identity));
        possible.fold(untyped, |others, (identity, _)| self.loaded_call(wrapped, identity, Some(others)))
    }

    /// `others` is what happens when the receiver is not loaded code, if something else can supply that type too.
    pub(super) fn loaded_call(&self, wrapped: &Wrapped<'_>, at: usize, others: Option<Comp>) -> Comp {
        let identity = &self.checker.resolved.identities[at];
        let is_promised =
            !matches!(self.instrumentation.property, Property::Invariant(it) if !identity.keeps.contains(&it));
        let known = match (identity.known.filter(|_| !is_promised), wrapped.info.kind) {
            (Some(known), DefKind::Open(usage @ (Usage::Call | Usage::Method(_)))) => {
                let known = self.checker.entry(known);
                if matches!((usage, self.frontend.info(known).implements), (Usage::Method(it), Some(own)) if it != own)
                {
                    let unseen =
                        Unseen::anything(Name::new("it calls a method of loaded code that `known` does not name"));
                    return others.unwrap_or_else(|| comp(CompKind::Unknown(unseen.into(), wrapped.params.to_vec())));
                }
                Some(known)
            }
            _ => None,
        };
        let has_extra_receiver =
            known.is_some_and(|it| self.frontend.signature(it).params.len() < wrapped.params.len());
        let arguments = &wrapped.params[usize::from(has_extra_receiver)..];
        let call = |is_own| match self.is_identity() {
            true => self.call(Synthetic::LoadsNothing { identity: at, arity: arguments.len() }, arguments),
            false => self.call(Synthetic::Loaded { identity: at, known, is_own }, arguments),
        };
        let mut steps = Sequence::default();
        let object = wrapped.content(0, &mut steps);
        let tagged = if_tagged(payload(&object), Tag::named(SEEN), call(true), call(false));
        steps.end(if_tagged(object, loaded_tag(identity), tagged, others.unwrap_or_else(|| call(false))))
    }

    /// Tags the trait object or function pointer that a load returns as loaded code.
    pub(super) fn loading(&self, wrapped: &Wrapped<'_>, body: Comp) -> Comp {
        let (Some(identity), DefKind::Function | DefKind::Library) = (self.loaded_by(&wrapped.info), wrapped.info.kind)
        else {
            return body;
        };
        let mut steps = Sequence::default();
        let result = steps.bind("result", body);
        steps.end(tagged(&result, &wrapped.signature.output, loaded_tag(identity)))
    }

    /// Once one identity gives loaded code a type, each tags its own, so that no other's code is taken for it.
    pub(super) fn loaded_by(&self, info: &DefInfo) -> Option<&Identity> {
        self.identities().next()?;
        let mut identities = self.checker.resolved.identities.iter();
        identities.find(|identity| identity.load.calls.iter().any(|call| Some(call.function) == info.item))
    }

    /// A library's loads by path load whatever the file holds by then, which no check has seen.
    pub(super) fn loads_by_path(&self, def: DefId, info: &DefInfo, acts: &[Action]) -> bool {
        self.is_identity()
            && info.kind == DefKind::Library
            && acts.contains(&Builtin::CodeLoad.into())
            && !self.frontend.signature(def).params.iter().any(|param| param.is_bytes && !param.is_file)
    }

    pub(super) fn loaded(&self, identity: usize, known: Option<DefId>, is_own: bool) -> Loaded {
        let other_loaders = (!is_own).then(|| self.checker.escaping_loaders(identity));
        Loaded { identity: Property::Identity(identity), known, other_loaders }
    }
}

impl Checker<'_> {
    /// The entry points that may load code of an identity, and leave it where another function finds it.
    pub(crate) fn escaping_loaders(&self, identity: usize) -> Vec<DefId> {
        let (instrumentation, frontend) = (Instrumentation::of_identity(self, identity), self.frontend);
        let linker = Linker::new(self, &instrumentation, Deferred::default());
        let interpreter = linker.interpreter();
        let is_global_code = |mention: &Mention| match mention.what {
            Mentioned::Static(item) => frontend.signature(frontend.root(item)).may_pass_code,
            Mentioned::Const(initializer) => frontend.signature(initializer).may_pass_code,
            _ => false,
        };
        let escapes = |&def: &DefId| {
            let below = || reachable([def], |def| frontend.notes(def).callees.to_vec()).into_iter();
            frontend.signature(def).may_pass_code
                || !interpreter.adversaries(def).is_empty()
                || below().any(|def| frontend.notes(def).mentions.iter().any(is_global_code))
        };
        let listed = self.resolved.identities[identity].functions.iter().flatten();
        let trusted = listed.chain(&self.loaders[identity]).map(|function| self.entry(*function));
        let mut loaders: Vec<DefId> =
            trusted.chain(self.sandbox_ids().flat_map(|id| linker.members(id).concat())).collect();
        loaders.sort();
        loaders.dedup();
        loaders.retain(|def| interpreter.may_fail(*def) && (self.source(*def).is_none() || escapes(def)));
        loaders
    }
}

fn tagged(result: &Expr, shape: &Shape, tag: Tag) -> Comp {
    let (unchanged, mut steps) = (Comp::ret(result.clone()), Sequence::default());
    let (wrapper, inner) = match shape {
        Shape::Code => {
            let code = steps.bind("code", any(vec![result.clone()], Vec::new()));
            return steps.end(Comp::ret(Expr::positional(tag, [Expr::positional(Tag::named(SEEN), [code])])));
        }
        Shape::Result(inner) => (Tag::named("Ok"), inner),
        Shape::Option(inner) => (Tag::named("Some"), inner),
        _ => return unchanged,
    };
    let value = steps.bind("loaded", tagged(&payload(result), inner, tag));
    if_tagged(result.clone(), wrapper, steps.end(Comp::ret(Expr::positional(wrapper, [value]))), unchanged)
}

fn loaded_tag(identity: &Identity) -> Tag {
    Tag::named(&format!("loaded by {}", identity.name))
}
