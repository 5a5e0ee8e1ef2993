//! What a worker is asked to do, with all it may read, and what it answers. Both can travel to another machine.

use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{Attempt, Class, Fact, Failure, Stored};
use serde::{Deserialize, Serialize};

use crate::family::Descriptions;
use crate::plan::{Declared, Memory};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    /// Run a target's or a member's command.
    #[default]
    Command,
    /// Join the parts of a `reduce`.
    Join,
    /// Evaluate `change`, and `condition` unless all that it governs must run anyway.
    Trigger { skips_condition: bool },
    /// Cut the one part into the items of this axis.
    Slice(u32),
    /// Call `id`, `key` and `pool` for each member of the one part.
    Describe,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub step: u32,
    pub name: Arc<str>,
    pub declaration: Declared,
    pub signature: Hash,
    pub action: Action,
    pub attempt: u32,
    pub cores: u32,
    pub seed: u32,
    pub timeout: Option<f64>,
    pub cpu_timeout: Option<f64>,
    pub memory: Memory,
    pub is_pooled: bool,
    /// Other attempts may be open on its thread.
    pub is_shared: bool,
    pub targets: Vec<(Arc<str>, Input)>,
    pub axes: Vec<Binding>,
    /// The values of a `combine`, the operands of a `reduce`, or what is to be cut or named.
    pub parts: Vec<Input>,
    /// The inputs that are known before the run, as they were hashed.
    pub files: Vec<Fact>,
    /// The outputs that are known before the run. For a slice, those of its source.
    pub outputs: Vec<Fact>,
}

/// A member's item on one axis.
#[derive(Clone, Serialize, Deserialize)]
pub struct Binding {
    pub axis: Arc<str>,
    pub is_inherited: bool,
    pub input: Input,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Input {
    Value {
        name: Arc<str>,
        declaration: Declared,
        value: Stored,
        memory: Memory,
    },
    Family(Arc<Vec<Entry>>),
    /// An item of an array in the plan, with the targets and files it refers to.
    Literal {
        family: Declared,
        axis: u32,
        index: u32,
        hash: Hash,
        targets: Vec<(Arc<str>, Input)>,
        files: Vec<String>,
    },
    /// An item of a target's array: `item.size` bytes at `offset` in a table.
    Item {
        slicer: Arc<str>,
        table: Stored,
        offset: u64,
        item: Stored,
    },
    Unbuilt,
    /// A member that was left out of its family.
    Missing,
}

#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub name: Arc<str>,
    pub axes: Vec<Binding>,
    pub value: Input,
    /// Why it was left out. Such entries come after all the others.
    pub failure: Option<Arc<Failure>>,
}

impl Task {
    /// Visits every input that the command could read.
    pub fn each_input(&self, mut visit: impl FnMut(&Input)) {
        let mut stack: Vec<&Input> = self.targets.iter().map(|(_, input)| input).chain(&self.parts).collect();
        stack.extend(self.axes.iter().map(|binding| &binding.input));
        while let Some(input) = stack.pop() {
            visit(input);
            match input {
                Input::Family(entries) => {
                    for entry in entries.iter() {
                        stack.extend(entry.axes.iter().map(|binding| &binding.input).chain([&entry.value]));
                    }
                }
                Input::Literal { targets, .. } => stack.extend(targets.iter().map(|(_, input)| input)),
                _ => {}
            }
        }
    }
}

/// A result that is ready to be committed.
#[derive(Default, Serialize, Deserialize)]
pub struct Product {
    pub value: Stored,
    /// The value, if it belongs in the database.
    pub bytes: Option<Arc<[u8]>>,
    /// What dependents see, if that is not the value's bytes.
    pub visible: Option<Hash>,
    pub classes: Vec<Class>,
    /// Files and environment variables come with their hashes; the engine knows the others.
    pub observed: Vec<Fact>,
    pub outputs: Vec<Fact>,
    /// What it did with files without marking them.
    pub files: crate::files::FileFacts,
    /// The inputs that changed while the command ran.
    pub edited: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Built(Box<Product>),
    Triggered {
        condition: Option<bool>,
        change: Option<Hash>,
        key: Option<Hash>,
    },
    Described(Box<Descriptions>),
    /// An option that describes members read a value that is not built yet.
    Early,
    Failed(Failure),
}

/// What the error of a failed command says about trying again.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct RetryAdvice {
    /// Its `retryIf` said no.
    pub is_final: bool,
    /// Seconds, from a `Retry-After`.
    pub after: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub answer: Answer,
    pub advice: RetryAdvice,
    pub seconds: f32,
    pub attempt: Attempt,
    /// A target whose stored value proved to be damaged.
    pub damaged: Option<Arc<str>>,
    /// What an attempt that failed had read, in order. A change of one may mend it.
    pub inputs: Vec<Fact>,
    /// Each is the JSON of a `Problem`.
    pub warnings: Vec<String>,
}

impl Report {
    pub fn product(&self) -> Option<&Product> {
        if let Answer::Built(product) = &self.answer { Some(product) } else { None }
    }

    /// The value, if it is a file.
    pub fn value_file(&self) -> Option<&Stored> {
        self.product().map(|product| &product.value).filter(|value| value.size > rmake_store::DATABASE_LIMIT)
    }
}
