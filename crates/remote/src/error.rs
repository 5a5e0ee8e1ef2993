//! What can go wrong with a remote. No message holds a credential or a signed URL.

use std::sync::Arc;

/// The result of an operation on a remote.
pub type Result<T> = std::result::Result<T, Error>;

/// Why an operation failed. Each text is a clause about the remote, which the caller names.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// It is down, too slow, or refuses the request.
    #[error("{0}")]
    Unavailable(String),
    /// An object is missing, or is not what its name says.
    #[error("{0}")]
    Damaged(String),
    /// The address, the credentials or the layout's version rule out any request.
    #[error("{message}")]
    Unusable { message: String, hint: String },
    /// The fault is on this machine.
    #[error("{0}")]
    Local(Arc<rmake_store::Error>),
    #[error("it was interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn unusable(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::Unusable { message: message.into(), hint: hint.into() }
    }

    pub(crate) fn local(message: String) -> Self {
        rmake_store::Error::Io(message).into()
    }

    /// What the user can do about it.
    pub fn hint(&self) -> Option<String> {
        match self {
            Self::Unusable { hint, .. } => Some(hint.clone()),
            Self::Damaged(_) => Some("`rmake` builds what is lost, and `rmake push` then mends the remote.".into()),
            Self::Local(error) => error.hint(),
            Self::Unavailable(_) | Self::Interrupted => None,
        }
    }
}

impl From<rmake_store::Error> for Error {
    fn from(error: rmake_store::Error) -> Self {
        Self::Local(Arc::new(error))
    }
}
