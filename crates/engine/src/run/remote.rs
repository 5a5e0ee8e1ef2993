//! Packs tasks for a back end.

use std::collections::BTreeMap;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::time::microseconds_now;
use rmake_store::{DATABASE_LIMIT, Stored};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::Run;
use super::state::State;
use super::step::Id;
use crate::error::Error;
use crate::mix::Mix;
use crate::plan::spec::Memory;
use crate::seat::Seat;
use crate::task::{Answer, Input, Parcel, Task, failure};

/// A job carries this many bytes of values. The rest go as files.
const ATTACHED_LIMIT: u64 = 32 << 20;

#[derive(Serialize)]
pub struct ValueFile {
    hash: Hash,
    size: u64,
}

/// The `Job` of `ts/protocol/backend.ts`, with the number of the seat that stands for it here.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    #[serde(skip)]
    pub seat: u32,
    #[serde(skip)]
    pub step: u32,
    name: Arc<str>,
    key: Hash,
    attempt: u32,
    cores: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    timeout: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cpu_timeout: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    worker: Option<String>,
    resources: BTreeMap<String, serde_json::Value>,
    values: Vec<ValueFile>,
    #[serde(skip)]
    pub payload: Vec<u8>,
}

struct Packed {
    /// The hash of the task, without what differs between its attempts.
    content: Hash,
    values: Vec<ValueFile>,
    payload: Vec<u8>,
}

#[derive(Default)]
struct Luggage {
    seen: FxHashSet<Hash>,
    attached: Vec<(Hash, Arc<[u8]>)>,
    size: u64,
    files: Vec<ValueFile>,
}

impl State {
    /// What, beside its task, must be equal for an earlier run's job to stand for this one: the rules of recovery.
    fn occasion(&self, id: Id) -> Hash {
        let is_demanded = self[id].reasons().iter().any(|reason| matches!(reason.kind, "forced" | "condition"));
        let moment = if is_demanded || !self.options.recover { microseconds_now() } else { 0 };
        let change = self[id].work.as_ref().and_then(|work| work.change);
        Mix::default().hash(change.unwrap_or_default()).number(moment).finish()
    }
}

impl Run {
    /// The next job for the back end, if one may start.
    pub fn next_job(self: &Arc<Self>) -> Option<Job> {
        loop {
            let (seat, task, withdraws, occasion, mut resources) = self.change(|state| {
                state.line_up_remote();
                let id = state.scheduler.remote.pop_front()?;
                let seats = &mut state.scheduler.job_seats;
                let free = seats.iter().position(|seat| seat.with(|_| ()).is_none()).unwrap_or(seats.len());
                seats.extend((free == seats.len()).then(|| Arc::new(Seat::new(free as u32))));
                let seat = seats[free].clone();
                let (task, withdraws) = state.begin(id, &seat);
                Some((seat, task, withdraws, state.occasion(id), state.options.limits.resources.clone()))
            })?;
            if withdraws {
                self.flush();
            }
            let settings = self.plan.settings(self.plan.locate(&task.declaration)?);
            resources.extend(settings.limits.resources.clone());
            match self.pack(&task) {
                Ok(Packed { content, values, payload }) => {
                    let key = Mix::default().hash(content).hash(occasion).finish();
                    let Task { step, attempt, timeout, cpu_timeout, .. } = *task;
                    let (seat, name, worker) = (seat.number, task.name.clone(), settings.worker.clone());
                    let cores = settings.cores.unwrap_or(1);
                    return Some(Job {
                        seat,
                        step,
                        name,
                        key,
                        attempt,
                        cores,
                        timeout,
                        cpu_timeout,
                        worker,
                        resources,
                        values,
                        payload,
                    });
                }
                Err(unreadable) => {
                    let (name, error) = *unreadable;
                    let damaged = (error.code == "DAMAGED").then_some(name);
                    let mut ended = seat.end(Answer::Failed(failure("value", error.message)))?;
                    ended.report.damaged = damaged;
                    self.finish(ended);
                }
            }
        }
    }

    /// Fails with the name of a value that cannot be read.
    fn pack(&self, task: &Task) -> Result<Packed, Box<(Arc<str>, Error)>> {
        let (mut luggage, mut outcome) = (Luggage::default(), Ok(()));
        task.each_input(|input| {
            let (name, packed) = match input {
                _ if outcome.is_err() => return,
                Input::Value { value, .. } if value.inline.len() as u64 == value.size => return,
                Input::Value { value, .. } if value.size > DATABASE_LIMIT => {
                    let file = ValueFile { hash: value.hash, size: value.size };
                    return luggage.files.extend(luggage.seen.insert(value.hash).then_some(file));
                }
                Input::Value { name, value, memory, .. } => {
                    (name, self.attach(&mut luggage, value, || self.values.bytes(value, *memory)))
                }
                Input::Item { slicer, table, offset, item } => {
                    (slicer, self.attach(&mut luggage, item, || self.values.item(table, *offset, item)))
                }
                _ => return,
            };
            outcome = packed.map_err(|error| Box::new((name.clone(), error)));
        });
        outcome?;
        let encode = |task: &Task| postcard::to_stdvec(task).expect("a task is plain data");
        let key = rmake_hash::bytes(&encode(&Task { step: 0, attempt: 0, memory: Memory::default(), ..task.clone() }));
        let outline = self.plan.locate(&task.declaration).map(|id| self.plan.outline(id)).unwrap_or_default();
        let parcel = Parcel {
            task: task.clone(),
            attached: luggage.attached,
            outline,
            kept_folder: self.files.kept_folder.clone(),
        };
        Ok(Packed { content: key, values: luggage.files, payload: crate::task::seal(&parcel) })
    }

    fn attach(
        &self,
        luggage: &mut Luggage,
        value: &Stored,
        read: impl FnOnce() -> Result<Arc<[u8]>, Error>,
    ) -> Result<(), Error> {
        if !luggage.seen.insert(value.hash) {
            return Ok(());
        }
        let bytes = read()?;
        if value.size <= DATABASE_LIMIT && luggage.size < ATTACHED_LIMIT {
            luggage.size += value.size;
            luggage.attached.push((value.hash, bytes));
        } else {
            self.values.folder().put(&[&bytes])?;
            luggage.files.push(ValueFile { hash: value.hash, size: value.size });
        }
        Ok(())
    }

    pub fn job_seat(&self, number: u32) -> Arc<Seat> {
        self.state.lock().scheduler.job_seats[number as usize].clone()
    }
}
