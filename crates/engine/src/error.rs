//! Errors and problems, in the shape that crosses the binding.

pub use rmake_store::ErrorCode;
use rmake_store::{Failure, Place};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

pub type Result<T> = std::result::Result<T, Error>;

/// A place in the user's source, with what is there.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[ts(optional_fields)]
pub struct LabelledPlace {
    #[serde(flatten)]
    pub place: Place,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

/// Something wrong or doubtful in a plan.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[ts(optional_fields)]
pub struct Problem {
    #[ts(inline)]
    pub severity: Severity,
    /// A stable word such as `syntax`, `cycle`, `missing-input`, `undefined-name` or `blind-spot`.
    pub kind: String,
    pub message: String,
    /// What to do about it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    #[ts(type = "(Place & { label?: string })[]")]
    pub places: Vec<LabelledPlace>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Error {
    pub code: ErrorCode,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    pub places: Vec<LabelledPlace>,
    /// The kind of problem that `check` reports it as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<&'static str>,
    /// Declarations whose places the plan's thread knows better than the core.
    #[serde(skip_serializing_if = "<[u32]>::is_empty")]
    pub declarations: Box<[u32]>,
}

impl Error {
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), hint: None, places: Vec::new(), kind: None, declarations: Box::default() }
    }

    pub fn plan(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind: Some(kind), ..Self::new(ErrorCode::BrokenPlan, message) }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn at(mut self, place: Option<&Place>, label: Option<String>) -> Self {
        self.places.extend(place.map(|place| LabelledPlace { place: place.clone(), label }));
        self
    }

    /// The error as the failure of one target.
    pub fn into_failure(self, kind: &str) -> Failure {
        let message = match self.hint {
            Some(hint) => format!("{}\n{hint}", self.message),
            None => self.message,
        };
        Failure { place: self.places.into_iter().next().map(|first| first.place), ..failure(kind, message) }
    }

    /// The error as something that the run reports and goes on.
    pub fn into_warning(self) -> Problem {
        let Self { kind, message, hint, places, .. } = self;
        Problem { severity: Severity::Warning, kind: kind.unwrap_or_default().into(), message, hint, places }
    }
}

impl From<rmake_store::Error> for Error {
    fn from(error: rmake_store::Error) -> Self {
        Self { hint: error.hint(), ..Self::new(error.code(), error.to_string()) }
    }
}

pub fn failure(kind: &str, message: impl Into<String>) -> Failure {
    Failure { kind: kind.into(), message: message.into(), stack: None, place: None }
}

/// A name as messages show it: quoted, and cut if it is long.
pub fn quote(name: &str) -> String {
    match name.char_indices().nth(200) {
        Some((end, _)) => format!("\"{}…\"", &name[..end]),
        None => format!("\"{name}\""),
    }
}
