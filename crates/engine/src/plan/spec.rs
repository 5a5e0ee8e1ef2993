//! A plan as `ts/trace/pack.ts` hands it over.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use rmake_store::Encoding;
use serde::{Deserialize, Serialize};

use super::capture::{Ref, Site};
use super::{PoolSpec, TargetOptions};

pub struct Packed {
    pub words: Vec<u32>,
    pub labels: Vec<String>,
    pub names: Vec<Arc<str>>,
    /// For each declaration: the ref of its command and the index of its settings.
    pub declarations: Vec<u32>,
    pub rest: Rest,
}

/// The parts that do not grow with the number of plain targets.
#[derive(Deserialize)]
pub struct Rest {
    pub root: PathBuf,
    pub sites: Vec<Site>,
    pub settings: Vec<Settings>,
    pub shapes: Vec<ShapeSpec>,
    #[serde(default)]
    pub env: BTreeMap<String, String>,
    /// The names of the variables that are secret.
    #[serde(default)]
    pub secrets: Vec<String>,
    /// For each way in which the plan may have been before something became secret: the labels that were different.
    #[serde(default)]
    pub former_labels: Vec<Vec<(u32, String)>>,
    pub headers: rmake_hash::Headers,
    pub packages: BTreeMap<String, String>,
    /// The config's codecs, by name.
    #[serde(default)]
    pub codecs: BTreeMap<String, Ref>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub options: TargetOptions,
    pub trigger: Trigger,
    pub encoding: Encoding,
    /// The options that shape the result, such as `format`. They count as part of what the command refers to.
    pub extras: Vec<(String, Ref)>,
    pub meta: Option<Ref>,
    pub pools: Vec<PoolSpec>,
    /// Its `key` option stands in for all that its commands depend on.
    pub has_key: bool,
}

#[derive(Deserialize)]
#[serde(default)]
pub struct Trigger {
    pub command: bool,
    pub depends: bool,
    pub file: bool,
    pub mode: Mode,
    /// A condition that is a constant.
    pub condition: Option<bool>,
    /// The condition is a function.
    pub asks: bool,
    /// The `condition` and `change` functions, and the `key` of what is not a family.
    pub functions: Vec<Ref>,
}

impl Default for Trigger {
    fn default() -> Self {
        Self {
            command: true,
            depends: true,
            file: true,
            mode: Mode::Or,
            condition: None,
            asks: false,
            functions: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Or,
    And,
    Only,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verb {
    Map,
    Cross,
    Combine,
    Reduce,
}

/// How a family or a `reduce` is made. `combine` and `reduce` have one axis.
#[derive(Deserialize)]
pub struct ShapeSpec {
    pub declaration: u32,
    pub verb: Verb,
    pub axes: Vec<(Arc<str>, AxisSpec)>,
    pub by: Vec<Arc<str>>,
    /// The options that are functions of a member's items: `id`, `key` and `pool`.
    pub describers: Option<Ref>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AxisSpec {
    Array(Vec<(Ref, Label)>),
    Family(u32),
    /// A target's array, and how it is cut: whole items, `split`'s count or `group`'s key.
    Sliced(u32, Ref),
}

/// What an item adds to its member's name. When two ids read the same, the earlier variant keeps the plain name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Label {
    /// The text of a number, a boolean or null, which is valid JSON.
    Literal(Box<str>),
    Text(Box<str>),
    /// Any other primitive's text, or the name of a function or target.
    Name(Box<str>),
    Hash,
}
