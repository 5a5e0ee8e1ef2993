//! Sees an interrupt as it arrives, before the main thread gets to it.
//!
//! Ctrl-C also ends the programs that commands have started. Such a command may return at once, with half an answer.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};

static HAS_ARRIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// The command winds down by itself after a signal.
static IS_WATCHED: AtomicBool = AtomicBool::new(false);
/// How many signals the main thread has got to.
static HEARD: AtomicU32 = AtomicU32::new(0);

#[cfg(unix)]
const SIGNALS: [libc::c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// From now on, `signal_has_arrived` sees these signals too. The process must already handle each of them.
pub fn watch_signals() {
    IS_WATCHED.store(true, Ordering::Relaxed);
    #[cfg(unix)]
    {
        static ONCE: std::sync::Once = std::sync::Once::new();
        ONCE.call_once(|| {
            SIGNALS.into_iter().for_each(|signal| _ = signal_hook::flag::register(signal, HAS_ARRIVED.clone()))
        });
    }
}

/// Ends the process with the status 130 if its main thread is too busy to call `signal_heard` soon after a signal.
/// The process must already handle each of them.
pub fn exit_on_unheard_signal() {
    #[cfg(unix)]
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(SIGNALS) {
        std::thread::spawn(move || {
            while signals.forever().next().is_some() {
                let patience = if IS_WATCHED.load(Ordering::Relaxed) { 3000 } else { 500 };
                std::thread::sleep(std::time::Duration::from_millis(patience));
                if HEARD.swap(0, Ordering::Relaxed) == 0 {
                    super::end_children();
                    signal_hook::low_level::exit(130);
                }
                // Those that came meanwhile may be among the ones that were heard.
                signals.pending().for_each(drop);
            }
        });
    }
}

pub fn signal_heard() {
    HEARD.fetch_add(1, Ordering::Relaxed);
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
