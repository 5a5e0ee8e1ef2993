//! Sees an interrupt as it arrives, before the main thread gets to it.
//!
//! Ctrl-C also ends the programs that commands have started. Such a command may return at once, with half an answer.

use std::sync::atomic::{AtomicBool, Ordering};

static HAS_ARRIVED: AtomicBool = AtomicBool::new(false);

#[cfg(unix)]
mod unix {
    use std::sync::Once;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::{mem, ptr};

    use libc::c_int;

    const SIGNALS: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
    static HANDLERS: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];

    extern "C" fn note(signal: c_int) {
        super::HAS_ARRIVED.store(true, Ordering::SeqCst);
        if let Some(at) = SIGNALS.iter().position(|known| *known == signal) {
            // SAFETY: `chain` stored a handler of this type before it put `note` in its place.
            unsafe { mem::transmute::<usize, extern "C" fn(c_int)>(HANDLERS[at].load(Ordering::SeqCst))(signal) };
        }
    }

    pub fn chain() {
        static ONCE: Once = Once::new();
        // SAFETY: all zeros are a valid `sigaction`, and `note` is safe in a signal handler.
        ONCE.call_once(|| unsafe {
            for (signal, handler) in SIGNALS.into_iter().zip(&HANDLERS) {
                let mut action: libc::sigaction = mem::zeroed();
                libc::sigaction(signal, ptr::null(), &mut action);
                let is_function = ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction);
                if is_function && action.sa_flags & libc::SA_SIGINFO == 0 {
                    handler.store(action.sa_sigaction, Ordering::SeqCst);
                    action.sa_sigaction = note as extern "C" fn(c_int) as usize;
                    libc::sigaction(signal, &action, ptr::null_mut());
                }
            }
        });
    }

    /// A signal may wait for a thread that has no core just now. Unblocking it here delivers it to this one.
    pub fn take_delivery() {
        // SAFETY: both sets are initialised before they are read, and the thread's mask ends as it began.
        unsafe {
            let (mut blocked, mut before) = (mem::zeroed(), mem::zeroed());
            libc::sigemptyset(&mut blocked);
            SIGNALS.into_iter().for_each(|signal| _ = libc::sigaddset(&mut blocked, signal));
            libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
            libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
        }
    }
}

/// From now on, a signal that the process handles by interrupting its run is also seen by `has_arrived`.
pub fn watch_signals() {
    #[cfg(unix)]
    unix::chain();
}

pub(crate) fn has_arrived() -> bool {
    #[cfg(unix)]
    unix::take_delivery();
    HAS_ARRIVED.load(Ordering::SeqCst)
}
