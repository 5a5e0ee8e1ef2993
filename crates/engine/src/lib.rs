//! The graph, the rebuild decision and the scheduler. It knows nothing of JavaScript, and prints nothing.

mod capture;
mod children;
mod clock;
mod desk;
mod error;
mod files;
mod mentions;
mod mix;
mod paths;
mod plan;
mod policy;
mod predict;
mod query;
mod reason;
mod run;
mod seat;
mod seed;
mod signals;
mod table;
mod task;
mod values;

pub use children::end_children;
pub use desk::{Desk, Extras, Opened, Source};
pub use error::{Error, Result};
pub use plan::{Plan, spec};
pub use query::Query;
pub use run::{Job, News, Options, Run, Stock, Taken};
pub use seat::Seat;
pub use signals::watch_signals;
pub use task::{Action, Answer, Report, failure};
