//! Ends the processes that commands start, which would otherwise outlive a timeout or the run. Linux only.

/// A thread that runs commands.
#[derive(Clone, Copy)]
pub struct Parent(#[cfg(target_os = "linux")] i64);

#[cfg(target_os = "linux")]
mod linux {
    use std::cell::Cell;
    use std::fs;
    use std::path::Path;
    use std::sync::Once;

    use parking_lot::Mutex;

    use super::Parent;

    thread_local!(static RUNS_COMMANDS: Cell<bool> = const { Cell::new(false) });
    thread_local!(pub static HAS_FORKED: Cell<bool> = const { Cell::new(false) });
    static PARENTS: Mutex<Vec<i64>> = Mutex::new(Vec::new());

    extern "C" fn in_parent() {
        HAS_FORKED.set(true);
    }

    extern "C" fn in_child() {
        if RUNS_COMMANDS.get() {
            // SAFETY: `prctl` is a plain system call, and so is safe between `fork` and `exec`.
            unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
        }
    }

    impl Parent {
        /// From now on, the kernel kills this thread's children when it ends, even if the process was killed.
        pub fn this_thread() -> Self {
            static HOOK: Once = Once::new();
            // SAFETY: the handlers only use thread-local flags and make one system call.
            HOOK.call_once(|| _ = unsafe { libc::pthread_atfork(None, Some(in_parent), Some(in_child)) });
            // SAFETY: `gettid` takes no argument and cannot fail.
            let thread = unsafe { libc::syscall(libc::SYS_gettid) };
            if !RUNS_COMMANDS.replace(true) {
                PARENTS.lock().push(thread);
            }
            Self(thread)
        }

        /// Kills the thread's children and all their descendants.
        pub fn end_children(self) {
            PARENTS.lock().retain(|thread| *thread != self.0);
            kill_trees(children_of(Path::new(&format!("/proc/self/task/{}", self.0))));
        }
    }

    pub fn kill_trees(mut family: Vec<i32>) {
        while let Some(pid) = family.pop() {
            family.extend(children_of_process(pid));
            // SAFETY: the process descends from this one.
            unsafe { libc::kill(pid, libc::SIGKILL) };
        }
    }

    pub fn children_of_process(pid: i32) -> Vec<i32> {
        let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
        threads.flat_map(|thread| children_of(&thread.path())).collect()
    }

    fn children_of(thread: &Path) -> Vec<i32> {
        let listed = fs::read_to_string(thread.join("children")).unwrap_or_default();
        listed.split_whitespace().filter_map(|pid| pid.parse().ok()).collect()
    }

    pub fn end_all() {
        let threads = PARENTS.lock().clone();
        threads.into_iter().for_each(|thread| Parent(thread).end_children());
    }
}

#[cfg(not(target_os = "linux"))]
impl Parent {
    pub fn this_thread() -> Self {
        Self()
    }

    pub fn end_children(self) {}
}

/// Kills what any command of this process has left running.
pub fn end_children() {
    #[cfg(target_os = "linux")]
    linux::end_all();
}

/// Kills what a child of this process has started, at any depth.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
pub fn end_descendants(pid: i32) {
    #[cfg(target_os = "linux")]
    linux::kill_trees(linux::children_of_process(pid));
}

/// Whether the calling thread, which runs commands, has ever started a program. Only Linux can tell.
pub fn has_started_programs() -> bool {
    #[cfg(target_os = "linux")]
    return linux::HAS_FORKED.get();
    #[cfg(not(target_os = "linux"))]
    false
}
