//! Keeps records, history and values.
