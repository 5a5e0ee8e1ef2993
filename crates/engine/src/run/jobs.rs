//! The attempts of a run that a back end carries out.

use std::sync::Arc;
use std::time::Duration;

use rmake_store::time::microseconds_now;
use rmake_store::{Fact, FactKind, Failure};

use super::{Coordinator, Run};
use crate::attempt::{Answer, AttemptId, Monitor, Report};
use crate::error::{Error, ErrorCode, failure, quote};
use crate::files::MISSING;
use crate::fingerprint::Reason;
use crate::graph::Id;
use crate::mix::Mix;
use crate::remote::{self, Job, JobTerms};

impl Coordinator {
    /// An unmarked file never fails a job. One that targets write may rightly have changed since the job saw it.
    fn warn_of_unshared(&mut self, job: AttemptId, files: &[&Fact]) {
        let is_unexplained = |fact: &&&Fact| {
            fact.kind == FactKind::Made
                || fact.hash != MISSING && self.claims.writers().affecting(fact).next().is_none()
        };
        let (Some(file), Some(id)) = (files.iter().find(is_unexplained), self.schedule.step_of(job)) else { return };
        let message = format!(
            "{} is not the same here as on the worker that ran {}, which therefore stays outdated.",
            file.name,
            quote(&self.graph[id].name)
        );
        let error = Error::plan("unshared-file", message)
            .hint("Share the folder between the machines, or give the target `local: true`.");
        self.warn_once(self.graph[id].declaration, self.graph[id].declaration, error);
    }

    /// An earlier run's job stands for this one by the rules that restore a past result.
    fn job_terms(&self, step: Id, id: AttemptId) -> JobTerms {
        let is_demanded = self.fingerprints.reasons(step).iter().any(Reason::demands_a_run);
        let moment = if is_demanded || !self.options.recover { microseconds_now() } else { 0 };
        let occasion = Mix::default().hash(self.present().change(step).unwrap_or_default()).number(moment).finish();
        JobTerms { id, occasion, default_resources: self.options.defaults.resources.clone().unwrap_or_default() }
    }
}

impl Run {
    /// The open jobs, for the back end's reports of output and progress.
    pub fn jobs(&self) -> &Monitor {
        &self.jobs
    }

    /// The next job for the back end, if one may start.
    pub fn next_job(self: &Arc<Self>) -> Option<Job> {
        loop {
            let (begun, terms) = self.change(|coordinator| {
                let (step, number) = (coordinator.next_for_back_end()?, coordinator.workers.take_job_number());
                let begun = coordinator.begin(step, &self.jobs, number);
                let terms = coordinator.job_terms(step, begun.id);
                Some((begun, terms))
            })?;
            if begun.must_flush {
                self.flush();
            }
            let (name, error) = match Job::pack(&begun.task, terms, &self.resources) {
                Ok(job) => return Some(job),
                Err(unreadable) => *unreadable,
            };
            let damaged = (error.code == ErrorCode::Damaged).then_some(name);
            let answer = Answer::Failed(failure("value", error.message));
            self.end_job(begun.id, answer, "", |report| report.damaged = damaged);
        }
    }

    /// Ends a job with its runner's report. Its files are checked on another thread, and may take `latency` to appear.
    pub fn finish_job(self: &Arc<Self>, id: AttemptId, report: &[u8], output: String, latency: Duration) {
        let report = match remote::decode::<Report>(report) {
            Ok(report) if !remote::has_files(&report) => return self.end_job_with(id, report, &output),
            Ok(report) => report,
            Err(cause) => return self.fail_job(id, cause, None, output),
        };
        let run = self.clone();
        std::thread::spawn(move || {
            let is_interrupted = || run.coordinator.lock().schedule.is_interrupted();
            match remote::await_files(&report, &run.resources.files, latency, is_interrupted) {
                Ok(()) => {
                    let unshared = remote::unshared_files(&report, &run.resources.files);
                    run.coordinator.lock().warn_of_unshared(id, &unshared);
                    run.end_job_with(id, report, &output)
                }
                Err(cause) => run.end_job_with(id, Report { answer: Answer::Failed(cause), ..report }, &output),
            }
        });
    }

    /// Ends a job with a failure. A runner's report adds its times, and what the command read.
    pub fn fail_job(self: &Arc<Self>, id: AttemptId, cause: Failure, report: Option<&[u8]>, output: String) {
        let answer = Answer::Failed(cause);
        match report.and_then(|report| remote::decode::<Report>(report).ok()) {
            Some(report) => self.end_job_with(id, Report { answer, ..report }, &output),
            None => self.end_job(id, answer, &output, |_| {}),
        }
    }

    fn end_job_with(self: &Arc<Self>, id: AttemptId, theirs: Report, output: &str) {
        self.end_job(id, theirs.answer, output, |ours| {
            (ours.seconds, ours.attempt.cpu_seconds) = (theirs.seconds, theirs.attempt.cpu_seconds);
            ours.advice = theirs.advice;
            (ours.damaged, ours.inputs, ours.warnings) = (theirs.damaged, theirs.inputs, theirs.warnings);
        });
    }

    fn end_job(self: &Arc<Self>, id: AttemptId, answer: Answer, output: &str, amend: impl FnOnce(&mut Report)) {
        if !output.is_empty() {
            self.jobs.with(id, |activity| activity.output.replace(output));
        }
        let Some(mut ended) = self.jobs.end(id, answer) else { return };
        amend(&mut ended.report);
        self.coordinator.lock().workers.free_job_number(ended.report.attempt.worker);
        self.finish(ended);
    }

    /// `revoke` for a job, whose result may still be being checked.
    pub fn revoke_job(self: &Arc<Self>, id: AttemptId, error: Failure) {
        if self.jobs.with(id, |activity| _ = activity.verdict.get_or_insert(error.clone())).is_none() {
            self.revoke(id, error);
        }
    }

    /// Whether a runner's report from an earlier run may still be used.
    pub fn is_current(&self, report: &[u8]) -> bool {
        remote::decode(report).is_ok_and(|report| remote::is_current(&report, &self.resources))
    }
}
