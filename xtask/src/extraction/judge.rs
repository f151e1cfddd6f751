//! The invariants of generated programs: as a policy, and as tests of a logged trace.

pub const POLICY: &str = r#"
version = 1

[actions]
guard = ["host::check(path)", "host::allowed(path)"]

[assume]
"host::world::*" = []

[invariant.checked]
every = "host::write(path)"
needs = "guard"
same = true
within = "host::cases"

[invariant.paid]
every = "host::write"
needs = "guard"
until = "host::revoke"
within = "host::cases"

[invariant.silent]
never = "host::send"
within = "host::cases"

[invariant.closed]
never = "host::send"
between = ["host::open", "host::close"]
within = "host::cases"

[invariant.paired]
start = "shut"
states = { shut = { "host::open" = "ajar" }, ajar = { "host::close" = "shut" } }
within = "host::cases"

[invariant.secret]
secret = "host::key"
never-reaches = "host::send"
within = "host::cases"
"#;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Invariant {
    Checked,
    Paid,
    Silent,
    Closed,
    Paired,
    Secret,
}

/// What happened, and to what.
type Event<'t> = (&'t str, &'t str);

/// The events of a trace up to its first panic, which is final.
fn events(trace: &str) -> impl Iterator<Item = Event<'_>> {
    trace.split_whitespace().filter_map(|event| event.split_once('=')).take_while(|&(what, _)| what != "panic")
}

impl Invariant {
    pub const ALL: [Invariant; 6] = {
        use Invariant::*;
        [Checked, Paid, Silent, Closed, Paired, Secret]
    };

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether the trace has an event that could break the invariant.
    pub fn is_exercised_by(self, trace: &str) -> bool {
        let watched = match self {
            Invariant::Checked | Invariant::Paid => "write",
            Invariant::Silent | Invariant::Closed | Invariant::Secret => "send",
            Invariant::Paired => "open",
        };
        events(trace).any(|(what, _)| what == watched)
    }

    /// Values are compared by their text, so this misses a breach where two different values happen to be equal.
    pub fn is_broken_by(self, trace: &str) -> bool {
        let (mut granted, mut is_paid, mut is_open) = (Vec::new(), false, false);
        events(trace).any(|(what, subject)| {
            let is_broken = match (self, what) {
                (Invariant::Checked, "write") => !granted.contains(&subject),
                (Invariant::Paid, "write") => !is_paid,
                (Invariant::Silent, "send") => true,
                (Invariant::Closed, "send") | (Invariant::Paired, "open") => is_open,
                (Invariant::Paired, "close") => !is_open,
                (Invariant::Secret, "send") => subject.contains("KEY"),
                _ => false,
            };
            match what {
                "granted" => {
                    granted.push(subject);
                    is_paid = true;
                }
                "revoke" => is_paid = false,
                "open" | "close" => is_open = what == "open",
                _ => {}
            }
            is_broken
        })
    }
}
