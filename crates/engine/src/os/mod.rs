//! Child processes, signals and clocks.

mod children;
mod clock;
mod signals;

pub use children::{Parent, end_children};
pub use clock::CpuClock;
pub use signals::{signal_has_arrived, watch_signals};
