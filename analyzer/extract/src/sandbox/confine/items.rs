//! What untrusted source does by its items alone, outside any body.
//!
//! ```ignore
//! #[unsafe(no_mangle)]
//! extern "C" fn open() {}   // replaces the process's own `open`
//! ```

use super::{Confine, Text};
use sysm_calculus::{Builtin, Span};
use sysm_policy::sandbox::Condition;
use sysm_semantics::names::{ItemId, Namespace};
use sysm_syntax::ast::{Attr, ItemKind};
use sysm_workspace::CrateKind;

/// They choose what the linker does with a symbol, which can replace any function of the process.
const LINKING: &[&str] = &["no_mangle", "export_name", "link_section", "link", "link_name", "used", "naked"];

/// They make the whole process run the item.
const GLOBAL: &[&str] = &["global_allocator", "panic_handler", "alloc_error_handler"];

/// Where the attribute macros that are understood come from.
const MACRO_CRATES: &[&str] =
    &["async_attributes", "async_recursion", "async_trait", "tokio_macros", "tracing_attributes", "trait_variant"];

impl Confine<'_, '_> {
    pub(super) fn items(&mut self) {
        let (untrusted, items) = (self.untrusted, self.program.items());
        for &item in untrusted.source.bodies.iter().chain(&untrusted.source.containers) {
            self.attributes(item);
            if items[item].syntax.as_ref().is_some_and(|it| matches!(&it.kind, ItemKind::Impl(it) if it.is_unsafe)) {
                self.report_unsafe(item, items[item].loc.site, "has an `unsafe impl`");
            }
            for hole in items.own_holes(item) {
                self.report_unread(item, hole.loc.site, &hole.reason);
            }
            let krate = items.workspace().krate(items[item].krate);
            if let (None, Some(script)) = (items[item].parent, &krate.package.build_script) {
                let file = items.sources().load(script).ok().or(items.module_file(item));
                let span = file.map_or(Span::NOWHERE, |file| Span { file, start: 0, end: 0 });
                let message = format!("the untrusted crate `{}` has a build script, which runs unconfined", krate.name);
                let help = "remove it, and commit what it generates".to_owned();
                let text = Text { subject: "build script".to_owned(), message, help };
                self.report(Some(item), span, Condition::Action, text, Vec::new());
            }
        }
    }

    fn attributes(&mut self, item: ItemId) {
        let written = &self.program.items()[item];
        for attr in written.attrs() {
            let name = attr.path.last_name().unwrap_or_default().as_str();
            if LINKING.contains(&name) || GLOBAL.contains(&name) {
                self.report_unsafe(item, attr.loc.site, &format!("uses `#[{name}]`"));
            } else if !attr.is_understood() || self.is_impostor(item, attr) {
                self.report_unread(item, attr.loc.site, &format!("`#[{}]` may rewrite the item", attr.path));
            }
        }
    }

    /// Whether an attribute only has the name of one that is understood.
    fn is_impostor(&self, item: ItemId, attr: &Attr) -> bool {
        let items = self.program.items();
        items.resolver().resolve(items[item].scope(), &attr.path, Namespace::Macro).is_ok_and(|target| {
            let krate = items[target.item].krate;
            let name = items.workspace().krate(krate).name;
            let is_known =
                krate.is_std() || MACRO_CRATES.contains(&name.as_str()) && !items.workspace().is_member(krate);
            items.workspace().krate(krate).kind == CrateKind::ProcMacro && !is_known
        })
    }

    fn report_unsafe(&mut self, item: ItemId, span: Span, does: &str) {
        let subject = Builtin::Unsafe.to_string();
        let whole = self.program.items()[item].loc.site;
        // The term of an exported function says `unsafe` too, and the attribute is the better place.
        self.failures.retain(|(at, _, known), _| !(*known == subject && *at == whole));
        if self.forbidden.contains(Builtin::Unsafe) {
            let (message, help) = (format!("untrusted code {does}, which is `unsafe`"), "remove it".to_owned());
            self.report(Some(item), span, Condition::Action, Text { subject, message, help }, Vec::new());
        }
    }

    fn report_unread(&mut self, item: ItemId, span: Span, reason: &str) {
        let message = format!("untrusted code cannot be checked: {reason}");
        let help = "untrusted source must be readable as it is written".to_owned();
        self.report(Some(item), span, Condition::Action, Text { subject: "unseen".into(), message, help }, Vec::new());
    }
}
