//! A worker's calls. The frequent ones answer through a scratch array, as `ts/worker/scratch.ts` describes it.

use std::sync::Arc;
use std::time::Duration;

use napi::bindgen_prelude::{Buffer, Uint8Array, Uint8ArraySlice};
use napi_derive::napi;
use rmake_engine::{Action, Answer, Error, Opened, Source, Taken};
use rmake_store::FactKind;
use serde_json::json;

use crate::plan::Plan;
use crate::shared::{RUNS, SEATS, json, parse, thrown};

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

#[napi]
pub struct Desk {
    inner: rmake_engine::Desk,
    seat: Arc<rmake_engine::Seat>,
}

#[napi]
impl Desk {
    /// `seat` and `run` are handles.
    #[napi(factory, catch_unwind)]
    pub fn in_run(plan: &Plan, seat: u32, run: u32) -> napi::Result<Self> {
        let seat = SEATS.get(seat)?;
        Ok(Self { inner: rmake_engine::Desk::in_run(plan.inner.clone(), seat.clone(), RUNS.get(run)?), seat })
    }

    #[napi(factory, catch_unwind)]
    pub fn alone(plan: &Plan, seat: u32, values_folder: String) -> napi::Result<Self> {
        let seat = SEATS.get(seat)?;
        Ok(Self { inner: rmake_engine::Desk::alone(plan.inner.clone(), seat.clone(), values_folder.into()), seat })
    }

    fn assign(&self, scratch: &mut Uint8ArraySlice) {
        let Some((task, declaration)) = self.inner.assignment() else { return };
        let (action, axis) = match task.action {
            Action::Command => (0, 0),
            Action::Join => (1, 0),
            Action::Trigger { skips_condition } => (2, skips_condition.into()),
            Action::Slice(axis) => (3, axis),
            Action::Name => (4, 0),
        };
        put(bytes_of(scratch), &[declaration, action, axis, task.step, task.parts.len() as u32]);
    }

    /// Takes the next task: 1 if there is one, 0 if none is ready, -1 once the run is over.
    #[napi(catch_unwind)]
    pub fn take(&mut self, #[napi(ts_arg_type = "Uint8Array")] mut scratch: Uint8ArraySlice, wait_ms: u32) -> i32 {
        match self.inner.take(Duration::from_millis(wait_ms.into())) {
            Taken::Task(_) => self.assign(&mut scratch),
            Taken::Nothing => return 0,
            Taken::Over => return -1,
        }
        1
    }

    /// Takes the task in a job's payload, or gives JSON of why this machine cannot run it.
    #[napi(catch_unwind)]
    pub fn unpack(
        &mut self,
        #[napi(ts_arg_type = "Uint8Array")] mut scratch: Uint8ArraySlice,
        payload: &[u8],
    ) -> Option<String> {
        self.inner.unpack(payload).map(|()| self.assign(&mut scratch)).err().as_ref().map(json)
    }

    /// JSON of the task's name, attempt, cores, seed and axes.
    #[napi(catch_unwind)]
    pub fn describe(&self) -> Option<String> {
        let task = self.inner.task()?;
        let axes: Vec<_> = task.axes.iter().map(|binding| (&binding.axis, binding.is_inherited)).collect();
        Some(json(
            &json!({ "name": task.name, "attempt": task.attempt, "cores": task.cores, "seed": task.seed, "axes": axes }),
        ))
    }

