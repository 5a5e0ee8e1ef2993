//! Receiving and releasing held calls, and a process that goes on releasing them after rmake has ended.
//!
//! Once nobody listens, every held call fails. So a daemon that a command has started needs a listener for its life.

use std::os::fd::RawFd;

/// Waits for the next held call. `None` once no process has the filter.
pub(super) fn next_call(listener: RawFd) -> Option<libc::seccomp_notif> {
    loop {
        let events = wait(listener, -1);
        if events & libc::POLLIN != 0 {
            // SAFETY: the kernel wants it zeroed, and fills it. It fails if the caller has gone meanwhile.
            unsafe {
                let mut call = std::mem::zeroed::<libc::seccomp_notif>();
                if libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut call) == 0 {
                    return Some(call);
                }
            }
        } else if events & (libc::POLLHUP | libc::POLLNVAL) != 0 {
            return None;
        }
    }
}

pub(super) fn release(listener: RawFd, call: &libc::seccomp_notif) {
    let flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
    let mut answer = libc::seccomp_notif_resp { id: call.id, val: 0, error: 0, flags };
    // SAFETY: the answer outlives the call. It fails only if the caller has gone.
    while unsafe { libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_SEND, &raw mut answer) } != 0
        && std::io::Error::last_os_error().kind() == std::io::ErrorKind::Interrupted
    {}
}

fn wait(descriptor: RawFd, milliseconds: i32) -> i16 {
    let mut entry = libc::pollfd { fd: descriptor, events: libc::POLLIN, revents: 0 };
    // SAFETY: one entry is given.
    unsafe { libc::poll(&raw mut entry, 1, milliseconds) };
    entry.revents
}

/// If some process still has the filter, starts one that takes over `listener` when this process ends, however it does.
pub(super) fn keep(listener: RawFd) {
    if wait(listener, 0) & libc::POLLHUP != 0 {
        return;
    }
    // SAFETY: the children make only system calls, and never return.
    unsafe {
        let rmake = libc::syscall(libc::SYS_pidfd_open, libc::getpid(), 0) as RawFd;
        if rmake < 0 {
            return;
        }
        // The handlers of the C library's `fork` would tie the keeper's life to that of its parent.
        let fork = || libc::syscall(libc::SYS_clone, libc::SIGCHLD as usize, 0usize, 0usize, 0usize, 0usize) as i32;
        match fork() {
            0 if libc::setsid() >= 0 && fork() == 0 => take_over(listener, rmake),
            0 => libc::_exit(0),
            -1 => {}
            between => _ = libc::waitpid(between, std::ptr::null_mut(), 0),
        }
        libc::close(rmake);
    }
}

unsafe fn take_over(listener: RawFd, rmake: RawFd) -> ! {
    // SAFETY: this process has one thread, which owns every descriptor.
    unsafe {
        libc::prctl(libc::PR_SET_NAME, c"rmake-keeper".as_ptr());
        libc::chdir(c"/".as_ptr());
        // Node's handlers would write to descriptors that are closed here.
        for signal in 1..32 {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::dup2(listener, 0);
        libc::dup2(rmake, 1);
        // It must hold no pipe and no lock of rmake's.
        if libc::syscall(libc::SYS_close_range, 2u32, u32::MAX, 0u32) != 0 {
            (2..libc::sysconf(libc::_SC_OPEN_MAX).min(1 << 20) as RawFd).for_each(|each| _ = libc::close(each));
        }
        let mut either = [(0, 0), (1, libc::POLLIN)].map(|(fd, events)| libc::pollfd { fd, events, revents: 0 });
        while libc::poll(either.as_mut_ptr(), 2, -1) <= 0 {}
        while let Some(call) = next_call(0) {
            release(0, &call);
        }
        libc::_exit(0)
    }
}
