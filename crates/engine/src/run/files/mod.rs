//! What a run does about files that several steps use: their order, and the chains of their writers.

pub(super) mod held_failures;
pub(super) mod order;
pub(super) mod reload;
pub(super) mod shared;
