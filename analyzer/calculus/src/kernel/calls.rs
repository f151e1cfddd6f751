//! The rules that use the type of one definition in another: SeqE, App, Comp, Confine and Eq.

use super::{
    footprint::Bearing,
    join::merge,
    judgment::{Call, Meaning, Premise, Rule},
    outcome::{boundary, leave_secrets},
    passing::{Detail, Passing},
    rules::Deriver,
    sight::{Look, SIGHT},
    state::{Flow, State},
    value::{Node, Value},
};
use crate::{Blind, DefId, Definition, Expr, Name, Span, Tag};

/// About how much of a result a type describes.
const RESULT_SIZE: u32 = 32;
/// To use one outcome of a callee costs about as much as this many steps.
const CALL_STEPS: usize = 4;
/// Confine gives up past this many states between the adversary's calls.
const MAX_BOUNDARIES: usize = 256;

impl Deriver<'_> {
    /// The outcomes of a goal.
    pub fn definition(&mut self, call: &Call) -> Vec<Flow> {
        let mut state = call.state.clone();
        let arguments = std::mem::take(&mut state.env);
        let (footprint, bearing) = self.kernel.footprint(call.def);
        let matters = matches!(bearing, Bearing::Clouds | Bearing::Threatens);
        match &footprint.meaning {
            Meaning::Adversary(interface) if matters => self.confine(interface, state),
            Meaning::Identified(known) => self.eq(*known, &arguments, state),
            Meaning::Term(definition) if bearing == Bearing::Clouds && call.sight == 0 => {
                self.skim(definition, footprint.reach(), &arguments, state)
            }
            Meaning::Term(definition) if matters || call.sight > 0 => self.comp_(definition, arguments, state),
            Meaning::Unknown(reason) => vec![self.unseen(*reason, &arguments, Span::NOWHERE, state)],
            _ => vec![self.silent(&arguments, state)],
        }
    }

    /// Comp, under the definition's parameters.
    fn comp_(&mut self, definition: &Definition, arguments: Vec<Value>, mut state: State) -> Vec<Flow> {
        self.uses(Rule::Comp);
        match &definition.body {
            Expr::Comp(body) if definition.params.len() == arguments.len() => {
                self.scope.clone_from(&definition.params);
                state.env = arguments;
                let mut flows = self.comp(body, vec![state]);
                flows.iter_mut().for_each(|flow| flow.state.env.clear());
                let mut flows = merge(flows, self.monitor, &self.symbols);
                // Where origins matter, so does which field holds what.
                for flow in flows.iter_mut().filter(|_| !self.symbols.follows_origins) {
                    flow.value = flow.state.pruned(&flow.value, RESULT_SIZE, &self.symbols);
                }
                flows
            }
            _ => {
                let reason = Name::new("a function is given the wrong number of arguments");
                vec![self.unseen(reason, &arguments, Span::NOWHERE, state)]
            }
        }
    }

    pub fn seq_e(&mut self, expr: &Expr, span: Span, state: State) -> Vec<Flow> {
        self.uses(Rule::SeqE);
        let suspended = self.value(expr, &state);
        self.each(state.options(&suspended), |deriver, option| match option.node() {
            Node::Record(Tag::Code(def), arguments) => {
                let arguments: Vec<Value> = arguments.iter().map(|(_, argument)| argument.clone()).collect();
                deriver.app(*def, &arguments, span, &state)
            }
            _ => deriver.conf_sub(&option, span, state.clone()),
        })
    }

    pub fn app(&mut self, def: DefId, arguments: &[Value], span: Span, state: &State) -> Vec<Flow> {
        let footprint = self.kernel.footprint(def).0;
        let sight = match self.look_at(&footprint, state) {
            Look::Into(sight) => sight,
            Look::Away => return vec![self.silent(arguments, state.clone())],
            Look::Over => return vec![self.pass_over(footprint.reach().unseen, arguments, span, state.clone())],
        };
        if matches!(footprint.meaning, Meaning::Adversary(_)) {
            // The interface may be given the same state that this function was.
            let mut state = state.clone();
            leave_secrets(&state.clone(), &mut state);
            let flows = self.instance(def, &[], span, &state, SIGHT);
            return flows.into_iter().map(|flow| self.silent(arguments, flow.state)).collect();
        }
        self.instance(def, arguments, span, state, sight)
    }

    /// App: asks for the callee's type at the most precise goal that is affordable, and substitutes.
    fn instance(&mut self, def: DefId, arguments: &[Value], span: Span, state: &State, sight: u8) -> Vec<Flow> {
        self.uses(Rule::App);
        let (footprint, bearing) = self.kernel.footprint(def);
        let matters = bearing != Bearing::Silent;
        let mut detail = if matters || footprint.outline.masks { Detail::Constants } else { Detail::Shapes };
        if sight == 0 {
            detail = Detail::Nothing;
        }
        let (passing, goal) = loop {
            let mut passing = Passing::new(state, self.monitor, detail, matters)
                .following_origins(self.symbols.follows_origins)
                .meeting_adversary(self.is_adversary || footprint.reach().meets_adversary);
            let goal = passing.goal(def, arguments, sight);
            detail = match detail {
                Detail::Nothing => break (passing, goal),
                _ if self.oracle.affords(&goal) => break (passing, goal),
                Detail::Constants => Detail::Shapes,
                Detail::Shapes => Detail::Nothing,
            };
        };
        let assumed = self.oracle.type_of(&goal);
        let guess = self.guess.or(state.watch.doubt.filter(|_| goal.call().state.watch.doubt.is_none()));
        self.found.is_lost |= !matches!(footprint.meaning, Meaning::Adversary(_)) && self.oracle.is_lost(&goal);
        self.steps += CALL_STEPS * assumed.0.len();
        let premise = Premise { goal, assumed: assumed.clone(), span, guess, after: None };
        if !self.found.premises.iter().rev().take(64).any(|own| *own == premise) {
            self.found.premises.push(premise);
        }
        self.each(assumed.0.iter().collect(), |deriver, outcome| {
            passing.resume(outcome, &deriver.symbols).into_iter().collect()
        })
    }

    /// A call that cannot move the monitor.
    pub fn silent(&mut self, arguments: &[Value], mut state: State) -> Flow {
        let statics: Vec<Value> = state.stains.iter().filter(|stain| stain.is_older_than(0)).cloned().collect();
        let value = self.anything(&statics, arguments, &mut state);
        state.with(value)
    }

    fn unseen(&mut self, reason: Name, arguments: &[Value], span: Span, mut state: State) -> Flow {
        let value = self.unknown(&Blind::wholly(reason), arguments, span, &mut state);
        state.with(value)
    }

    /// Conf-sub: a computation that came from the adversary has the adversary's type.
    fn conf_sub(&mut self, suspended: &Value, span: Span, state: State) -> Vec<Flow> {
        let given = std::slice::from_ref(suspended);
        match self.kernel.definitions.adversary() {
            Some(adversary) => {
                self.uses(Rule::ConfSub);
                self.app(adversary, given, span, &state)
            }
            None => vec![self.unseen(Name::new("a computation of unknown origin is run"), given, span, state)],
        }
    }

    /// Confine: the states that calls of the interface cannot leave, in any order. Where one of its functions calls
    /// back into the adversary, that call has this same rule as its premise, in the state that holds there.
    fn confine(&mut self, interface: &[DefId], start: State) -> Vec<Flow> {
        self.uses(Rule::Confine);
        let mut boundaries = vec![(start, None)];
        let mut at = 0;
        while let Some((before, cause)) = boundaries.get(at).cloned() {
            at += 1;
            for function in interface {
                let (first, arguments) =
                    (self.found.premises.len(), self.kernel.arguments(*function, &before, &self.symbols));
                let ends =
                    self.instance(*function, &arguments, Span::NOWHERE, &before, self.kernel.first_sight(*function));
                self.found.premises[first..].iter_mut().for_each(|premise| premise.after = cause);
                for end in ends {
                    let after = boundary(&before, &end.state, self.monitor);
                    if !boundaries.iter().any(|(known, _)| is_no_news(&after, known)) {
                        boundaries.push((after, Some(first).filter(|first| *first < self.found.premises.len())));
                    }
                }
            }
            if boundaries.len() > MAX_BOUNDARIES {
                self.give_up("the adversary can bring about too many states", Span::NOWHERE);
                break;
            }
        }
        boundaries.into_iter().map(|(state, _)| state.with(Value::unit())).collect()
    }

    /// Eq: code that is equal to known code has its type.
    fn eq(&mut self, known: DefId, arguments: &[Value], state: State) -> Vec<Flow> {
        self.uses(Rule::Eq);
        self.app(known, arguments, Span::NOWHERE, &state)
    }
}

/// A state in doubt adds nothing to the same state, in doubt or not.
fn is_no_news(new: &State, known: &State) -> bool {
    let mut new = new.clone();
    if new.watch.doubt.is_some() {
        new.watch.doubt = known.watch.doubt;
    }
    new == *known
}
