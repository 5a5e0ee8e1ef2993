//! What was edited since a step last ran: diffs of code and of small files, and the values of small variables.

use std::cell::OnceCell;

use super::Survey;
use crate::fingerprint::{Earlier, Reason};
use crate::graph::Id;
use crate::plan::capture::Spelled;
use crate::runs::Sources;
use crate::runs::texts::{input_text, may_publish, unified_diff};

impl Survey<'_> {
    pub(super) fn with_details(&self, reason: &Reason, spelled: &OnceCell<Spelled>) -> Reason {
        let (from, to) = self.two_values(reason, spelled).unzip();
        Reason { diff: self.diff(reason), from, to, ..reason.clone() }
    }

    fn diff(&self, reason: &Reason) -> Option<String> {
        if let Some(Earlier::File(old, new)) = reason.earlier {
            return unified_diff(&self.store.text(old).ok()??, &input_text(&self.plan.root, &reason.subject, new)?);
        }
        self.code_diff(reason)
    }

    pub(super) fn with_diff(&self, reason: &Reason) -> Reason {
        Reason { diff: self.code_diff(reason), ..reason.clone() }
    }

    pub(super) fn code_diff(&self, reason: &Reason) -> Option<String> {
        let (old, new) = reason.edit?;
        unified_diff(&self.store.source(old).ok()??, &self.plan.capture.site(new)?.source)
    }

    /// How an input differs from what a step last read, for the graph.
    pub(super) fn file_diff(&self, id: Id, key: &str) -> Option<String> {
        let earlier = |reason: &&Reason| reason.subject == key && matches!(reason.earlier, Some(Earlier::File(..)));
        self.diff(self.reasons(id).iter().find(earlier).filter(|_| may_publish(key))?)
    }

    fn two_values(&self, reason: &Reason, spelled: &OnceCell<Spelled>) -> Option<(String, String)> {
        let Earlier::Value(old, new) = reason.earlier? else { return None };
        let from = self.store.preview(old).ok()??;
        let spell = || Sources::read(&self.plan.root, &self.options.modules).spelled(self.plan, &self.options.params);
        Some((from, self.plan.capture.preview(new, spelled.get_or_init(spell))?))
    }
}
