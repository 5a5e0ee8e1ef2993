//! Takes a loaded plan into the engine, in one call.

use std::sync::Arc;

use napi::bindgen_prelude::{Uint32Array, Utf16String};
use napi_derive::napi;
use rmake_engine::spec::Packed;

use crate::shared::{PLANS, json, parse, thrown};

/// Many strings as one, with the length of each.
#[napi(object, object_to_js = false)]
pub struct Texts {
    #[napi(ts_type = "string")]
    pub joined: Utf16String,
    pub lengths: Uint32Array,
}

impl Texts {
    pub(crate) fn split<T: for<'a> From<&'a str>>(&self) -> Vec<T> {
        let (mut rest, mut text) = (&self.joined[..], String::new());
        let next = |length: &u32| {
            let units = rest.split_off(..*length as usize).unwrap_or_default();
            text.clear();
            for decoded in char::decode_utf16(units.iter().copied()) {
                match decoded {
                    Ok(character) => text.push(character),
                    // Two strings that differ only in a lone surrogate must stay different.
                    Err(error) => text.push_str(&format!("\u{fffd}{:x}", error.unpaired_surrogate())),
                }
            }
            T::from(&text)
        };
        self.lengths.iter().map(next).collect()
    }
}

/// The fields of `Packed` in the engine. `rest` is JSON, without the environment.
#[napi(object, object_to_js = false)]
pub struct PackedPlan {
    pub words: Uint32Array,
    pub labels: Texts,
    pub names: Texts,
    pub declarations: Uint32Array,
    pub rest: String,
}

/// A plan as one thread has loaded it.
#[napi]
pub struct Plan {
    pub(crate) inner: Arc<rmake_engine::Plan>,
}

impl Plan {
    pub(crate) fn of(mut packed: Packed, environment: &str) -> napi::Result<Self> {
        packed.rest.env = parse(environment)?;
        Ok(Self { inner: Arc::new(rmake_engine::Plan::new(packed).map_err(thrown)?) })
    }
}

#[napi]
impl Plan {
    /// `environment` is JSON of the variables as the load has left them.
    #[napi(constructor, catch_unwind)]
    pub fn new(plan: PackedPlan, environment: String) -> napi::Result<Self> {
        let (words, declarations) = (plan.words.to_vec(), plan.declarations.to_vec());
        let (labels, names) = (plan.labels.split(), plan.names.split());
        Self::of(Packed { words, labels, names, declarations, rest: parse(&plan.rest)? }, &environment)
    }

    /// Takes in what the load did with files, and the modules that it read.
    #[napi(catch_unwind)]
    pub fn note_load(&self, log: Option<&crate::observe::FileLog>, modules: Vec<String>) {
        let accesses = log.map(|log| log.0.with_seen(|seen| seen.accesses.clone())).unwrap_or_default();
        self.inner.note_load(&accesses, &modules);
    }

    /// A handle for another thread.
    #[napi(catch_unwind)]
    pub fn share(&self) -> u32 {
        PLANS.share(&self.inner)
    }

    /// The hash of a ref and all it leads to.
    #[napi(catch_unwind)]
    pub fn hash_of(&self, reference: u32) -> String {
        self.inner.hash_of(reference).to_string()
    }

    /// JSON of the inputs and the outputs that are known before a run.
    #[napi(catch_unwind)]
    pub fn files(&self) -> String {
        json(&self.inner.files())
    }
}
