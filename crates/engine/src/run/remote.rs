//! Packs tasks for a back end, and checks what comes back.

use std::collections::BTreeMap;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Fact, Failure, Stored};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::Run;
use crate::error::Error;
use crate::files::{MISSING, fact_key, value_key};
use crate::plan::spec::Memory;
use crate::seat::Seat;
use crate::task::{Answer, Input, Parcel, Product, Report, Task, failure};

/// A job carries this many bytes of values. The rest go as files.
const ATTACHED_LIMIT: u64 = 32 << 20;

#[derive(Serialize)]
pub struct ValueFile {
    hash: Hash,
    size: u64,
}

/// The `Job` of `ts/backends/types.ts`, with the number of the seat that stands for it here.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    #[serde(skip)]
    pub seat: u32,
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

#[derive(Default)]
struct Luggage {
    seen: FxHashSet<Hash>,
    attached: Vec<(Hash, Arc<[u8]>)>,
    size: u64,
    files: Vec<ValueFile>,
}

impl Run {
    /// The next job for the back end, if one may start.
    pub fn next_job(self: &Arc<Self>) -> Option<Job> {
        loop {
            let (seat, task, withdraws, mut resources) = self.change(|state| {
                state.line_up_remote();
                let id = state.scheduler.remote.pop_front()?;
                let seats = &mut state.scheduler.job_seats;
                let free = seats.iter().position(|seat| seat.with(|_| ()).is_none()).unwrap_or(seats.len());
                seats.extend((free == seats.len()).then(|| Arc::new(Seat::new(free as u32))));
                let seat = seats[free].clone();
                let (task, withdraws) = state.begin(id, &seat);
                Some((seat, task, withdraws, state.options.limits.resources.clone()))
            })?;
            if withdraws {
                self.flush();
            }
            let settings = self.plan.settings(self.plan.locate(&task.declaration)?);
            resources.extend(settings.limits.resources.clone());
            match self.pack(&task) {
                Ok((key, values, payload)) => {
                    let Task { attempt, timeout, cpu_timeout, .. } = *task;
                    let (seat, name, worker) = (seat.number, task.name.clone(), settings.worker.clone());
                    let cores = settings.cores.unwrap_or(1);
                    return Some(Job {
                        seat,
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
                Err((name, error)) => {
                    let damaged = (error.code == "DAMAGED").then_some(name);
                    let mut ended = seat.end(Answer::Failed(failure("value", error.message)))?;
                    ended.report.damaged = damaged;
                    self.finish(ended);
                }
            }
        }
    }

    fn pack(&self, task: &Task) -> Result<(Hash, Vec<ValueFile>, Vec<u8>), (Arc<str>, Error)> {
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
            outcome = packed.map_err(|error| (name.clone(), error));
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
        Ok((key, luggage.files, crate::task::seal(&parcel)))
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

    /// Ends a job with its runner's report, or with a failure. Its files are checked on another thread.
    pub fn finish_job(self: &Arc<Self>, seat: Arc<Seat>, outcome: Result<Vec<u8>, Failure>, output: String) {
        if seat.with(|activity| !activity.has_output()) == Some(true) && !output.is_empty() {
            seat.write(false, &output);
        }
        let report = outcome.and_then(|payload| crate::task::unseal::<Report>(&payload));
        let has_files =
            matches!(&report, Ok(Report { answer: Answer::Built(product), .. }) if !files_of(product).is_empty());
        let run = self.clone();
        let finish = move || {
            let (answer, times) = match report.and_then(|report| run.check_files(&report).map(|()| report)) {
                Ok(Report { answer, seconds, attempt, .. }) => (answer, Some((seconds, attempt.cpu_seconds))),
                Err(failure) => (Answer::Failed(failure), None),
            };
            let Some(mut ended) = seat.end(answer) else { return };
            if let Some(times) = times {
                (ended.report.seconds, ended.report.attempt.cpu_seconds) = times;
            }
            if !output.is_empty() {
                ended.report.attempt.output = crate::seat::tail(&output).into();
            }
            run.finish(ended);
        };
        if has_files { rayon::spawn(finish) } else { finish() }
    }

    fn check_files(&self, report: &Report) -> Result<(), Failure> {
        let Answer::Built(product) = &report.answer else { return Ok(()) };
        for (key, theirs, shown) in files_of(product) {
            let hash = self.files.hash(&key).map_err(|error| failure("file", error))?;
            if hash != theirs {
                let state = if hash == MISSING { "is missing" } else { "has other content" };
                let remedy = "Share the folder between the machines, or give the target `local: true`.";
                return Err(failure("file", format!("{shown} {state} on the machine that runs rmake.\n{remedy}")));
            }
        }
        Ok(())
    }
}

/// The files that must be here as they were on the worker: key, hash and name.
fn files_of(product: &Product) -> Vec<(String, Hash, &str)> {
    let is_steady = |fact: &&Fact| !rmake_hash::is_url(&fact.name) && !product.edited.contains(&fact.name);
    let facts = product.observed.iter().chain(&product.outputs).filter(is_steady);
    let value =
        (product.value.size > DATABASE_LIMIT).then(|| (value_key(product.value.hash), product.value.hash, "Its value"));
    facts.filter_map(|fact| Some((fact_key(fact)?, fact.hash, fact.name.as_str()))).chain(value).collect()
}
