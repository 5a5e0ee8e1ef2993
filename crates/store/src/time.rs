//! Times as records hold them, and as results show them.

use std::time::{Duration, UNIX_EPOCH};

/// Microseconds since 1970.
pub fn microseconds_now() -> u64 {
    UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_micros() as u64)
}

/// Microseconds since 1970, in ISO 8601.
pub fn iso(microseconds: u64) -> String {
    humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_micros(microseconds)).to_string()
}

/// To the microsecond, without the noise that widening an `f32` adds.
pub fn seconds(value: f32) -> f64 {
    (f64::from(value) * 1e6).round() / 1e6
}
