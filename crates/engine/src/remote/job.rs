//! Packs a task for a back end.

use std::collections::BTreeMap;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Stored};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::wire::{PortableTask, encode};
use crate::attempt::{AttemptId, Input, Resources, Task};
use crate::cache::Values;
use crate::error::Error;
use crate::mix::Mix;
use crate::plan::Memory;

/// A job carries this many bytes of values. The rest go as files.
const ATTACHED_LIMIT: u64 = 32 << 20;

#[derive(Serialize)]
struct ValueFile {
    hash: Hash,
    size: u64,
}

/// The `Job` of `ts/protocol/backend.ts`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    #[serde(skip)]
    pub id: AttemptId,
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
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    shared: bool,
    /// For the dispatcher alone.
    #[serde(skip)]
    pub is_pooled: bool,
    resources: BTreeMap<String, serde_json::Value>,
    values: Vec<ValueFile>,
    #[serde(skip)]
    pub payload: Vec<u8>,
}

/// What a job has from its run, beside the task.
pub struct JobTerms {
    pub id: AttemptId,
    /// What else must be equal for an earlier run's job to stand for this one.
    pub occasion: Hash,
    pub default_resources: BTreeMap<String, serde_json::Value>,
}

impl Job {
    /// Fails with the name of a value that cannot be read.
    pub(crate) fn pack(task: &Task, terms: JobTerms, from: &Resources) -> Result<Self, Box<(Arc<str>, Error)>> {
        let Resources { plan, values, files } = from;
        let (inputs, options) = (TaskInputs::collect(task, values)?, plan.options(task.declaration.index));
        let lasting =
            Task { step: 0, attempt: 0, is_pooled: false, is_shared: false, memory: Memory::default(), ..task.clone() };
        let content = rmake_hash::bytes(&postcard::to_stdvec(&lasting).expect("a task is plain data"));
        let (outline, kept_folder) = (plan.outline(task.declaration.index), files.kept_folder().into());
        Ok(Self {
            id: terms.id,
            name: task.name.clone(),
            key: Mix::default().hash(content).hash(terms.occasion).finish(),
            attempt: task.attempt,
            cores: options.cores.unwrap_or(1),
            timeout: task.timeout,
            cpu_timeout: task.cpu_timeout,
            shared: task.is_shared,
            is_pooled: task.is_pooled,
            worker: options.worker.clone(),
            resources: terms
                .default_resources
                .into_iter()
                .chain(options.resources.clone().unwrap_or_default())
                .collect(),
            values: inputs.files,
            payload: encode(&PortableTask { task: task.clone(), attached: inputs.attached, outline, kept_folder }),
        })
    }
}

/// The values that a task may read, other than those inline in it.
#[derive(Default)]
struct TaskInputs {
    seen: FxHashSet<Hash>,
    attached: Vec<(Hash, Arc<[u8]>)>,
    attached_size: u64,
    files: Vec<ValueFile>,
}

impl TaskInputs {
    fn collect(task: &Task, values: &Values) -> Result<Self, Box<(Arc<str>, Error)>> {
        let (mut inputs, mut outcome) = (Self::default(), Ok(()));
        task.each_input(|input| {
            let (name, added) = match input {
                _ if outcome.is_err() => return,
                Input::Value { value, .. } if value.inline.len() as u64 == value.size => return,
                Input::Value { value, .. } if value.size > DATABASE_LIMIT => {
                    let file = ValueFile { hash: value.hash, size: value.size };
                    return inputs.files.extend(inputs.seen.insert(value.hash).then_some(file));
                }
                Input::Value { name, value, memory, .. } => {
                    (name, inputs.attach(values, value, || values.bytes(value, *memory)))
                }
                Input::Item { slicer, table, offset, item } => {
                    (slicer, inputs.attach(values, item, || values.item(table, *offset, item)))
                }
                _ => return,
            };
            outcome = added.map_err(|error| Box::new((name.clone(), error)));
        });
        outcome.map(|()| inputs)
    }

    fn attach(
        &mut self,
        values: &Values,
        value: &Stored,
        read: impl FnOnce() -> Result<Arc<[u8]>, Error>,
    ) -> Result<(), Error> {
        if !self.seen.insert(value.hash) {
            return Ok(());
        }
        let bytes = read()?;
        if value.size <= DATABASE_LIMIT && self.attached_size < ATTACHED_LIMIT {
            self.attached_size += value.size;
            self.attached.push((value.hash, bytes));
        } else {
            values.folder().put(&[&bytes])?;
            self.files.push(ValueFile { hash: value.hash, size: value.size });
        }
        Ok(())
    }
}
