//! What the store keeps about a result. Postcard encodes these types, so their field order is the format.

use rmake_hash::Hash;
use serde::{Deserialize, Serialize};

use crate::NamelessKey;

/// Values up to this size live inside their record.
pub const INLINE_LIMIT: u64 = 128;
/// Values up to this size live in the database, and larger ones in files.
pub const DATABASE_LIMIT: u64 = 64 * 1024;

/// One result of one target. The head comes first, so that a run with nothing to do decodes nothing else.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub head: Head,
    pub detail: Detail,
}

/// What decides whether a result is current.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Head {
    /// Covers all that is known before the command runs. With `observed`, it makes the fingerprint.
    pub key: Hash,
    pub value: Stored,
    /// What dependents see of the value and the outputs.
    pub visible: Hash,
    pub seconds: f32,
    /// What the command was seen to read as it ran.
    pub observed: Vec<Fact>,
    /// Files that the command wrote: `Output` and `Kept` facts.
    pub outputs: Vec<Fact>,
    /// The result of the `change` trigger.
    pub change: Option<Hash>,
}

/// What explains a result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Detail {
    pub role: Role,
    /// The root of the code and variables that the command refers to.
    pub code: Node,
    /// The other parts of `key`: targets, items and files.
    pub known: Vec<Fact>,
    pub encoding: Encoding,
    /// The project's classes that have instances in the value.
    pub classes: Vec<Class>,
    pub attempt: Attempt,
    pub reason: Option<Cause>,
    /// `accept` made this record.
    pub accepted: bool,
    /// `clean` forgot this record, so it is never restored.
    pub cleaned: bool,
    /// Its key without names. Format 1 ends before it, so it must stay last.
    #[serde(deserialize_with = "NamelessKey::unless_absent")]
    pub nameless: Option<NamelessKey>,
}

/// What a record is the result of.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Role {
    #[default]
    Target,
    Member {
        family: String,
    },
    /// It has no value of its own: reading it gives the values of these members, in order.
    Family {
        members: Vec<String>,
    },
    /// The items of an axis, or a step of a `reduce`. It is never shown to the user.
    Internal,
}

/// A value's place: `inline` holds it up to `INLINE_LIMIT` bytes, and otherwise `size` says where it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stored {
    /// Of the encoded bytes.
    pub hash: Hash,
    pub size: u64,
    pub inline: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Encoding {
    #[default]
    Native,
    Json,
    Arrow,
    Custom,
    Parquet,
}

/// A class of the project. `file` is its module, relative to the root. With no file, it is a codec of the config.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Class {
    pub name: String,
    pub hash: String,
    pub file: String,
}

/// One thing that a result came from, with the hash it had.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fact {
    pub kind: FactKind,
    pub name: String,
    pub hash: Hash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FactKind {
    Target,
    /// A member's item on the axis of this name.
    Axis,
    /// A path, relative to the root if it is under it, or a URL.
    File,
    Env,
    Seed,
    Meta,
    /// The names and axes of a family's members, which `entries()` shows.
    Entries,
    /// The absolute path of the root, for a value that holds it.
    Root,
    Output,
    /// An output from `context.file()`. Its name is relative to the store's folder of kept files.
    Kept,
    /// An input whose path is the result, so that dependents see the file as they see an output.
    Passed,
    /// Whether a path exists, its kind and its size.
    Probe,
    /// When a file was last changed.
    Times,
    /// The names in a folder. The fact's name is the folder's, then a NUL and a filter if there is one.
    Listing,
    /// Something that the command did could not be observed. The name says what.
    Unseen,
    /// An output that was observed: the command wrote the whole file.
    Made,
    /// A file that the command changed in place, such as a database.
    Changed,
    /// A file that the command appended to.
    Appended,
    /// One of the config's codecs, which the value was stored with.
    Codec,
    /// The value holds the path of the file of another value, which has this hash. Only this store has that file.
    ValueFile,
    /// An output holds the text of the secret of this name, so it is neither kept nor shared.
    Leak,
    /// The step's own name, for a command that read `context.name`.
    Name,
}

impl Head {
    /// False if its command did something that could not be observed.
    pub fn is_fully_observed(&self) -> bool {
        self.observed.iter().all(|fact| fact.kind != FactKind::Unseen)
    }
}

/// When, where and how a command ran.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub run: u32,
    pub worker: u32,
    /// Microseconds since 1970.
    pub started: u64,
    pub cpu_seconds: f32,
    pub seed: u32,
    /// 1 on the first try.
    pub number: u32,
    pub output: String,
}

/// The first reason why a target ran.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cause {
    pub kind: String,
    pub subject: String,
    pub message: String,
    pub place: Option<Place>,
}

/// A position in the user's source. `file` is relative to the project root, with `/`; both numbers start at 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ts_rs::TS)]
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

/// A function, variable or package that code refers to. Nodes are shared, and stored under their deep hash.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub kind: u8,
    /// Of the node without its edges. For code, this is the key of its source text.
    pub own: Hash,
    pub name: String,
    /// Labels and deep hashes. A hash with no stored node is plain data.
    pub edges: Vec<(String, Hash)>,
}

/// A target's last attempt, while that is a failure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Failed {
    pub error: Failure,
    pub seconds: f32,
    pub attempt: Attempt,
    pub known: Vec<Fact>,
    /// Set on a family's members.
    pub family: Option<String>,
}

/// Why a command failed. Every text is cut to a bounded length.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ts_rs::TS)]
#[ts(optional_fields)]
pub struct Failure {
    /// `error` (it threw), `timeout`, `exit`, `memory`, `crash`, `unsettled`, `value`, `file`, `mismatch`, `job`…
    pub kind: String,
    pub message: String,
    /// Source-mapped, without rmake's own frames.
    pub stack: Option<String>,
    pub place: Option<Place>,
}

/// A run that wrote to the store.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub node: String,
    pub rmake: String,
    pub packages: Vec<(String, String)>,
}
