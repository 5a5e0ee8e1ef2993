//! Sees an interrupt as it arrives, before the main thread gets to it.
//!
//! Ctrl-C also ends the programs that commands have started. Such a command may return at once, with half an answer.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static HAS_ARRIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

#[cfg(unix)]
const SIGNALS: [libc::c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// From now on, `signal_has_arrived` sees these signals too. The process must already handle each of them.
pub fn watch_signals() {
    #[cfg(unix)]
    {
        static ONCE: std::sync::Once = std::sync::Once::new();
        ONCE.call_once(|| {
            SIGNALS.into_iter().for_each(|signal| _ = signal_hook::flag::register(signal, HAS_ARRIVED.clone()))
        });
    }
}

pub fn signal_has_arrived() -> bool {
    // A signal may wait for a thread that has no core just now. Unblocking it here delivers it to this one.
    #[cfg(unix)]
    // SAFETY: both sets are initialised before they are read, and the thread's mask ends as it began.
    unsafe {
        let (mut blocked, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigemptyset(&mut blocked);
        SIGNALS.into_iter().for_each(|signal| _ = libc::sigaddset(&mut blocked, signal));
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
    }
    HAS_ARRIVED.load(Ordering::SeqCst)
}
