//! What each rule means. One text feeds `explain`, SARIF's help and the reference page.

use crate::Rule;

/// A rule's Markdown: a one-line summary, a paragraph of meaning, then the remedy.
pub struct RuleText {
    markdown: &'static str,
    /// On GitHub's scale of 0.1 to 10.
    pub security_severity: &'static str,
    /// In GitHub's words.
    pub precision: &'static str,
}

impl RuleText {
    pub fn of(rule: &Rule) -> RuleText {
        let (markdown, security_severity, precision) = match rule {
            Rule::ConfineAction => (include_str!("confine-action.md"), "8.5", "very-high"),
            Rule::ConfineInterface => (include_str!("confine-interface.md"), "7.5", "very-high"),
            Rule::Invariant(_) => (include_str!("invariant.md"), "8.0", "high"),
            Rule::EqUnidentified => (include_str!("eq-unidentified.md"), "8.0", "high"),
            Rule::Unproved => (include_str!("unproved.md"), "3.0", "low"),
            Rule::InferredGuard => (include_str!("inferred-guard.md"), "5.5", "medium"),
            Rule::PolicyUnmatched => (include_str!("policy-unmatched.md"), "7.0", "very-high"),
            Rule::PolicyUnusedAllow => (include_str!("policy-unused-allow.md"), "1.0", "very-high"),
            Rule::SurfaceWidened => (include_str!("surface-widened.md"), "7.0", "high"),
            Rule::PolicyWeakened => (include_str!("policy-weakened.md"), "7.0", "very-high"),
        };
        RuleText { markdown, security_severity, precision }
    }

    pub fn summary(&self) -> &'static str {
        self.markdown.lines().next().unwrap_or_default()
    }

    pub fn meaning(&self) -> &'static str {
        self.body().lines().next().unwrap_or_default()
    }

    /// Everything after the summary.
    pub fn body(&self) -> &'static str {
        self.markdown[self.summary().len()..].trim()
    }
}

/// The reference page, `docs/rules.md`.
pub fn reference() -> String {
    let mut rules = Rule::FIXED.to_vec();
    rules.push(Rule::Invariant("NAME".into()));
    rules.sort();
    let mut page = String::from(
        "# Rules\n\n<!-- Generated from reports/src/rules by `cargo sysm rules`. -->\n\n\
         `cargo sysm explain RULE` prints any of these sections. Errors make the check exit with status 1; warnings \
         do so only with `--deny-warnings`. An invariant's `level` overrides the one shown here.\n\n\
         | Rule | Level | Meaning |\n| --- | --- | --- |\n",
    );
    for rule in &rules {
        let anchor = rule.to_string().replace('/', "").to_lowercase();
        page += &format!("| [`{rule}`](#{anchor}) | {} | {} |\n", rule.default_level(), RuleText::of(rule).summary());
    }
    for rule in &rules {
        page += &format!("\n## {rule}\n\n{}\n", RuleText::of(rule).body());
    }
    page
}
