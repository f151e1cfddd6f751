//! The invariants of generated programs: as a policy, and as tests of a logged trace.

const POLICY_START: &str = r#"version = 1

[actions]
guard = ["host::check(path)", "host::allowed(path)"]

[assume]
"host::world::*" = []
"#;

/// `within` is a line for each invariant, or empty.
pub fn policy(invariants: &[Invariant], within: &str) -> String {
    let table = |invariant: &Invariant| {
        let kind = if *invariant == Invariant::Identified { "identity" } else { "invariant" };
        format!("\n[{kind}.{}]\n{}\n{within}", invariant.name(), invariant.keys().join("\n"))
    };
    POLICY_START.to_owned() + &invariants.iter().map(table).collect::<String>()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Invariant {
    Checked,
    Paid,
    Silent,
    Closed,
    Paired,
    Secret,
    Calm,
    Unlocked,
    Ended,
    Private,
    Identified,
}

/// What happened, and to what.
pub type Event<'t> = (&'t str, &'t str);

/// What an event means for an invariant.
#[derive(Clone, Copy, PartialEq)]
pub enum Bearing {
    Unwatched,
    Keeps,
    Breaks,
}

/// The events of a trace. Unless it `unwinds`, its first panic is the last.
pub fn events(trace: &str, unwinds: bool) -> impl Iterator<Item = Event<'_>> {
    let mut has_panicked = false;
    let events = trace.split(' ').filter_map(|event| event.split_once('='));
    events.take_while(move |&(what, _)| unwinds || !std::mem::replace(&mut has_panicked, what == "panic"))
}

impl Invariant {
    pub const ALL: &[Invariant] = {
        use Invariant::*;
        &[Checked, Paid, Silent, Closed, Paired, Secret, Calm, Unlocked, Ended, Private, Identified]
    };
    /// Those that need no more than the plain prelude.
    pub const OF_FUNCTIONS: &[Invariant] = Self::ALL.split_at(6).0;

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Invariant::Checked => &["every = 'host::write(path)'", "needs = 'guard'", "same = true"],
            Invariant::Paid => &["every = 'host::write'", "needs = 'guard'", "until = 'host::revoke'"],
            Invariant::Silent => &["never = 'host::send'"],
            Invariant::Closed => &["never = 'host::send'", "between = ['host::open', 'host::close']"],
            Invariant::Paired => {
                &["start = 'shut'", "states = { shut = { 'host::open' = 'ajar' }, ajar = { 'host::close' = 'shut' } }"]
            }
            Invariant::Secret => &["secret = 'host::key'", "never-reaches = 'host::send'"],
            Invariant::Calm => &["never = 'panic'"],
            Invariant::Unlocked => &["never = 'untrusted'", "between = ['lock', 'unlock']"],
            Invariant::Ended => &["never = 'host::send'", "between = ['host::begin(job)', 'host::end(job)']"],
            Invariant::Private => {
                &["secret = 'host::key'", "never-reaches = 'untrusted'", "except-through = 'host::seal'"]
            }
            Invariant::Identified => &[
                "load = 'host::code::load(code)'",
                "check = ['host::code::verify(code)', 'host::code::is_signed(code)']",
                "within = 'host::*::api'",
            ],
        }
    }

    /// Values are compared by their text, so this misses a breach where two different values happen to be equal.
    pub fn judge<'t>(self, events: impl Iterator<Item = Event<'t>>) -> impl Iterator<Item = (Event<'t>, Bearing)> {
        let (mut granted, mut verified, mut jobs) = (Vec::new(), Vec::new(), Vec::new());
        let (mut is_paid, mut is_open) = (false, false);
        events.map(move |(what, subject)| {
            let is_broken = match (self, what) {
                (Invariant::Checked, "write") => Some(!granted.contains(&subject)),
                (Invariant::Paid, "write") => Some(!is_paid),
                (Invariant::Silent, "send") | (Invariant::Calm, "panic") => Some(true),
                (Invariant::Closed, "send") | (Invariant::Paired, "open") => Some(is_open),
                (Invariant::Paired, "close") => Some(!is_open),
                (Invariant::Secret, "send") | (Invariant::Private, "seen") => Some(subject.contains("KEY")),
                (Invariant::Unlocked, "called") => Some(subject == "locked"),
                (Invariant::Ended, "send") => Some(!jobs.is_empty()),
                (Invariant::Identified, "load") => Some(!verified.contains(&subject)),
                _ => None,
            };
            match what {
                "granted" => {
                    granted.push(subject);
                    is_paid = true;
                }
                "revoke" => is_paid = false,
                "open" | "close" => is_open = what == "open",
                "verified" => verified.push(subject),
                "begin" => jobs.push(subject),
                "end" => jobs.retain(|job| *job != subject),
                _ => {}
            }
            let bearing = match is_broken {
                Some(true) => Bearing::Breaks,
                Some(false) => Bearing::Keeps,
                None => Bearing::Unwatched,
            };
            ((what, subject), bearing)
        })
    }
}
