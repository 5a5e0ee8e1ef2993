//! Why a target runs.

use rmake_hash::Hash;
use rmake_store::{Cause, FactKind, Place};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// The name of the fact that says which axes a member has.
pub const AXIS_NAMES: &str = "(axis names)";
/// After the name of a family, it names the fact that says which members were left out, and why.
pub const FAILURES: &str = ".failures";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum ReasonKind {
    New,
    Failed,
    Forced,
    Condition,
    Change,
    Command,
    Function,
    Variable,
    Package,
    Env,
    Target,
    Axis,
    File,
    Output,
    Seed,
    Value,
    Moved,
    Key,
}

/// One cause of a rebuild.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, TS)]
#[ts(optional_fields)]
pub struct Reason {
    #[ts(inline)]
    pub kind: ReasonKind,
    /// The function, variable, target or path concerned.
    pub subject: String,
    /// The same as a phrase: `quadratic() changed`.
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
    /// A unified diff of changed code, or of a small text file. Only `why` and `graph` give it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diff: Option<String>,
    /// A small variable's old value and its new, as JavaScript would write them. Only `why` gives them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
    #[serde(skip)]
    pub earlier: Option<Earlier>,
    /// For changed code: the key of the old source, and the node that has the new.
    #[serde(skip)]
    pub edit: Option<(Hash, crate::plan::capture::Ref)>,
    /// False in a survey, when it hangs on what an outdated target will give.
    #[serde(skip)]
    pub is_certain: bool,
}

/// The hash that a changed thing had, and what it is now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Earlier {
    Value(Hash, crate::plan::capture::Ref),
    File(Hash, Hash),
}

/// The part of a trigger that can switch a reason off.
#[derive(PartialEq, Eq)]
pub enum Rule {
    Command,
    Depends,
    File,
}

impl Reason {
    pub fn new(kind: ReasonKind, subject: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            kind,
            subject: subject.into(),
            message: message.into(),
            place: None,
            diff: None,
            from: None,
            to: None,
            earlier: None,
            edit: None,
            is_certain: true,
        }
    }

    pub fn possible(kind: ReasonKind, subject: &str) -> Self {
        Self { is_certain: false, ..Self::new(kind, subject, format!("{subject} may change")) }
    }

    pub fn changed(kind: ReasonKind, subject: &str) -> Self {
        Self::new(kind, subject, format!("{subject} changed"))
    }

    /// The reason for a fact whose hash differs from the recorded one.
    pub fn of_fact(kind: FactKind, name: &str, is_missing: bool) -> Self {
        let state = if is_missing { "is missing" } else { "was altered" };
        match kind {
            FactKind::Target => Self::changed(ReasonKind::Target, name),
            FactKind::Axis if name == AXIS_NAMES => Self::new(ReasonKind::Axis, name, "the names of its axes changed"),
            FactKind::Axis => Self::new(ReasonKind::Axis, name, format!("its item of {name} changed")),
            FactKind::File | FactKind::Passed if is_missing => {
                Self::new(ReasonKind::File, name, format!("{name} is missing"))
            }
            FactKind::File | FactKind::Passed => Self::changed(ReasonKind::File, name),
            FactKind::Env => Self::new(ReasonKind::Env, name, format!("process.env.{name} changed")),
            FactKind::Seed => Self::new(ReasonKind::Seed, "seed", "its seed changed"),
            FactKind::Name => Self::new(ReasonKind::Variable, "context.name", "its name changed"),
            FactKind::Meta => Self::new(ReasonKind::Variable, "meta", "its meta option changed"),
            FactKind::Codec => Self::new(ReasonKind::Variable, name, format!("the codec {name} changed")),
            FactKind::Entries if name.ends_with(FAILURES) => Self::changed(ReasonKind::Target, name),
            FactKind::Entries => Self::new(ReasonKind::Target, name, format!("the members of {name} changed")),
            FactKind::Root => Self::new(ReasonKind::Moved, "root", "its value holds the project's old path"),
            FactKind::Probe | FactKind::Times if is_missing => {
                Self::new(ReasonKind::File, name, format!("{name} is missing"))
            }
            FactKind::Probe | FactKind::Times | FactKind::Unseen | FactKind::ValueFile | FactKind::Leak => {
                Self::changed(ReasonKind::File, name)
            }
            FactKind::Listing => Self::new(ReasonKind::File, name, format!("the names in {name} changed")),
            FactKind::Output | FactKind::Made | FactKind::Changed | FactKind::Appended => {
                Self::new(ReasonKind::Output, name, format!("{name} {state}"))
            }
            FactKind::Kept => Self::new(ReasonKind::Output, name, format!("its file in the store {state}")),
        }
    }

    pub fn rule(&self) -> Rule {
        match self.kind {
            ReasonKind::Command => Rule::Command,
            ReasonKind::File | ReasonKind::Output => Rule::File,
            _ => Rule::Depends,
        }
    }

    pub fn cause(&self) -> Cause {
        let Self { kind, subject, message, place, .. } = self.clone();
        Cause { kind: format!("{kind:?}").to_ascii_lowercase(), subject, message, place }
    }

    /// The inverse of `cause`.
    pub fn of_cause(Cause { kind, subject, message, place }: &Cause) -> Self {
        let kind: Result<_, serde::de::value::Error> = ReasonKind::deserialize(kind.as_str().into_deserializer());
        Self { place: place.clone(), ..Self::new(kind.unwrap_or(ReasonKind::Forced), subject, message) }
    }

    /// Whether the command itself must run, so that no earlier result can stand in.
    pub fn demands_a_run(&self) -> bool {
        matches!(self.kind, ReasonKind::Forced | ReasonKind::Condition)
    }
}
