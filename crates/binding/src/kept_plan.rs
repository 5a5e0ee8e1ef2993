//! Keeps a loaded plan in a file, for as long as all that its load looked at stays as it was.

use std::time::{Duration, UNIX_EPOCH};

use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use rmake_engine::spec::Packed;
use rmake_observe::{Conditions, seal, unseal};

use crate::analysis::session;
use crate::observe::FileLog;
use crate::plan::{PackedPlan, Plan};
use crate::shared::{ended, parse};

/// The fields of a `PackedPlan`, and JSON of what else the load gave.
type Content<'a, Text> = (Vec<u32>, Vec<Text>, Vec<Text>, Vec<u32>, &'a str, &'a str);

/// A load of a plan that has ended.
#[napi(object, object_to_js = false)]
pub struct FinishedLoad {
    /// What `StoredPlan.about` will give.
    pub about: String,
    /// All that must be the same for the plan to be used, besides paths and variables.
    pub identity: String,
    /// JSON of the environment before the load.
    pub environment: String,
    /// The variables that it read, unless it listed them all.
    pub variables: Option<Vec<String>>,
    pub snapshot: i64,
    pub root: String,
    /// When the snapshot was begun, in milliseconds since 1970.
    pub began: f64,
}

/// The bytes for `StoredPlan.open`. There are none if a file was written, or changed about the time of the load.
#[napi(catch_unwind)]
pub fn seal_plan(plan: PackedPlan, load: FinishedLoad, log: &FileLog) -> Option<Buffer> {
    let mut footprint = Some(log.0.take_footprint()).filter(|footprint| !footprint.has_changed_files())?;
    for (path, look) in session(load.snapshot, load.root).looked_at() {
        footprint.add(path, look.was_there, look.is_listed);
    }
    let conditions = Conditions::new(footprint, load.variables, UNIX_EPOCH + Duration::from_millis(load.began as u64))?;
    let (labels, names) = (plan.labels.split(), plan.names.split());
    let content: Content<String> =
        (plan.words.to_vec(), labels, names, plan.declarations.to_vec(), &plan.rest, &load.about);
    let content = postcard::to_stdvec(&content).ok()?;
    seal(&conditions, &load.identity, &parse(&load.environment).ok()?, content).map(Buffer::from)
}

/// A plan as an earlier load left it.
#[napi]
pub struct StoredPlan {
    packed: Option<Packed>,
    about: String,
}

#[napi]
impl StoredPlan {
    /// There is none if the file is missing, damaged, foreign or out of date. `environment` is JSON.
    #[napi(catch_unwind)]
    pub fn open(file: String, identity: String, environment: String) -> Option<StoredPlan> {
        let mut sealed = std::fs::read(file).ok()?;
        let content = unseal(&mut sealed, &identity, &parse(&environment).ok()?)?;
        let (words, labels, names, declarations, rest, about): Content<&str> = postcard::from_bytes(content).ok()?;
        let (labels, names) =
            (labels.into_iter().map(Into::into).collect(), names.into_iter().map(Into::into).collect());
        let packed = Packed { words, labels, names, declarations, rest: parse(rest).ok()? };
        Some(Self { packed: Some(packed), about: about.to_owned() })
    }

    #[napi(catch_unwind)]
    pub fn about(&self) -> String {
        self.about.clone()
    }

    /// It can be taken once. `environment` is JSON of the variables as the load would have left them.
    #[napi(catch_unwind)]
    pub fn take(&mut self, environment: String) -> napi::Result<Plan> {
        Plan::of(self.packed.take().ok_or_else(ended)?, &environment)
    }
}
