//! A worker's calls. The frequent ones answer through a scratch array, as `ts/worker/scratch.ts` describes it.

use std::time::Duration;

use napi::bindgen_prelude::{Buffer, Uint8Array, Uint8ArraySlice};
use napi_derive::napi;
use rmake_engine::{
    Action, Answer, Attempt, Error, ErrorCode, Opened, RetryAdvice, Runner, Session, Source, Taken, Worker,
};
use rmake_store::FactKind;
use serde_json::json;

use crate::observe::FileLog;
use crate::plan::Plan;
use crate::shared::{MONITORS, RUNS, json, parse, thrown};

const HEADER: usize = 32;

#[napi(object)]
pub struct RunnerReport {
    /// JSON of the failure, or else of the value's file if it is one.
    pub error: Option<String>,
    pub value: Option<String>,
    pub payload: Buffer,
    pub output: String,
    /// The end of the output, which the supervisor has not collected.
    pub unseen: String,
}

fn put(scratch: &mut [u8], words: &[u32]) {
    scratch.as_chunks_mut().0.iter_mut().zip(words).for_each(|(bytes, word)| *bytes = word.to_ne_bytes());
}

fn bytes_of<'a>(array: &'a mut Uint8ArraySlice) -> &'a mut [u8] {
    // SAFETY: no JavaScript runs during a call, so nothing else touches the array.
    unsafe { array.as_mut() }
}

enum Role {
    Worker(Worker),
    Runner(Runner),
}

/// The attempts of one worker. `id` is always an attempt's.
#[napi]
pub struct WorkerSession {
    role: Role,
}

impl WorkerSession {
    pub(crate) fn session(&mut self) -> &mut Session {
        match &mut self.role {
            Role::Worker(worker) => worker.session(),
            Role::Runner(runner) => runner.session(),
        }
    }

    pub(crate) fn attempt(&mut self, id: u32) -> napi::Result<&mut Attempt> {
        self.session().get(id).map_err(thrown)
    }

    /// Does nothing if the attempt has ended.
    fn answer(&mut self, id: u32, answer: impl FnOnce(&mut Attempt) -> Answer) {
        let Ok(answer) = self.session().get(id).map(answer) else { return };
        match &mut self.role {
            Role::Worker(worker) => worker.answer(id, answer),
            Role::Runner(runner) => runner.answer(id, answer),
        }
    }

    fn put_header(&mut self, id: u32, scratch: &mut Uint8ArraySlice) {
        let Ok(attempt) = self.session().get(id) else { return };
        let (action, axis) = match attempt.task().action {
            Action::Command => (0, 0),
            Action::Join => (1, 0),
            Action::Trigger { skips_condition } => (2, skips_condition.into()),
            Action::Slice(axis) => (3, axis),
            Action::Describe => (4, 0),
        };
        let task = attempt.task();
        let sharing = if task.is_shared { 1 + u32::from(task.timeout.or(task.cpu_timeout).is_some()) } else { 0 };
        let declaration = attempt.declaration().unwrap_or(u32::MAX);
        put(bytes_of(scratch), &[declaration, action, axis, id, attempt.task().parts.len() as u32, sharing]);
    }
}

#[napi]
impl WorkerSession {
    /// `monitor` and `run` are handles.
    #[napi(factory, catch_unwind)]
    pub fn in_run(plan: &Plan, monitor: u32, run: u32) -> napi::Result<Self> {
        Ok(Self { role: Role::Worker(Worker::new(plan.inner.clone(), MONITORS.get(monitor)?, RUNS.get(run)?)) })
    }

    #[napi(factory, catch_unwind)]
    pub fn alone(plan: &Plan, monitor: u32, values_folder: String) -> napi::Result<Self> {
        Ok(Self { role: Role::Runner(Runner::new(plan.inner.clone(), MONITORS.get(monitor)?, values_folder.into())) })
    }

