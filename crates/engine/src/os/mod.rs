//! Child processes, signals and clocks.

mod children;
mod clock;
#[cfg(unix)]
mod pipes;
mod signals;

pub use children::{Parent, end_children, end_descendants};
pub use clock::CpuClock;
#[cfg(unix)]
pub use pipes::OutputPipes;
pub use signals::{signal_has_arrived, watch_signals};
