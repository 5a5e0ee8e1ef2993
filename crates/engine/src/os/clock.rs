//! A thread's CPU time, as another thread reads it.

/// Only Linux offers this. Elsewhere the supervisor reports how long the thread's event loop was busy.
#[derive(Clone, Copy)]
pub struct CpuClock(#[cfg(target_os = "linux")] libc::clockid_t, #[cfg(target_os = "linux")] libc::c_long);

#[cfg(target_os = "linux")]
impl CpuClock {
    pub fn of_this_thread() -> Option<Self> {
        let mut id = 0;
        // SAFETY: the thread is the calling one, and `id` outlives the call.
        let (status, thread) =
            unsafe { (libc::pthread_getcpuclockid(libc::pthread_self(), &mut id), libc::syscall(libc::SYS_gettid)) };
        (status == 0).then_some(Self(id, thread))
    }

    /// How long the thread has been ready to run while others had the cores.
    pub fn seconds_queued(self) -> Option<f64> {
        let counters = std::fs::read_to_string(format!("/proc/self/task/{}/schedstat", self.1)).ok()?;
        Some(counters.split(' ').nth(1)?.parse::<f64>().ok()? / 1e9)
    }

    /// `None` once the thread has ended.
    pub fn seconds(self) -> Option<f64> {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: `time` outlives the call, and an unknown clock is only an error.
        (unsafe { libc::clock_gettime(self.0, &mut time) } == 0)
            .then_some(time.tv_sec as f64 + time.tv_nsec as f64 / 1e9)
    }
}

#[cfg(not(target_os = "linux"))]
impl CpuClock {
    pub fn of_this_thread() -> Option<Self> {
        None
    }

    pub fn seconds(self) -> Option<f64> {
        None
    }

    pub fn seconds_queued(self) -> Option<f64> {
        None
    }
}