    /// Opens an attempt of the next task: 1 if there is one, 0 if none is ready, -1 once the run is over.
    #[napi(catch_unwind)]
    pub fn take(&mut self, #[napi(ts_arg_type = "Uint8Array")] mut scratch: Uint8ArraySlice, wait_ms: u32) -> i32 {
        let Role::Worker(worker) = &mut self.role else { return -1 };
        match worker.take(Duration::from_millis(wait_ms.into())) {
            Taken::Attempt(id) => self.put_header(id, &mut scratch),
            Taken::Nothing => return 0,
            Taken::Over => return -1,
        }
        1
    }

    /// Opens an attempt of the task in a job's payload, or gives JSON of why this machine cannot run it.
    #[napi(catch_unwind)]
    pub fn unpack(
        &mut self,
        #[napi(ts_arg_type = "Uint8Array")] mut scratch: Uint8ArraySlice,
        payload: &[u8],
    ) -> napi::Result<Option<String>> {
        let Role::Runner(runner) = &mut self.role else {
            return Err(thrown(Error::new(ErrorCode::Internal, "A worker of a run takes no jobs.")));
        };
        Ok(runner.begin(payload).map(|id| self.put_header(id, &mut scratch)).err().as_ref().map(json))
    }

    /// Gives the attempt all that `log` has seen. It does nothing if the attempt has ended.
    #[napi(catch_unwind)]
    pub fn take_file_log(&mut self, id: u32, log: &FileLog) {
        if let Ok(attempt) = self.attempt(id) {
            attempt.set_seen(log.0.with_seen(Clone::clone));
        }
    }

    /// JSON of the task's name, attempt, cores, seed and axes.
    #[napi(catch_unwind)]
    pub fn describe(&mut self, id: u32) -> Option<String> {
        let task = self.session().get(id).ok()?.task();
        let axes: Vec<_> = task.axes.iter().map(|binding| (&binding.axis, binding.is_inherited)).collect();
        Some(json(
            &json!({ "name": task.name, "attempt": task.attempt, "cores": task.cores, "seed": task.seed, "axes": axes }),
        ))
    }

