//! A worker's side of a task: what its function reads and writes, and the answer it gives.

mod inputs;
mod product;
mod tracking;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rmake_store::{Failure, ValueFolder};

pub use inputs::{Opened, Source};
pub use product::Extras;

use crate::error::{Error, Result};
use crate::files::Files;
use crate::plan::Plan;
use crate::run::{Run, Taken};
use crate::seat::Seat;
use crate::table::TableWriter;
use crate::task::{Action, Answer, Parcel, Report, Task, failure, unseal};
use crate::values::{Home, Values};

/// The task at hand.
struct Sheet {
    task: Arc<Task>,
    inputs: inputs::Inputs,
    tracked: tracking::Tracked,
    table: TableWriter,
}

pub struct Desk {
    /// The worker's own load of the plan.
    plan: Arc<Plan>,
    seat: Arc<Seat>,
    values: Arc<Values>,
    files: Arc<Files>,
    /// `None` for a runner, which is given parcels and leaves each report in `report`.
    run: Option<Arc<Run>>,
    report: Option<(Report, String)>,
    sheet: Option<Sheet>,
}

impl Desk {
    /// The calling thread becomes a worker of the run.
    pub fn in_run(plan: Arc<Plan>, seat: Arc<Seat>, run: Arc<Run>) -> Self {
        seat.sit();
        Self {
            plan,
            seat,
            values: run.values.clone(),
            files: run.files.clone(),
            run: Some(run),
            report: None,
            sheet: None,
        }
    }

    /// The calling thread becomes a runner, with its large values in `folder`.
    pub fn alone(plan: Arc<Plan>, seat: Arc<Seat>, folder: PathBuf) -> Self {
        seat.sit();
        let values = Arc::new(Values::new(Home::Folder(ValueFolder::new(folder))));
        let files = Arc::new(Files::without_store(&plan, PathBuf::new()));
        Self { plan, seat, values, files, run: None, report: None, sheet: None }
    }

    pub fn take(&mut self, wait: Duration) -> Taken {
        let taken =
            self.run.as_ref().map_or(Taken::Over, |run| self.seat.visit(|| run.take(&self.seat, &self.plan, wait)));
        if let Taken::Task(task) = &taken {
            self.lay_out(task.clone());
        }
        taken
    }

    /// Begins the task in a parcel, if this machine has the same code and inputs as the coordinator.
    pub fn unpack(&mut self, bytes: &[u8]) -> std::result::Result<(), Failure> {
        let Parcel { task, attached, outline, kept_folder } = unseal(bytes)?;
        let own = self.plan.locate(&task.declaration).map(|id| self.plan.signature(id, false));
        if own != Some(task.signature) {
            return Err(self.plan.mismatch(&task.declaration.name, &outline));
        }
        if self.files.kept_folder != kept_folder {
            self.files = Arc::new(Files::without_store(&self.plan, kept_folder));
        }
        for input in task.files.iter().filter(|input| !rmake_hash::is_url(&input.name)) {
            let hash = self.files.hash(&input.name).map_err(|error| failure("file", error))?;
            if hash != input.hash {
                let state = if hash == crate::files::MISSING { "cannot see" } else { "sees other content in" };
                let remedy = "Copy or share the file, or give the target `local: true`.";
                return Err(failure("file", format!("The worker {state} {}.\n{remedy}", input.name)));
            }
        }
        self.values.clear();
        attached.into_iter().for_each(|(hash, bytes)| self.values.pin(hash, bytes));
        let task = Arc::new(task);
        self.seat.begin(task.clone());
        self.lay_out(task);
        Ok(())
    }

    fn lay_out(&mut self, task: Arc<Task>) {
        let tracked = tracking::Tracked::new(&task, &self.files);
        self.sheet = Some(Sheet { task, inputs: Default::default(), tracked, table: Default::default() });
    }

    fn sheet(&mut self) -> Result<&mut Sheet> {
        self.sheet.as_mut().ok_or_else(|| Error::new("USAGE", "The command has already ended."))
    }

    pub fn task(&self) -> Option<&Task> {
        self.sheet.as_ref().map(|sheet| &*sheet.task)
    }

    /// The task, with its declaration in this worker's load of the plan.
    pub fn assignment(&self) -> Option<(&Task, u32)> {
        self.task().and_then(|task| Some((task, self.plan.locate(&task.declaration)?)))
    }

    pub fn answer(&mut self, answer: Answer) {
        let Some(sheet) = self.sheet.take() else { return };
        // A command may catch the error of a damaged input, but what it then returns cannot be trusted.
        let (answer, damaged) = match sheet.inputs.damage {
            Some((name, message)) => (Answer::Failed(failure("value", message)), Some(name)),
            None if sheet.inputs.is_early && sheet.task.action == Action::Name => (Answer::Early, None),
            None => (answer, None),
        };
        let Some(mut ended) = self.seat.end(answer) else { return };
        (ended.report.damaged, ended.report.inputs) = (damaged, sheet.tracked.computed_inputs());
        match &self.run {
            Some(run) => self.seat.visit(|| run.finish(ended)),
            None => self.report = Some((ended.report, ended.fresh.into_iter().map(|(_, text)| text).collect())),
        }
    }

    /// A runner's report of its last task, and the output that its supervisor has not collected.
    pub fn take_report(&mut self) -> Option<(Report, String)> {
        self.report.take()
    }

    /// Fails a command that has returned. `step` is its task's.
    pub fn revoke(&self, step: u32, error: Failure) {
        self.run.iter().for_each(|run| run.revoke(step, error.clone()));
    }
}
