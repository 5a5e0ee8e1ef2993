//! `outdated`, `list` and `manifest`.

use rmake_hash::Hash;
use rmake_store::Record;
use rmake_store::time;
use serde::{Serialize, Serializer};
use serde_json::Value;
use ts_rs::TS;

use super::Survey;
use crate::fingerprint::Reason;
use crate::graph::{Id, Kind, Phase};
use crate::mix::Mix;
use crate::plan::spec::Label;

/// `outdated` will run or be restored; `maybe` runs only if something upstream gives a new result.
// The order is from the least to the most pressing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Current,
    Maybe,
    Outdated,
    New,
    Failed,
}

/// A member's items by axis, in the order of the axes.
pub struct Axes<'a>(Vec<(&'a str, Value)>);

impl Serialize for Axes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(axis, item)| (axis, item)))
    }
}

/// Set on a family's members. `axes` holds short primitives as they are, and other items by their id.
#[derive(Default, Serialize, TS)]
#[ts(optional_fields)]
pub struct Membership<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional, type = "Record<string, string | number | boolean | null>")]
    axes: Option<Axes<'a>>,
}

/// A target that will run (`certain`) or may. A family whose members are not known yet stands under its own name.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Outdated<'a> {
    name: &'a str,
    certain: bool,
    /// An earlier result will be restored, so its command will not run.
    #[serde(skip_serializing_if = "Option::is_none")]
    restorable: Option<bool>,
    /// That result is on the remote.
    #[serde(skip_serializing_if = "Option::is_none")]
    remote: Option<bool>,
    reasons: &'a [Reason],
    #[serde(flatten)]
    membership: Membership<'a>,
    /// On a member: how many members its family has.
    #[serde(skip_serializing_if = "Option::is_none")]
    family_size: Option<usize>,
}

/// A target and its stored result.
#[derive(Serialize, TS)]
pub struct Listed<'a> {
    name: &'a str,
    status: Status,
    #[serde(flatten)]
    membership: Membership<'a>,
    #[serde(flatten)]
    result: Built,
}

/// All absent for a target that has no result.
#[derive(Default, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Built {
    /// Bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    /// ISO 8601.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub built_at: Option<String>,
}

/// A row of the manifest.
#[derive(Serialize, TS)]
pub struct ManifestRow<'a> {
    name: &'a str,
    #[ts(type = "string")]
    fingerprint: Hash,
    #[ts(type = "string")]
    value: Hash,
}

/// What the store reads as its `Planned`.
#[derive(Serialize)]
pub struct Planned<'a> {
    names: Vec<&'a str>,
    unsettled: Vec<&'a str>,
    files: Vec<&'a str>,
}

impl Survey<'_> {
    pub fn planned(&self) -> Planned<'_> {
        let unsettled = self.families.ids().filter(|&id| self.families.is_cut(id) || self.is_outdated(id));
        let reaches = self.graph.ids().flat_map(|id| self.reaches(id));
        Planned {
            files: reaches
                .flat_map(|reach| reach.inputs().iter().chain(reach.outputs()))
                .map(|file| file.key.as_str())
                .collect(),
            names: self.graph.ids().map(|id| &*self[id].name).collect(),
            unsettled: unsettled.map(|id| &*self[id].name).collect(),
        }
    }

    pub fn status(&self, id: Id) -> Status {
        let step = &self[id];
        if let Some(members) = self.members_of(id) {
            let statuses = || members.clone().map(|member| self.status(member));
            return match statuses().max() {
                Some(Status::New) if statuses().any(|status| status != Status::New) => Status::Outdated,
                None | Some(Status::Current) if step.is_stale() => Status::Maybe,
                None | Some(Status::Current) if !self.reasons(id).is_empty() => Status::Outdated,
                worst => worst.unwrap_or(Status::Current),
            };
        }
        match step.phase {
            Phase::Skipped | Phase::Built => Status::Current,
            _ if self.cache.has_failed(&step.name) => Status::Failed,
            _ if step.head.is_none() => Status::New,
            _ if self.reasons(id).iter().any(|reason| reason.is_certain) => Status::Outdated,
            _ => Status::Maybe,
        }
    }

    /// Whether `read` would give anything but the result of a run now. A family's stored list of members counts.
    pub fn is_outdated(&self, id: Id) -> bool {
        let stored = self.stored(id).map(|record| record.head.key);
        self.status(id) != Status::Current
            || self[id].kind == Kind::Gather && stored != self[id].head.as_ref().map(|head| head.key)
    }

    pub fn membership(&self, id: Id) -> Membership<'_> {
        let item = |pick| {
            let mut text = String::new();
            self.push_id(pick, &mut text);
            let literal = matches!(self.label(pick), Some(Label::Literal(_))).then(|| serde_json::from_str(&text).ok());
            literal.flatten().unwrap_or(Value::String(text))
        };
        let axes = || Axes(self.all_picks(id).into_iter().map(|(axis, pick)| (&**axis, item(pick))).collect());
        Membership { family: self.family_of(id), axes: matches!(self[id].kind, Kind::Member(_)).then(axes) }
    }

    pub fn outdated(&self) -> Vec<Outdated<'_>> {
        let entry = |id: Id| Outdated {
            name: &self[id].name,
            certain: self.reasons(id).iter().any(|reason| reason.is_certain),
            restorable: (self[id].phase == Phase::Recovered).then_some(true),
            remote: self.sharing.is_taken(id).then_some(true),
            reasons: self.reasons(id),
            membership: self.membership(id),
            family_size: self.family_of(id).and_then(|_| Some(self.families.members(self[id].declaration)?.len())),
        };
        self.shown().filter(|&id| self.status(id) != Status::Current).map(entry).collect()
    }

    pub fn result(&self, id: Id) -> Built {
        let Some(Record { head, detail }) = self.stored(id).filter(|_| self[id].kind.is_shown()) else {
            return Built::default();
        };
        let built_at = Some(time::iso(detail.attempt.started));
        Built { size: Some(head.value.size), seconds: Some(time::seconds(head.seconds)), built_at }
    }

    pub fn list(&self) -> Vec<Listed<'_>> {
        let entry = |id: Id| Listed {
            name: &self[id].name,
            status: self.status(id),
            membership: self.membership(id),
            result: self.result(id),
        };
        self.shown().filter(|&id| self.request.names(*self.present, id)).map(entry).collect()
    }

    pub fn manifest(&self) -> Vec<ManifestRow<'_>> {
        let row = |id: Id| {
            let head = self.stored(id).filter(|_| self[id].kind.is_shown())?.head;
            let mut mix = Mix::default();
            mix.hash(head.key);
            // The row has the name already, and a record may gain these facts without running.
            let facts = head
                .observed
                .iter()
                .filter(|fact| !matches!(fact.kind, rmake_store::FactKind::Name | rmake_store::FactKind::Unseen));
            facts.for_each(|fact| _ = mix.text(&fact.name).hash(fact.hash));
            Some(ManifestRow { name: &self[id].name, fingerprint: mix.finish(), value: head.value.hash })
        };
        let mut rows: Vec<_> = self.shown().filter_map(row).collect();
        rows.sort_unstable_by_key(|row| row.name);
        rows
    }
}
