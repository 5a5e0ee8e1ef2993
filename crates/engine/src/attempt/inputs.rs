//! Opens the values, families and items that a task may read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{FactKind, Stored, ValueReader};
use rustc_hash::FxHashMap;

use super::Attempt;
use super::task::{Entry, Input};
use crate::error::{Error, ErrorCode, Result, quote};
use crate::plan::Memory;

/// With more targets than this, a task finds them by hash.
const SCANNED: usize = 16;

/// Where an input is in the task. Declarations are numbered as in the worker's own plan.
#[derive(Clone, Copy)]
pub enum Source {
    Target(u32),
    Axis(usize),
    Part(usize),
    /// Of a family that was opened before.
    Member {
        family: usize,
        member: usize,
    },
    MemberAxis {
        family: usize,
        member: usize,
        axis: usize,
    },
}

pub enum Opened {
    /// `read` gives its bytes. An item of a target's array has no declaration.
    Bytes {
        declaration: Option<u32>,
        size: u64,
        hash: Hash,
    },
    Family {
        family: usize,
        count: usize,
        /// How many entries follow those, for members that were left out.
        left_out: usize,
    },
    Literal {
        declaration: u32,
        axis: u32,
        index: u32,
    },
    Unbuilt,
    Missing,
    /// Analysis did not find this target in the command.
    Unknown,
}

enum Bytes {
    Value(Stored, Memory),
    Item { table: Stored, offset: u64, item: Stored },
    Reader(ValueReader),
}

#[derive(Default)]
pub struct Inputs {
    /// The task's targets if they are many, and those of the inherited items that it has read.
    by_name: FxHashMap<Arc<str>, Input>,
    is_indexed: bool,
    families: Vec<Arc<Vec<Entry>>>,
    /// The last value that was opened, and whose it is.
    bytes: Option<(Arc<str>, Bytes)>,
    pub damage: Option<(Arc<str>, String)>,
    /// It asked for a value that is not built.
    pub is_early: bool,
    /// The values whose paths it asked for.
    pub published: std::collections::BTreeSet<Hash>,
}

impl Attempt {
    fn target(&mut self, declaration: u32) -> Option<Input> {
        let name = &**self.resources.plan.name(declaration);
        let (targets, inputs) = (&self.task.targets, &mut self.inputs);
        if targets.len() <= SCANNED {
            let own = targets.iter().find(|(other, _)| **other == *name).map(|(_, input)| input);
            return own.or_else(|| inputs.by_name.get(name)).cloned();
        }
        if !std::mem::replace(&mut inputs.is_indexed, true) {
            inputs.by_name.extend(targets.iter().cloned());
        }
        inputs.by_name.get(name).cloned()
    }

    fn entry(&self, family: usize, member: usize) -> Option<&Entry> {
        self.inputs.families.get(family)?.get(member)
    }

    pub fn open(&mut self, source: Source) -> Result<Opened> {
        let input = match source {
            Source::Target(declaration) => self.target(declaration),
            Source::Part(index) => self.task.parts.get(index).cloned(),
            Source::Member { family, member } => self.entry(family, member).map(|entry| entry.value.clone()),
            Source::MemberAxis { family, member, axis } => {
                self.entry(family, member).and_then(|entry| entry.axes.get(axis)).map(|binding| binding.input.clone())
            }
            Source::Axis(index) => self.task.axes.get(index).map(|binding| {
                if binding.is_inherited {
                    self.observations.add(FactKind::Axis, &binding.axis, Hash::default());
                }
                binding.input.clone()
            }),
        };
        input.map_or(Ok(Opened::Unknown), |input| self.open_input(input))
    }