    /// Opens an input. Its bytes follow the header if they fit, and otherwise come from `read`.
    #[napi(catch_unwind)]
    pub fn open(
        &mut self,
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
        match self.inner.open(source).map_err(thrown)? {
            Opened::Bytes { declaration, size, hash } => {
                let sizes = [0, declaration.unwrap_or(u32::MAX), size as u32, (size >> 32) as u32];
                put(scratch, &sizes);
                scratch[HEADER / 2..HEADER].copy_from_slice(&hash.to_bytes());
                if let Some(room) = scratch.get_mut(HEADER..HEADER + size as usize) {
                    self.inner.read(room).map_err(thrown)?;
                }
            }
            Opened::Family { family, count } => put(scratch, &[1, family as u32, count as u32]),
            Opened::Literal { declaration, axis, index } => put(scratch, &[2, declaration, axis, index]),
            Opened::Unbuilt => put(scratch, &[3]),
            Opened::Unknown => put(scratch, &[4]),
        }
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn read(&mut self, #[napi(ts_arg_type = "Uint8Array")] mut into: Uint8ArraySlice) -> napi::Result<()> {
        self.inner.read(bytes_of(&mut into)).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn member_name(&self, family: u32, member: u32) -> Option<&str> {
        self.inner.member_name(family as usize, member as usize)
    }

    #[napi(catch_unwind)]
    pub fn member_axes(&self, family: u32) -> Vec<String> {
        self.inner.member_axes(family as usize)
    }

    /// Notes that the command used its seed, its `meta`, or the entries of the named family.
    #[napi(catch_unwind)]
    pub fn observe(
        &mut self,
        #[napi(ts_arg_type = "'seed' | 'meta' | 'entries'")] kind: String,
        name: String,
    ) -> napi::Result<()> {
        let kind: FactKind = parse(&json(&kind))?;
        self.inner.observe(kind, &name).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn observe_env(&mut self, name: String, value: Option<String>) -> napi::Result<()> {
        self.inner.observe_env(&name, value.as_deref()).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn track(&mut self, path: String, is_output: bool) -> napi::Result<()> {
        if is_output { self.inner.track_output(&path) } else { self.inner.track_input(&path) }.map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn input_hash(&self, path: String) -> Option<String> {
        self.inner.input_hash(&path).map(|hash| hash.to_string())
    }

    #[napi(catch_unwind)]
    pub fn pass_on(&mut self, path: String) -> bool {
        self.inner.pass_on(&path)
    }

    /// `hash` is what `inputHash` gave.
    #[napi(catch_unwind)]
    pub fn inherit_input(&mut self, path: String, hash: String) -> napi::Result<()> {
        self.inner.inherit_input(&path, hash.parse().unwrap_or_default()).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn keep_file(&mut self, extension: String) -> napi::Result<String> {
        Ok(self.inner.keep_file(&extension).map_err(thrown)?.to_string_lossy().into_owned())
    }

    /// Adds to the command's output. False if none is running.
    #[napi(catch_unwind)]
    pub fn write(&self, is_error: bool, text: String) -> bool {
        self.seat.write(is_error, &text)
    }

    #[napi(catch_unwind)]
    pub fn progress(&self, done: f64, total: Option<f64>) {
        self.seat.set_progress(done, total);
    }

    /// Notes that the command has its abort signal.
    #[napi(catch_unwind)]
    pub fn listen(&self) {
        self.seat.listen();
    }

    #[napi(catch_unwind)]
    pub fn is_overdue(&self) -> bool {
        self.seat.overdue().is_some()
    }

    /// Answers with a value that is one chunk and needs no more said.
    #[napi(catch_unwind)]
    pub fn built_plain(&mut self, bytes: &[u8]) {
        self.inner.built(&[bytes], Default::default());
    }

    /// `extras` is JSON.
    #[napi(catch_unwind)]
    pub fn built(&mut self, chunks: Vec<Uint8Array>, extras: String) -> napi::Result<()> {
        self.inner.built(&chunks.iter().map(|chunk| &chunk[..]).collect::<Vec<_>>(), parse(&extras)?);
        Ok(())
    }

    /// Adds an item to the axis being cut. `label` is JSON.
    #[napi(catch_unwind)]
    pub fn add_row(&mut self, label: String, bytes: &[u8], visible: Option<String>) -> napi::Result<()> {
        self.inner.add_row(parse(&label)?, &[bytes], visible.and_then(|hash| hash.parse().ok())).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn sliced(&mut self) {
        self.inner.sliced();
    }

    #[napi(catch_unwind)]
    pub fn triggered(&mut self, condition: Option<bool>, change: Option<String>) -> napi::Result<()> {
        let change = change.map(|hash| hash.parse().map_err(|_| thrown(Error::new("INTERNAL", "It is not a hash."))));
        self.inner.answer(Answer::Triggered { condition, change: change.transpose()? });
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn named(&mut self, ids: Vec<String>) {
        self.inner.answer(Answer::Named(ids));
    }

    /// `failure` is JSON.
    #[napi(catch_unwind)]
    pub fn failed(&mut self, failure: String) -> napi::Result<()> {
        self.inner.answer(Answer::Failed(parse(&failure)?));
        Ok(())
    }

    /// Fails a step whose command has already returned.
    #[napi(catch_unwind)]
    pub fn revoke(&self, step: u32, failure: String) -> napi::Result<()> {
        self.inner.revoke(step, parse(&failure)?);
        Ok(())
    }

    /// A runner's report of its last task.
    #[napi(catch_unwind)]
    pub fn report(&mut self) -> Option<RunnerReport> {
        let (report, unseen) = self.inner.take_report()?;
        Some(RunnerReport {
            error: if let Answer::Failed(failure) = &report.answer { Some(json(failure)) } else { None },
            value: report.value_file().map(|value| json(&json!({ "hash": value.hash, "size": value.size }))),
            payload: report.sealed().into(),
            output: report.attempt.output,
            unseen,
        })
    }
}
