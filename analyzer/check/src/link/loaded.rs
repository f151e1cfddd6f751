//! Eq: what calls of loaded code are taken to do, where an identity says so.

use super::{
    Linker, Synthetic,
    build::{Sequence, any, if_tagged, payload},
    hooks::Site,
};
use crate::policy::Identity;
use sysm_calculus::{Builtin, Comp, Expr, Span, Tag};
use sysm_extract::lower::{DefInfo, DefKind, Held, Shape, Usage};
use sysm_semantics::types::{Ty, TyKind};

impl Linker<'_> {
    /// The identities that give loaded code a type under this invariant, by position.
    fn identities(&self) -> impl Iterator<Item = (usize, &Identity)> {
        let applies = |(_, identity): &(usize, &Identity)| {
            let kept = |invariant| identity.keeps.contains(&invariant);
            match self.invariant {
                Some(invariant) => identity.known.is_some() || kept(invariant),
                // An identity is about the loads of trusted code, not about what the identified code then does.
                None => self.plan.is_identity(),
            }
        };
        self.resolved.identities.iter().enumerate().filter(applies)
    }

    fn outputs(&self, identity: &Identity) -> Vec<Ty> {
        identity.load.calls.iter().map(|call| self.program.info(self.program.root(call.function)).output).collect()
    }

    /// The identity whose loads can give this definition its receiver.
    pub(super) fn identity_of(&self, info: &DefInfo, is_native: bool) -> Option<usize> {
        let is_loaded = |identity: &Identity| self.can_load(identity, info, is_native);
        self.identities().find(|(_, identity)| is_loaded(identity)).map(|(at, _)| at)
    }

    fn can_load(&self, identity: &Identity, info: &DefInfo, is_native: bool) -> bool {
        (is_native && identity.load.builtins.contains(Builtin::CodeLoad))
            || matches!(info.kind, DefKind::Open(ty, _) if
                self.outputs(identity).into_iter().any(|output| self.program.holds(output).contains(&Held::Dynamic(ty))))
    }

    /// A call of a type that only loads give. Where several identities load that type, the receiver's mark decides, and
    /// code with no mark has no type.
    pub(super) fn call_of_loaded_type(&self, site: &Site<'_>, at: usize) -> Comp {
        let loads = |identity: &Identity| self.can_load(identity, site.info, false);
        if self.resolved.identities.iter().filter(|identity| loads(identity)).count() < 2 {
            return self.loaded_call(site, at, None);
        }
        let rivals = self.identities().filter(|(_, identity)| loads(identity));
        rivals.fold(self.own_body(site), |others, (at, _)| self.loaded_call(site, at, Some(others)))
    }

    /// `others` is what happens when the receiver is not loaded code, if the adversary can supply that type too.
    pub(super) fn loaded_call(&self, site: &Site<'_>, at: usize, others: Option<Comp>) -> Comp {
        let (identity, program) = (&self.resolved.identities[at], self.program);
        let is_kept = self.invariant.is_none_or(|invariant| identity.keeps.contains(&invariant));
        let known = identity.known.filter(|_| !is_kept).map(|known| program.entry(program.root(known)));
        let call = match (known, site.info.kind) {
            (Some(known), DefKind::Open(_, usage @ (Usage::Call | Usage::Method(_)))) => {
                let known_info = program.info(known);
                match (usage, known_info.implements) {
                    (Usage::Method(method), Some(implemented)) if method != implemented => {
                        return others.unwrap_or_else(|| self.own_body(site));
                    }
                    _ => {
                        let receivers = usize::from(known_info.params.len() < site.params.len());
                        let equal = self.synthetic(Synthetic::Identified(known, at));
                        Comp::call(equal, site.params[receivers..].to_vec(), Span::NOWHERE)
                    }
                }
            }
            _ => Comp::call(
                self.synthetic(Synthetic::Keeping(at, site.params.len())),
                site.params.to_vec(),
                Span::NOWHERE,
            ),
        };
        let (Some(others), Some(receiver)) = (others, site.params.first().zip(site.info.params.first())) else {
            return call;
        };
        let mut steps = Sequence::default();
        let object = steps.load("object", receiver.0.clone(), program.indirections(receiver.1.ty));
        steps.end(if_tagged(object, loaded_tag(identity), call, others))
    }

    /// Marks the trait object or function pointer that a load returns as loaded code.
    pub(super) fn loading(&self, site: &Site<'_>, body: Comp) -> Comp {
        let identity = self.loaded_by(site.info);
        let (Some(identity), DefKind::Function | DefKind::Library) = (identity, site.info.kind) else { return body };
        let mut steps = Sequence::default();
        let result = steps.bind("result", body);
        steps.end(self.tagged(&result, site.info.output, loaded_tag(identity)))
    }

    pub(super) fn is_load(&self, info: &DefInfo) -> bool {
        self.loaded_by(info).is_some()
    }

    /// Once one identity gives loaded code a type, each marks its own, so that no other's code is taken for it.
    fn loaded_by(&self, info: &DefInfo) -> Option<&Identity> {
        self.identities().next()?;
        self.resolved
            .identities
            .iter()
            .find(|identity| identity.load.calls.iter().any(|call| Some(call.function) == info.item))
    }

    fn tagged(&self, result: &Expr, ty: Ty, tag: Tag) -> Comp {
        let unchanged = Comp::ret(result.clone());
        let (wrapper, inner) = match (ty.kind(), self.program.shape(ty)) {
            (TyKind::Dyn(_) | TyKind::FnPtr(..), _) => {
                let mut steps = Sequence::default();
                let code = steps.bind("code", any(vec![result.clone()], Vec::new()));
                return steps.end(Comp::ret(Expr::positional(tag, [code])));
            }
            (TyKind::Adt(_, args), Shape::Result(_)) => (Tag::named("Ok"), args.at(0)),
            (TyKind::Adt(_, args), Shape::Option(_)) => (Tag::named("Some"), args.at(0)),
            (TyKind::Adt(item, args), _)
                if ["Box", "Rc", "Arc"].contains(&self.program.items()[item].name.as_str()) =>
            {
                return self.tagged(result, args.at(0), tag);
            }
            _ => return unchanged,
        };
        let mut steps = Sequence::default();
        let value = steps.bind("loaded", self.tagged(&payload(result), inner, tag));
        if_tagged(result.clone(), wrapper, steps.end(Comp::ret(Expr::positional(wrapper, [value]))), unchanged)
    }
}

fn loaded_tag(identity: &Identity) -> Tag {
    Tag::named(&format!("loaded by {}", identity.name))
}
