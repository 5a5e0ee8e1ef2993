//! Slow work that a step waits for, such as a restore or a download. `Run` does it on other threads.

use std::sync::{Arc, LazyLock};

use super::{Coordinator, Run};
use crate::cache::Storage;

static THREADS: LazyLock<rayon::ThreadPool> = LazyLock::new(|| {
    rayon::ThreadPoolBuilder::new().num_threads(rmake_remote::REQUESTS).build().expect("threads can be started")
});

type Sequel = Box<dyn FnOnce(&mut Coordinator) + Send>;
type Work = Box<dyn FnOnce(&Storage) -> Sequel + Send>;

#[derive(Default)]
pub struct Background {
    unstarted: Vec<Work>,
    unfinished: usize,
}

impl Background {
    /// Has `work` done outside the run's lock, and then `sequel` under it.
    pub fn start<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Storage) -> T + Send + 'static,
        sequel: impl FnOnce(&mut Coordinator, T) + Send + 'static,
    ) {
        self.unfinished += 1;
        self.unstarted.push(Box::new(move |storage| {
            let outcome = work(storage);
            Box::new(move |coordinator| sequel(coordinator, outcome))
        }));
    }

    pub fn is_idle(&self) -> bool {
        self.unfinished == 0
    }
}

impl Run {
    pub(super) fn start_background(self: &Arc<Self>, coordinator: &mut Coordinator) {
        for work in coordinator.background.unstarted.drain(..) {
            let run = self.clone();
            THREADS.spawn(move || {
                // A run that has ended must not go on changing files.
                if run.storage.progress().check().is_ok() {
                    let sequel = work(&run.storage);
                    run.change(|coordinator| {
                        coordinator.background.unfinished -= 1;
                        sequel(coordinator);
                    });
                }
            });
        }
    }
}
