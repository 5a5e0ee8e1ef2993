//! What was edited since a step last ran, as diffs.

use rmake_store::FactKind;
use similar::TextDiff;

use super::Survey;
use crate::fingerprint::Reason;
use crate::graph::Id;
use crate::run::input_text;

impl Survey<'_> {
    pub(super) fn with_diff(&self, reason: &Reason) -> Reason {
        Reason { diff: self.code_diff(reason), ..reason.clone() }
    }

    pub(super) fn code_diff(&self, reason: &Reason) -> Option<String> {
        let (old, new) = reason.edit?;
        unified(&self.store.source(old).ok()??, &self.plan.capture.site(new)?.source)
    }

    /// How an input differs from what a step last read, if that text was kept.
    pub(super) fn file_diff(&self, id: Id, key: &str) -> Option<String> {
        let new = input_text(&self.plan.root, key)?;
        let record = self.stored(id)?;
        let mut facts = record.detail.known.iter().chain(&record.head.observed);
        let old = facts.find(|fact| fact.kind == FactKind::File && fact.name == key)?;
        unified(&self.store.source(old.hash).ok()??, &new)
    }
}

fn unified(old: &str, new: &str) -> Option<String> {
    let [old, new] = [old, new].map(|text| format!("{}\n", text.replace("\r\n", "\n").trim_end_matches('\n')));
    Some(TextDiff::from_lines(&old, &new).unified_diff().context_radius(3).to_string()).filter(|diff| !diff.is_empty())
}
