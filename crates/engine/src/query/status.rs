//! `outdated`, `list` and `manifest`.

use rmake_hash::Hash;
use rmake_store::Record;
use rmake_store::time;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::mix::Mix;
use crate::plan::spec::Label;
use crate::reason::Reason;
use crate::run::state::State;
use crate::run::step::{Id, Kind, Phase};

/// From the least to the most pressing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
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

#[derive(Default, Serialize)]
pub struct Membership<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    axes: Option<Axes<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Outdated<'a> {
    name: &'a str,
    certain: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    restorable: bool,
    reasons: &'a [Reason],
    #[serde(flatten)]
    membership: Membership<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    family_size: Option<usize>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Listed<'a> {
    name: &'a str,
    status: Status,
    #[serde(flatten)]
    membership: Membership<'a>,
    #[serde(flatten)]
    result: Option<Built>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Built {
    pub size: u64,
    pub seconds: f64,
    pub built_at: String,
}

#[derive(Serialize)]
pub struct ManifestRow<'a> {
    name: &'a str,
    fingerprint: Hash,
    value: Hash,
}

/// What the store reads as its `Planned`.
#[derive(Serialize)]
pub struct Planned<'a> {
    names: Vec<&'a str>,
    unsettled: Vec<&'a str>,
}

impl State {
    pub fn planned(&self) -> Planned<'_> {
        let unsettled = self.families.iter().filter(|(id, family)| family.is_cut || self.is_outdated(**id));
        Planned {
            names: self.graph.node_weights().map(|step| &*step.name).collect(),
            unsettled: unsettled.map(|(id, _)| &*self[*id].name).collect(),
        }
    }

    pub fn status(&self, id: Id) -> Status {
        let step = &self[id];
        if let Some(members) =
            self.families.get(&id).and_then(|family| family.members.clone()).filter(|_| step.kind == Kind::Gather)
        {
            let statuses = || members.clone().map(|member| self.status(member));
            return match statuses().max() {
                Some(Status::New) if statuses().any(|status| status != Status::New) => Status::Outdated,
                None | Some(Status::Current) if step.is_stale() => Status::Maybe,
                None | Some(Status::Current) if !step.reasons().is_empty() => Status::Outdated,
                worst => worst.unwrap_or(Status::Current),
            };
        }
        match step.phase {
            Phase::Skipped | Phase::Built => Status::Current,
            _ if self.failures.contains(&*step.name) => Status::Failed,
            _ if step.head.is_none() => Status::New,
            _ if step.reasons().iter().any(|reason| reason.is_certain) => Status::Outdated,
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
            certain: self[id].reasons().iter().any(|reason| reason.is_certain),
            restorable: self[id].phase == Phase::Recovered,
            reasons: self[id].reasons(),
            membership: self.membership(id),
            family_size: self
                .family_of(id)
                .and_then(|_| Some(self.families[&self[id].declaration].members.as_ref()?.len())),
        };
        self.shown().filter(|&id| self.status(id) != Status::Current).map(entry).collect()
    }

    pub fn result(&self, id: Id) -> Option<Built> {
        let Record { head, detail } = self.stored(id).filter(|_| self[id].kind.is_shown())?;
        let built_at = time::iso(detail.attempt.started);
        Some(Built { size: head.value.size, seconds: time::seconds(head.seconds), built_at })
    }

    pub fn list(&self) -> Vec<Listed<'_>> {
        let entry = |id: Id| Listed {
            name: &self[id].name,
            status: self.status(id),
            membership: self.membership(id),
            result: self.result(id),
        };
        self.shown().filter(|&id| self.is_named(id)).map(entry).collect()
    }

    pub fn manifest(&self) -> Vec<ManifestRow<'_>> {
        let row = |id: Id| {
            let head = self.stored(id).filter(|_| self[id].kind.is_shown())?.head;
            let mut mix = Mix::default();
            mix.hash(head.key);
            head.observed.iter().for_each(|fact| _ = mix.text(&fact.name).hash(fact.hash));
            Some(ManifestRow { name: &self[id].name, fingerprint: mix.finish(), value: head.value.hash })
        };
        let mut rows: Vec<_> = self.shown().filter_map(row).collect();
        rows.sort_unstable_by_key(|row| row.name);
        rows
    }
}
