//! The seccomp filter that holds a process at each system call on a path until its supervisor has looked at it.

use std::io;
use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::LazyLock;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W, c_long, sock_filter};

use super::calls::Call;
use super::calls::Place::{At, Descriptor, Path};
use crate::Kind::{List, MakeFolder, Read, Remove, Replace, Stat, Update};

/// `AUDIT_ARCH_X86_64` or `AUDIT_ARCH_AARCH64`.
const ARCHITECTURE: u32 = if cfg!(target_arch = "x86_64") { 0xC000_003E } else { 0xC000_00B7 };
/// The same on every architecture, and missing from some of `libc`'s.
const SYS_RENAMEAT: c_long = if cfg!(target_arch = "x86_64") { 264 } else { 38 };

const CALLS: &[(c_long, Call)] = &[
    (libc::SYS_openat, Call::Open(At(0), 2)),
    (libc::SYS_openat2, Call::OpenHow(At(0), 2)),
    (libc::SYS_newfstatat, Call::Plain(Stat, At(0))),
    (libc::SYS_statx, Call::Plain(Stat, At(0))),
    (libc::SYS_faccessat, Call::Plain(Stat, At(0))),
    (libc::SYS_faccessat2, Call::Plain(Stat, At(0))),
    (libc::SYS_readlinkat, Call::Plain(Stat, At(0))),
    (libc::SYS_chdir, Call::Plain(Stat, Path(0))),
    (libc::SYS_getdents64, Call::Plain(List, Descriptor(0))),
    (libc::SYS_truncate, Call::Plain(Update, Path(0))),
    (libc::SYS_unlinkat, Call::Plain(Remove, At(0))),
    (libc::SYS_mkdirat, Call::Plain(MakeFolder, At(0))),
    (libc::SYS_symlinkat, Call::Plain(Replace, At(1))),
    (libc::SYS_linkat, Call::Link(At(0), At(2))),
    (SYS_RENAMEAT, Call::Rename(At(0), At(2))),
    (libc::SYS_renameat2, Call::Rename(At(0), At(2))),
    (libc::SYS_execve, Call::Plain(Read, Path(0))),
    (libc::SYS_execveat, Call::Plain(Read, At(0))),
];

#[cfg(target_arch = "x86_64")]
const OLD_CALLS: &[(c_long, Call)] = &[
    (libc::SYS_open, Call::Open(Path(0), 1)),
    (libc::SYS_creat, Call::Plain(Replace, Path(0))),
    (libc::SYS_stat, Call::Plain(Stat, Path(0))),
    (libc::SYS_lstat, Call::Plain(Stat, Path(0))),
    (libc::SYS_access, Call::Plain(Stat, Path(0))),
    (libc::SYS_readlink, Call::Plain(Stat, Path(0))),
    (libc::SYS_getdents, Call::Plain(List, Descriptor(0))),
    (libc::SYS_unlink, Call::Plain(Remove, Path(0))),
    (libc::SYS_rmdir, Call::Plain(Remove, Path(0))),
    (libc::SYS_mkdir, Call::Plain(MakeFolder, Path(0))),
    (libc::SYS_symlink, Call::Plain(Replace, Path(1))),
    (libc::SYS_link, Call::Link(Path(0), Path(1))),
    (libc::SYS_rename, Call::Rename(Path(0), Path(1))),
];
#[cfg(not(target_arch = "x86_64"))]
const OLD_CALLS: &[(c_long, Call)] = &[];

pub(super) fn call_of(number: c_long) -> Option<Call> {
    CALLS.iter().chain(OLD_CALLS).find(|(each, _)| *each == number).map(|(_, call)| *call)
}

static PROGRAM: LazyLock<Vec<sock_filter>> = LazyLock::new(|| {
    let step = |code: u32, k: u32, jt: u8, jf: u8| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset: u32| step(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0);
    let unless = |value: u32, skip: u8| step(BPF_JMP | BPF_JEQ, value, 0, skip);
    let [allow, hold] =
        [libc::SECCOMP_RET_ALLOW, libc::SECCOMP_RET_USER_NOTIF].map(|verdict| step(BPF_RET, verdict, 0, 0));
    let argument = |position: u32| load(16 + 8 * position);
    let mut program = vec![load(4), step(BPF_JMP | BPF_JEQ, ARCHITECTURE, 1, 0), allow, load(0)];
    // The C library makes `fstat` of these, with an empty path. Rust's `statx` has the flag with a path too.
    let has_no_path = step(BPF_JMP | BPF_JSET, libc::AT_EMPTY_PATH as u32, 0, 1);
    program.extend([unless(libc::SYS_newfstatat as u32, 4), argument(3), has_no_path, allow, hold]);
    program.extend([
        unless(libc::SYS_rt_sigaction as u32, 4),
        argument(0),
        unless(libc::SIGCHLD as u32, 1),
        hold,
        allow,
    ]);
    for number in CALLS.iter().chain(OLD_CALLS).map(|(number, _)| *number).chain([libc::SYS_exit_group]) {
        program.extend([unless(number as u32, 1), hold]);
    }
    program.push(allow);
    program
});

/// Does what `install` may not do between a fork and an exec. Fails if the kernel is too old.
pub(super) fn prepare() -> Result<(), &'static str> {
    // Before 5.5 a held call cannot be let go, and before 5.8 the supervisor does not hear that all have ended.
    static IS_RECENT: LazyLock<bool> = LazyLock::new(|| {
        // SAFETY: `uname` fills the structure with terminated strings.
        let release = unsafe {
            let mut names = std::mem::zeroed::<libc::utsname>();
            libc::uname(&raw mut names);
            std::ffi::CStr::from_ptr(names.release.as_ptr()).to_string_lossy().into_owned()
        };
        let mut numbers = release.split(|each: char| !each.is_ascii_digit()).map(|part| part.parse().unwrap_or(0));
        (numbers.next(), numbers.next()) >= (Some(5u32), Some(8))
    });
    LazyLock::force(&PROGRAM);
    if *IS_RECENT { Ok(()) } else { Err("that needs Linux 5.8 or later") }
}

/// Puts the filter on this thread and all that it starts, for good, and gives the descriptor on which their calls
/// arrive. After `prepare` it allocates nothing.
pub(super) fn install() -> io::Result<OwnedFd> {
    let program = libc::sock_fprog { len: PROGRAM.len() as u16, filter: PROGRAM.as_ptr().cast_mut() };
    let mut flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER
        | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW
        | libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
    let mut may_gain_privileges = true;
    loop {
        // SAFETY: the program outlives the call, and a descriptor that it returns is new.
        unsafe {
            let listener = libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &raw const program);
            if listener >= 0 {
                return Ok(OwnedFd::from_raw_fd(listener as i32));
            }
            let error = io::Error::last_os_error();
            match error.raw_os_error() {
                // That flag came with Linux 5.19.
                Some(libc::EINVAL) if flags & libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV != 0 => {
                    flags &= !libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
                }
                Some(libc::EACCES) if std::mem::take(&mut may_gain_privileges) => {
                    libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1usize, 0usize, 0usize, 0usize);
                }
                _ => return Err(error),
            }
        }
    }
}
