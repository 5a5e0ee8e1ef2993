//! The ways in which a step gets a result, or a value that it needs, without running a command.

pub(super) mod accept;
pub(super) mod remote;
pub(super) mod rename;
pub(super) mod restore;
pub(super) mod supply;
pub(super) mod temporary;
pub(super) mod upgrade;