    /// Opens an input. Its bytes follow the header if they fit, and otherwise come from `read`.
    #[napi(catch_unwind)]
    pub fn open(
        &mut self,
        id: u32,
        #[napi(ts_arg_type = "Uint8Array")] mut scratch: Uint8ArraySlice,
        source: u32,
        index: u32,
        member: u32,
        axis: u32,
    ) -> napi::Result<()> {
        let (scratch, family, member) = (bytes_of(&mut scratch), index as usize, member as usize);
        let source = match source {
            0 => Source::Target(index),
            1 => Source::Axis(index as usize),
            2 => Source::Part(index as usize),
            3 => Source::Member { family, member },
            _ => Source::MemberAxis { family, member, axis: axis as usize },
        };
        let attempt = self.attempt(id)?;
        match attempt.open(source).map_err(thrown)? {
            Opened::Bytes { declaration, size, hash } => {
                let sizes = [0, declaration.unwrap_or(u32::MAX), size as u32, (size >> 32) as u32];
                put(scratch, &sizes);
                scratch[HEADER / 2..HEADER].copy_from_slice(&hash.to_bytes());
                if let Some(room) = scratch.get_mut(HEADER..HEADER + size as usize) {
                    attempt.read(room).map_err(thrown)?;
                }
            }
            Opened::Family { family, count, left_out } => {
                put(scratch, &[1, family as u32, count as u32, left_out as u32])
            }
            Opened::Literal { declaration, axis, index } => put(scratch, &[2, declaration, axis, index]),
            Opened::Unbuilt => put(scratch, &[3]),
            Opened::Missing => put(scratch, &[5]),
            Opened::Unknown => put(scratch, &[4]),
        }
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn read(&mut self, id: u32, #[napi(ts_arg_type = "Uint8Array")] mut into: Uint8ArraySlice) -> napi::Result<()> {
        self.attempt(id)?.read(bytes_of(&mut into)).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn member_name(&mut self, id: u32, family: u32, member: u32) -> Option<&str> {
        self.session().get(id).ok()?.member_name(family as usize, member as usize)
    }

    #[napi(catch_unwind)]
    pub fn member_is_missing(&mut self, id: u32, family: u32, member: u32) -> napi::Result<bool> {
        Ok(self.attempt(id)?.member_is_missing(family as usize, member as usize))
    }

    /// JSON of why a member was left out.
    #[napi(catch_unwind)]
    pub fn member_failure(&mut self, id: u32, family: u32, member: u32) -> Option<String> {
        self.session().get(id).ok()?.member_failure(family as usize, member as usize).map(json)
    }

    #[napi(catch_unwind)]
    pub fn member_axes(&mut self, id: u32, family: u32) -> napi::Result<Vec<String>> {
        Ok(self.attempt(id)?.member_axes(family as usize))
    }

    /// Notes that the command used its seed, its name, its `meta`, the entries of the named family, or the named codec.
    #[napi(catch_unwind)]
    pub fn observe(
        &mut self,
        id: u32,
        #[napi(ts_arg_type = "'seed' | 'name' | 'meta' | 'entries' | 'codec'")] kind: String,
        name: String,
    ) -> napi::Result<()> {
        let kind: FactKind = parse(&json(&kind))?;
        self.attempt(id).map(|attempt| attempt.observe(kind, &name))
    }

    #[napi(catch_unwind)]
    pub fn observe_env(&mut self, id: u32, name: String, value: Option<String>) -> napi::Result<()> {
        self.attempt(id).map(|attempt| attempt.observe_env(&name, value.as_deref()))
    }

    #[napi(catch_unwind)]
    pub fn track(&mut self, id: u32, path: String, is_output: bool) -> napi::Result<()> {
        if is_output {
            self.attempt(id).map(|attempt| attempt.track_output(&path))
        } else {
            self.attempt(id)?.track_input(&path).map_err(thrown)
        }
    }

    #[napi(catch_unwind)]
    pub fn input_hash(&mut self, id: u32, path: String) -> Option<String> {
        self.session().get(id).ok()?.input_hash(&path).map(|hash| hash.to_string())
    }

    #[napi(catch_unwind)]
    pub fn pass_on(&mut self, id: u32, path: String) -> bool {
        self.session().get(id).is_ok_and(|attempt| attempt.pass_on(&path))
    }

    /// `hash` is what `inputHash` gave.
    #[napi(catch_unwind)]
    pub fn inherit_input(&mut self, id: u32, path: String, hash: String) -> napi::Result<()> {
        let hash = hash.parse().unwrap_or_default();
        match &mut self.role {
            Role::Worker(worker) => worker.inherit_input(id, &path, hash).map_err(thrown),
            Role::Runner(_) => self.attempt(id).map(|attempt| attempt.inherit_input(&attempt.key_of(&path), hash)),
        }
    }

    #[napi(catch_unwind)]
    pub fn keep_file(&mut self, id: u32, extension: String) -> napi::Result<String> {
        Ok(self.attempt(id)?.keep_file(&extension).map_err(thrown)?.to_string_lossy().into_owned())
    }

    /// Has the run report a `Problem`, which is JSON, when the attempt ends.
    #[napi(catch_unwind)]
    pub fn warn(&mut self, id: u32, problem: String) -> napi::Result<()> {
        self.attempt(id)?.warn(&parse(&problem)?);
        Ok(())
    }

    /// Adds to the attempt's output. False if it has ended.
    #[napi(catch_unwind)]
    pub fn write(&mut self, id: u32, is_error: bool, text: String) -> bool {
        self.session().monitor().with(id, |activity| activity.output.write(is_error, &text)).is_some()
    }

    #[napi(catch_unwind)]
    pub fn progress(&mut self, id: u32, done: f64, total: Option<f64>) {
        self.session().monitor().with(id, |activity| activity.set_progress(done, total));
    }

    /// Notes that the command has its abort signal.
    #[napi(catch_unwind)]
    pub fn listen(&mut self, id: u32) {
        self.session().monitor().with(id, |activity| activity.listens = true);
    }

    /// The thread turns to this attempt's code.
    #[napi(catch_unwind)]
    pub fn enter(&mut self, id: u32) {
        self.session().monitor().enter(id);
    }

    /// Answers with a value that is one chunk and has no details.
    #[napi(catch_unwind)]
    pub fn built_plain(&mut self, id: u32, bytes: &[u8]) {
        self.answer(id, |attempt| attempt.built(&[bytes], Default::default()));
    }

    /// `details` is JSON.
    #[napi(catch_unwind)]
    pub fn built(&mut self, id: u32, chunks: Vec<Uint8Array>, details: String) -> napi::Result<()> {
        let (chunks, details): (Vec<_>, _) = (chunks.iter().map(|chunk| &chunk[..]).collect(), parse(&details)?);
        self.answer(id, |attempt| attempt.built(&chunks, details));
        Ok(())
    }

    /// Adds an item to the axis being cut. `label` is JSON.
    #[napi(catch_unwind)]
    pub fn add_row(&mut self, id: u32, label: String, bytes: &[u8], visible: Option<String>) -> napi::Result<()> {
        self.attempt(id)?.add_row(parse(&label)?, &[bytes], visible.and_then(|hash| hash.parse().ok()));
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn sliced(&mut self, id: u32) {
        self.answer(id, Attempt::sliced);
    }

    #[napi(catch_unwind)]
    pub fn triggered(
        &mut self,
        id: u32,
        condition: Option<bool>,
        change: Option<String>,
        key: Option<String>,
    ) -> napi::Result<()> {
        let no_hash = |_| thrown(Error::new(ErrorCode::Internal, "It is not a hash."));
        let [change, key] = [change, key].map(|hash| hash.map(|hash| hash.parse().map_err(no_hash)).transpose());
        let (change, key) = (change?, key?);
        self.answer(id, |_| Answer::Triggered { condition, change, key });
        Ok(())
    }

    /// `descriptions` is JSON.
    #[napi(catch_unwind)]
    pub fn described(&mut self, id: u32, descriptions: String) -> napi::Result<()> {
        let descriptions = parse(&descriptions)?;
        self.answer(id, |_| Answer::Described(descriptions));
        Ok(())
    }

    /// `failure` is JSON. `is_final` forbids a retry, and `retry_after` puts it off by this many seconds.
    #[napi(catch_unwind)]
    pub fn failed(&mut self, id: u32, failure: String, is_final: bool, retry_after: Option<f64>) -> napi::Result<()> {
        let failure = parse(&failure)?;
        self.answer(id, |attempt| {
            attempt.advice = RetryAdvice { is_final, after: retry_after };
            Answer::Failed(failure)
        });
        Ok(())
    }

    /// Fails an attempt whose command has already returned.
    #[napi(catch_unwind)]
    pub fn revoke(&self, id: u32, failure: String) -> napi::Result<()> {
        if let Role::Worker(worker) = &self.role {
            worker.run().revoke(id, parse(&failure)?);
        }
        Ok(())
    }

    /// A runner's report of an attempt that has answered.
    #[napi(catch_unwind)]
    pub fn report(&mut self, id: u32) -> Option<RunnerReport> {
        let Role::Runner(runner) = &mut self.role else { return None };
        let (report, unsent) = runner.take_ended(id).map(|ended| (ended.report, ended.unsent))?;
        Some(RunnerReport {
            error: if let Answer::Failed(failure) = &report.answer { Some(json(failure)) } else { None },
            value: report.value_file().map(|value| json(&json!({ "hash": value.hash, "size": value.size }))),
            payload: report.encode().into(),
            output: report.attempt.output,
            unseen: unsent.into_iter().map(|(_, text)| text).collect(),
        })
    }
}
