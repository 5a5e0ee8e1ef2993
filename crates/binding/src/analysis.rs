//! Module analysis and resolution.
