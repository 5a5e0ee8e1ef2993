//! Child processes, signals and clocks.

mod children;
mod clock;
#[cfg(unix)]
mod pipes;
mod signals;

pub use children::{Parent, end_children, end_descendants, has_started_programs};
pub use clock::CpuClock;
#[cfg(unix)]
pub use pipes::OutputPipes;
pub use signals::{exit_on_unheard_signal, signal_has_arrived, signal_heard, watch_signals};
