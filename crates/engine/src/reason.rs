//! Why a target runs.

use rmake_hash::Hash;
use rmake_store::{Cause, FactKind, Place};
use serde::Serialize;

/// The name of the fact that says which axes a member has.
pub const AXIS_NAMES: &str = "(axis names)";

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Reason {
    pub kind: &'static str,
    pub subject: String,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diff: Option<String>,
    /// For changed code: the key of the old source, and the node that has the new.
    #[serde(skip)]
    pub edit: Option<(Hash, crate::capture::Ref)>,
    /// False in a survey, when it hangs on what an outdated target will give.
    #[serde(skip)]
    pub is_certain: bool,
}

/// The part of a trigger that can switch a reason off.
#[derive(PartialEq, Eq)]
pub enum Rule {
    Command,
    Depends,
    File,
}

impl Reason {
    pub fn new(kind: &'static str, subject: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            kind,
            subject: subject.into(),
            message: message.into(),
            place: None,
            diff: None,
            edit: None,
            is_certain: true,
        }
    }

    pub fn possible(kind: &'static str, subject: &str) -> Self {
        Self { is_certain: false, ..Self::new(kind, subject, format!("{subject} may change")) }
    }

    pub fn changed(kind: &'static str, subject: &str) -> Self {
        Self::new(kind, subject, format!("{subject} changed"))
    }

    /// The reason for a fact whose hash differs from the recorded one.
    pub fn of_fact(kind: FactKind, name: &str, is_missing: bool) -> Self {
        let state = if is_missing { "is missing" } else { "was altered" };
        match kind {
            FactKind::Target => Self::changed("target", name),
            FactKind::Axis if name == AXIS_NAMES => Self::new("axis", name, "the names of its axes changed"),
            FactKind::Axis => Self::new("axis", name, format!("its item of {name} changed")),
            FactKind::File | FactKind::Passed if is_missing => Self::new("file", name, format!("{name} is missing")),
            FactKind::File | FactKind::Passed => Self::changed("file", name),
            FactKind::Env => Self::new("env", name, format!("process.env.{name} changed")),
            FactKind::Seed => Self::new("seed", "seed", "its seed changed"),
            FactKind::Meta => Self::new("variable", "meta", "its meta option changed"),
            FactKind::Entries => Self::new("target", name, format!("the members of {name} changed")),
            FactKind::Root => Self::new("moved", "root", "its value holds the project's old path"),
            FactKind::Output => Self::new("output", name, format!("{name} {state}")),
            FactKind::Kept => Self::new("output", name, format!("its file in the store {state}")),
        }
    }

    pub fn rule(&self) -> Rule {
        match self.kind {
            "command" => Rule::Command,
            "file" | "output" => Rule::File,
            _ => Rule::Depends,
        }
    }

    pub fn cause(&self) -> Cause {
        let Self { kind, subject, message, place, .. } = self.clone();
        Cause { kind: kind.into(), subject, message, place }
    }
}
