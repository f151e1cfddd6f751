//! The keys of each table of a policy. The parser refuses any other, and the JSON Schema for editors is made of them.
//!
//! The parser is the authority, and refuses more than the schema does. `schemars` is not used, since it describes
//! types that serde reads, and the policy is not read by serde.

use serde_json::{Map, Value, json};
use sysm_calculus::Builtin;

/// A key, the schema of its value, and what an editor shows for it.
pub(crate) type Key = (&'static str, fn() -> Value, &'static str);

pub(crate) const POLICY: &[Key] = &[
    ("version", || json!({ "const": 1 }), "The version of the policy's format."),
    ("actions", || map_of(actions()), "Names for groups of patterns."),
    ("sandbox", || map_of(table(SANDBOX, &[])), "Untrusted code and what it may call."),
    ("invariant", || map_of(invariant()), "What must hold on every path."),
    ("identity", || map_of(table(IDENTITY, &[])), "Code must be identified before it is loaded."),
    ("engine", || map_of(table(ENGINE, &[])), "Describes an engine, or adds to a built-in one."),
    ("assume", || map_of(actions()), "These functions perform these actions, whatever their source says."),
    ("allow", || one_or_more(table(ALLOW, &["rule", "reason"])), "Exceptions."),
];

pub(crate) const SANDBOX: &[Key] = &[
    ("untrusted", strings, "Traits, parameters, modules, crates or functions that are not trusted."),
    ("engine", string, "The engine that runs the guests, such as `wasmtime` or `rhai`."),
    ("interfaces", actions, "The whitelist: patterns, built-in actions and names that guests use."),
    ("within", strings, "Only the registrations, grants and invocations in this code count."),
];

pub(crate) const INVARIANT: &[Key] = &[
    ("description", string, "What the invariant is for."),
    ("level", level, "The level of its findings."),
    ("within", strings, "The sandboxes and trusted functions that must keep it; by default every sandbox."),
    ("never", actions, "These actions do not happen."),
    ("between", pair_of_actions, "`never` applies only after the first of these and before the second."),
    ("every", actions, "Each of these actions needs a guard."),
    ("needs", actions, "One of these must have succeeded first."),
    ("same", boolean, "The guard must have vouched for each subject of the action."),
    ("until", actions, "These end a guard's effect."),
    ("secret", actions, "The results of these are secret."),
    ("never-reaches", actions, "No argument of these holds, or was computed from, a secret."),
    ("except-through", actions, "The results of these are not secret."),
    ("start", string, "The first state."),
    ("states", || map_of(map_of(string())), "For each state, the actions that it allows and where each leads."),
];

pub(crate) const IDENTITY: &[Key] = &[
    ("description", string, "What the identity is for."),
    ("load", actions, "The actions that load code; by default `code.load`."),
    ("check", actions, "Functions that succeed only for known code; by default signature and digest checks."),
    ("known", strings, "The Rust function that checked code is."),
    ("keeps", strings, "Invariants that checked code is assumed to keep."),
    ("within", strings, "The trusted functions to check."),
];

pub(crate) const ENGINE: &[Key] = &[
    ("crates", strings, "The engine's own crates, which are not searched for registrations."),
    ("register", strings, "Calls that give the guest a function: `(name, function)` or `(function)`."),
    ("names", strings, "Calls that name a function which was wrapped earlier: `(name, value)`."),
    ("hooks", strings, "As `register`, for functions that need no whitelist entry."),
    ("attributes", strings, "Attributes that give the guest a function."),
    ("rename", strings, "Options of attributes that hold the guest's name for a function."),
    ("skip", strings, "Options of attributes that keep a function from the guest."),
    ("generators", strings, "Macros that generate traits whose implementations the guest calls."),
    ("generated", strings, "The names of such traits."),
    ("helpers", strings, "Generated traits or methods that run as part of the guest's calls."),
    ("packages", strings, "Traits whose implementations in a dependency count once they reach the engine."),
    ("variant-prefix", string, "What the guest sees in front of a name that is given as a variant."),
    ("symbols", strings, "Calls that look up native code, which nothing confines."),
    ("objects", strings, "Traits whose implementations register an object's methods."),
    ("conversions", strings, "The names of traits that convert a function's arguments and result."),
    ("invoke", strings, "Calls that hand control to the guest."),
    ("grants", grants, "For each call, the actions that it gives the guest with no host function."),
];

/// Of a value in `grants`, where it is a table and not just the actions.
pub(crate) const GRANT: &[Key] = &[
    ("actions", actions, "The built-in actions that are granted."),
    ("with", strings, "Only where the host also makes one of these calls."),
    ("since", string, "Only from this release of the engine."),
    ("before", string, "Only before this release of the engine."),
    ("unless-feature", string, "Not where the engine has this feature."),
];

pub(crate) const ALLOW: &[Key] = &[
    ("rule", string, "The rule whose findings are excepted, such as `invariant/NAME`."),
    ("within", strings, "The functions in which they are excepted; by default all."),
    ("reason", || json!({ "type": "string", "minLength": 1 }), "Why they are harmless."),
];

pub fn schema() -> String {
    let mut schema = table(POLICY, &["version"]);
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A cargo sysm policy".into();
    let builtins = Vec::from_iter(Builtin::ALL.iter().map(|builtin| builtin.name()).chain(["fs", "env"]));
    let action = json!({ "anyOf": [{ "enum": builtins }, { "type": "string" }] });
    schema["definitions"] = json!({ "actions": one_or_more(action), "strings": one_or_more(string()) });
    format!("{schema:#}\n")
}

fn invariant() -> Value {
    let mut invariant = table(INVARIANT, &[]);
    let forms = [&["never"][..], &["every", "needs"], &["secret", "never-reaches"], &["start", "states"]];
    invariant["oneOf"] = forms.iter().map(|keys| json!({ "required": keys })).collect();
    invariant["dependencies"] =
        json!({ "between": ["never"], "same": ["every"], "until": ["every"], "except-through": ["secret"] });
    invariant
}

fn level() -> Value {
    json!({ "enum": ["error", "warning"], "default": "error" })
}

fn pair_of_actions() -> Value {
    json!({ "type": "array", "items": actions(), "minItems": 2, "maxItems": 2 })
}

fn grants() -> Value {
    map_of(json!({ "anyOf": [actions(), one_or_more(table(GRANT, &["actions"]))] }))
}

fn boolean() -> Value {
    json!({ "type": "boolean" })
}

fn table(keys: &[Key], required: &[&str]) -> Value {
    let property = |&(key, schema, text): &Key| (key.to_owned(), json!({ "description": text, "allOf": [schema()] }));
    let properties: Map<String, Value> = keys.iter().map(property).collect();
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

fn map_of(values: Value) -> Value {
    json!({ "type": "object", "additionalProperties": values })
}

fn one_or_more(one: Value) -> Value {
    json!({ "anyOf": [one, { "type": "array", "items": one }] })
}

fn string() -> Value {
    json!({ "type": "string" })
}

fn strings() -> Value {
    json!({ "$ref": "#/definitions/strings" })
}

fn actions() -> Value {
    json!({ "$ref": "#/definitions/actions" })
}