    fn open_input(&mut self, input: Input) -> Result<Opened> {
        let (inputs, plan) = (&mut self.inputs, &self.resources.plan);
        let differs = |name: &str| {
            Error::new(
                ErrorCode::BrokenPlan,
                format!("{} is not the same in this worker's load of the plan.", quote(name)),
            )
        };
        Ok(match input {
            Input::Value { name, declaration, value, memory } => {
                let declaration = Some(plan.locate(&declaration).ok_or_else(|| differs(&declaration.name))?);
                let (size, hash) = (value.size, value.hash);
                inputs.bytes = Some((name, Bytes::Value(value, memory)));
                Opened::Bytes { declaration, size, hash }
            }
            Input::Item { slicer, table, offset, item } => {
                let (size, hash) = (item.size, item.hash);
                inputs.bytes = Some((slicer, Bytes::Item { table, offset, item }));
                Opened::Bytes { declaration: None, size, hash }
            }
            Input::Family(entries) => {
                let count = entries.partition_point(|entry| entry.failure.is_none());
                let left_out = entries.len() - count;
                inputs.families.push(entries);
                Opened::Family { family: inputs.families.len() - 1, count, left_out }
            }
            Input::Literal { family, axis, index, hash, targets, files } => {
                let is_same = |id: &u32| plan.item(*id, axis, index).is_some_and(|item| item.hash == hash);
                let declaration = plan.locate(&family).filter(is_same).ok_or_else(|| differs(&family.name))?;
                inputs.by_name.extend(targets);
                files.iter().try_for_each(|key| self.track_input(key))?;
                Opened::Literal { declaration, axis, index }
            }
            Input::Missing => Opened::Missing,
            Input::Unbuilt => {
                inputs.is_early = true;
                Opened::Unbuilt
            }
        })
    }

    /// Fills `into` with the next bytes of the value that was opened last.
    pub fn read(&mut self, into: &mut [u8]) -> Result<()> {
        let (inputs, values) = (&mut self.inputs, &self.resources.values);
        let Some((name, bytes)) = &mut inputs.bytes else {
            return Err(Error::new(ErrorCode::Internal, "No value is open."));
        };
        let mut read = || {
            let mut reader = match bytes {
                Bytes::Reader(reader) => return Ok(reader.read(into)?),
                Bytes::Value(value, _) if value.inline.len() == into.len() && value.size == into.len() as u64 => {
                    into.copy_from_slice(&value.inline);
                    return Ok(());
                }
                Bytes::Value(value, memory) => values.open(value, *memory)?,
                Bytes::Item { table, offset, item } => ValueReader::from_bytes(values.item(table, *offset, item)?),
            };
            reader.read(into)?;
            *bytes = Bytes::Reader(reader);
            Ok(())
        };
        read().inspect_err(|error: &Error| {
            if error.code == ErrorCode::Damaged {
                inputs.damage = Some((name.clone(), error.message.clone()));
            }
        })
    }

    /// A read-only file of an input that has a format.
    pub fn value_path(&mut self, source: Source) -> Result<PathBuf> {
        let no_value = || Error::new(ErrorCode::Usage, "It asked for the path of a value that has no file.");
        let Opened::Bytes { declaration: Some(declaration), .. } = self.open(source)? else { return Err(no_value()) };
        let super::Resources { plan, values, .. } = &*self.resources;
        let Some((name, Bytes::Value(value, _))) = &self.inputs.bytes else { return Err(no_value()) };
        let path = values.folder().public_path(value.hash, plan.settings(declaration).encoding).ok_or_else(no_value)?;
        self.inputs.published.insert(value.hash);
        values.publish(value, &path).map(|()| path).inspect_err(|error| {
            if error.code == ErrorCode::Damaged {
                self.inputs.damage = Some((name.clone(), error.message.clone()));
            }
        })
    }

    /// The folders that a path into the store lies in: of kept files, and of values.
    pub fn store_folders(&self) -> [&Path; 2] {
        [self.resources.files.kept_folder(), self.resources.values.folder().dir()]
    }

    /// The name of a member of an opened family.
    pub fn member_name(&self, family: usize, member: usize) -> Option<&str> {
        Some(&self.entry(family, member)?.name)
    }

    /// Whether a member that is being described needs one that was left out.
    pub fn member_is_missing(&self, family: usize, member: usize) -> bool {
        self.entry(family, member).is_some_and(|entry| matches!(entry.value, Input::Missing))
    }

    /// Why a member of an opened family was left out.
    pub fn member_failure(&self, family: usize, member: usize) -> Option<&rmake_store::Failure> {
        self.entry(family, member)?.failure.as_deref()
    }

    /// The axes that every member of an opened family has.
    pub fn member_axes(&self, family: usize) -> Vec<String> {
        let first = self.entry(family, 0);
        first.iter().flat_map(|entry| &entry.axes).map(|binding| binding.axis.to_string()).collect()
    }
}
