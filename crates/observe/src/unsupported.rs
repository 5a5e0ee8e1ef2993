//! Systems on which native code and child processes cannot be observed. They run as usual, and leave a gap.

use std::sync::Arc;

use crate::{Observation, Source};

pub fn watch_addons() {}

pub fn watch_node() {}

pub fn addons() -> &'static Arc<Source> {
    static ADDONS: std::sync::LazyLock<Arc<Source>> = std::sync::LazyLock::new(|| {
        let addons = Arc::<Source>::default();
        addons.note_gap("the files that native addons use, since that works only on Linux");
        addons
    });
    &ADDONS
}

pub fn set_caller(_: Option<Arc<Observation>>) {}

pub struct Spawning;

impl Spawning {
    pub fn begin(source: &Arc<Source>, _: &Observation) -> Self {
        source.note_gap("the files that child processes use, since that works only on Linux");
        Self
    }
}
