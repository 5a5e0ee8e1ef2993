//! Checks what comes back from a back end.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Fact, FactKind, Failure};

use super::Run;
use super::step::Phase;
use crate::files::{MISSING, env_hash, fact_key, value_key};
use crate::seat::Seat;
use crate::task::{Answer, Product, Report, failure, unseal};

/// The pause between two looks at a file that is late.
const LOOK_AGAIN: Duration = Duration::from_millis(250);

impl Run {
    /// Ends a job with its runner's report. Its files are checked on another thread, and may take `latency` to appear.
    pub fn finish_job(self: &Arc<Self>, seat: Arc<Seat>, report: &[u8], output: String, latency: Duration) {
        let report = match unseal::<Report>(report) {
            Ok(report) => report,
            Err(cause) => return self.fail_job(&seat, cause, None, output),
        };
        if product_of(&report).is_none_or(|product| files_of(product).is_empty()) {
            return self.end_job(&seat, report, output);
        }
        let run = self.clone();
        std::thread::spawn(move || match run.await_files(&report, latency) {
            Ok(()) => run.end_job(&seat, report, output),
            Err(cause) => run.end_job(&seat, Report { answer: Answer::Failed(cause), ..report }, output),
        });
    }

    /// Ends a job with a failure. A runner's report adds its times, and what the command read.
    pub fn fail_job(self: &Arc<Self>, seat: &Seat, cause: Failure, report: Option<&[u8]>, output: String) {
        let answer = Answer::Failed(cause);
        if let Some(report) = report.and_then(|report| unseal::<Report>(report).ok()) {
            return self.end_job(seat, Report { answer, ..report }, output);
        }
        if let Some(ended) = seat.end_with_output(answer, &output) {
            self.finish(ended);
        }
    }

    fn end_job(self: &Arc<Self>, seat: &Seat, theirs: Report, output: String) {
        let Some(mut ended) = seat.end_with_output(theirs.answer, &output) else { return };
        let ours = &mut ended.report;
        (ours.seconds, ours.attempt.cpu_seconds) = (theirs.seconds, theirs.attempt.cpu_seconds);
        (ours.damaged, ours.inputs) = (theirs.damaged, theirs.inputs);
        self.finish(ended);
    }

    /// Fails a job's command after it has returned. False if its result is still being checked, so that it is too early.
    pub fn revoke_job(self: &Arc<Self>, step: u32, error: Failure) -> bool {
        self.change(|state| {
            state.revoke(step, error);
            state[step].phase != Phase::Running
        })
    }

    /// Whether the files and variables that a report's command was seen to use are still as they were.
    pub fn is_current(&self, report: &[u8]) -> bool {
        let Ok(report) = unseal::<Report>(report) else { return false };
        let holds = |fact: &Fact| {
            fact.kind != FactKind::Env || fact.hash == env_hash(self.plan.env.get(&fact.name).map(String::as_str))
        };
        product_of(&report).is_some_and(|product| {
            product.edited.is_empty() && product.observed.iter().all(holds) && self.check_files(product).is_ok()
        })
    }

    fn await_files(&self, report: &Report, latency: Duration) -> Result<(), Failure> {
        let began = Instant::now();
        loop {
            let outcome = product_of(report).map_or(Ok(()), |product| self.check_files(product));
            if outcome.is_ok() || began.elapsed() >= latency || self.state.lock().scheduler.is_interrupted {
                return outcome;
            }
            std::thread::sleep(LOOK_AGAIN);
        }
    }

    fn check_files(&self, product: &Product) -> Result<(), Failure> {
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

fn product_of(report: &Report) -> Option<&Product> {
    if let Answer::Built(product) = &report.answer { Some(product) } else { None }
}

/// The files that must be here as they were on the worker: key, hash and name.
fn files_of(product: &Product) -> Vec<(String, Hash, &str)> {
    let is_steady = |fact: &&Fact| !rmake_hash::is_url(&fact.name) && !product.edited.contains(&fact.name);
    let facts = product.observed.iter().chain(&product.outputs).filter(is_steady);
    let value =
        (product.value.size > DATABASE_LIMIT).then(|| (value_key(product.value.hash), product.value.hash, "Its value"));
    facts.filter_map(|fact| Some((fact_key(fact)?, fact.hash, fact.name.as_str()))).chain(value).collect()
}
