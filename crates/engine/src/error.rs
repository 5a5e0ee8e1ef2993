//! Errors and problems, in the shape that crosses the binding.

use rmake_store::Place;
use serde::{Deserialize, Serialize};

pub type Result<T> = std::result::Result<T, Error>;

/// A place in the user's source, with what is there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mark {
    #[serde(flatten)]
    pub place: Place,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Error {
    pub code: &'static str,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    pub places: Vec<Mark>,
    /// The kind of problem that `check` reports it as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<&'static str>,
    /// Declarations whose places the plan's thread knows better than the core.
    #[serde(skip_serializing_if = "<[u32]>::is_empty")]
    pub declarations: Box<[u32]>,
}

impl Error {
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), hint: None, places: Vec::new(), kind: None, declarations: Box::default() }
    }

    pub fn plan(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind: Some(kind), ..Self::new("BROKEN_PLAN", message) }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn at(mut self, place: Option<&Place>, label: Option<String>) -> Self {
        self.places.extend(place.map(|place| Mark { place: place.clone(), label }));
        self
    }

    /// The error as the failure of one target.
    pub fn into_failure(self, kind: &str) -> rmake_store::Failure {
        let message = match self.hint {
            Some(hint) => format!("{}\n{hint}", self.message),
            None => self.message,
        };
        let place = self.places.into_iter().next().map(|mark| mark.place);
        rmake_store::Failure { kind: kind.into(), message, stack: None, place }
    }
}

impl From<rmake_store::Error> for Error {
    fn from(error: rmake_store::Error) -> Self {
        Self { hint: error.hint(), ..Self::new(error.code(), error.to_string()) }
    }
}

/// A name as messages show it: quoted, and cut if it is long.
pub fn quote(name: &str) -> String {
    match name.char_indices().nth(200) {
        Some((end, _)) => format!("\"{}…\"", &name[..end]),
        None => format!("\"{name}\""),
    }
}
