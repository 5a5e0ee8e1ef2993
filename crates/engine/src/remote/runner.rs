//! A worker that belongs to no run: it is given jobs, and leaves a report of each.

use std::path::PathBuf;
use std::sync::Arc;

use rmake_store::{Failure, ValueFolder};
use rustc_hash::FxHashMap;

use super::wire::{PortableTask, decode};
use crate::attempt::{Answer, AttemptId, Ended, Monitor, Resources, Session, Task};
use crate::cache::{Home, Values};
use crate::error::failure;
use crate::files::{Files, MISSING};
use crate::plan::Plan;

pub struct Runner {
    session: Session,
    plan: Arc<Plan>,
    values_folder: ValueFolder,
    files: Arc<Files>,
    last_id: AttemptId,
    ended: FxHashMap<AttemptId, Ended>,
}

impl Runner {
    /// The calling thread becomes the runner. Its large values are in `values_folder`.
    pub fn new(plan: Arc<Plan>, monitor: Arc<Monitor>, values_folder: PathBuf) -> Self {
        let (files, values_folder) =
            (Arc::new(Files::without_store(&plan, PathBuf::new())), ValueFolder::new(values_folder));
        Self { session: Session::new(monitor), plan, values_folder, files, last_id: 0, ended: FxHashMap::default() }
    }

    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// Begins the task in a job's payload, if this machine has the same code and inputs as the coordinator.
    pub fn begin(&mut self, payload: &[u8]) -> Result<AttemptId, Failure> {
        let PortableTask { task, attached, outline, kept_folder } = decode(payload)?;
        if self.plan.locate(&task.declaration).map(|id| self.plan.signature(id, false)) != Some(task.signature) {
            return Err(self.plan.mismatch(&task.declaration.name, &outline));
        }
        if self.files.kept_folder() != kept_folder {
            self.files = Arc::new(Files::without_store(&self.plan, kept_folder));
        }
        self.check_inputs(&task)?;
        let values = Arc::new(Values::new(Home::Folder(self.values_folder.clone())));
        attached.into_iter().for_each(|(hash, bytes)| values.pin(hash, bytes));
        let (task, resources) =
            (Arc::new(task), Resources { plan: self.plan.clone(), values, files: self.files.clone() });
        self.last_id += 1;
        self.session.monitor().begin(self.last_id, task.clone(), 0);
        self.session.open(self.last_id, task, Arc::new(resources));
        Ok(self.last_id)
    }

    fn check_inputs(&self, task: &Task) -> Result<(), Failure> {
        for input in task.files.iter().filter(|input| !rmake_hash::is_url(&input.name)) {
            let hash = self.files.hash_shared(&input.name, input.hash).map_err(|error| failure("file", error))?;
            if hash != input.hash {
                let state = if hash == MISSING { "cannot see" } else { "sees other content in" };
                let remedy = "Copy or share the file, or give the target `local: true`.";
                return Err(failure("file", format!("The worker {state} {}.\n{remedy}", input.name)));
            }
        }
        Ok(())
    }

    pub fn answer(&mut self, id: AttemptId, answer: Answer) {
        self.ended.extend(self.session.end(id, answer).map(|ended| (id, ended)));
    }

    /// The report of an attempt that has answered, with the output that the supervisor has not collected.
    pub fn take_ended(&mut self, id: AttemptId) -> Option<Ended> {
        self.ended.remove(&id)
    }
}
