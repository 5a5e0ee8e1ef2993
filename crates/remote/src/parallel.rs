//! Runs blocking requests side by side.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Result;

/// How many requests are under way at once.
pub const REQUESTS: usize = 32;

/// `work` of each item, in order, on at most `threads` threads. After an error no further item is started.
pub fn each<T: Sync, R: Send + Sync>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let results: Vec<OnceLock<R>> = items.iter().map(|_| OnceLock::new()).collect();
    let (next, failure) = (AtomicUsize::new(0), OnceLock::new());
    let serve = || {
        while failure.get().is_none() {
            let index = next.fetch_add(1, Ordering::Relaxed);
            match items.get(index).map(&work) {
                Some(Ok(result)) => _ = results[index].set(result),
                Some(Err(error)) => _ = failure.set(error),
                None => break,
            }
        }
    };
    std::thread::scope(|scope| {
        // If no thread can be started, this one does all.
        (1..threads.min(items.len())).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, serve));
        serve();
    });
    failure.into_inner().map_or_else(|| Ok(results.into_iter().filter_map(OnceLock::into_inner).collect()), Err)
}
