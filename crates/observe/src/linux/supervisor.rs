//! Looks at the held calls of one child process and its descendants, and lets each go on.

use std::fs;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::calls::{Arguments, Process};
use super::python::Imports;
use super::{filter, keeper};
use crate::rules::folder_named;
use crate::{Kind, Observation, Source};

/// What an installed program has beside its `bin`.
const INSTALLED: &[&str] =
    &["bin", "sbin", "lib", "lib64", "libexec", "share", "etc", "include", "ssl", "conda-meta", "pyvenv.cfg"];
/// Makes the kernel switch straight between a process and its supervisor. It came with Linux 6.6.
const SYNC_WAKE_UP: u64 = 1;

#[derive(Clone)]
pub(super) struct Supervisor {
    source: Arc<Source>,
    root: Option<PathBuf>,
    /// The folders above the `bin` of each program that was run.
    installations: Vec<PathBuf>,
}

impl Supervisor {
    pub fn new(source: Arc<Source>, spawner: Option<&Observation>) -> Self {
        Self { source, root: spawner.map(|spawner| spawner.rules().root().to_owned()), installations: Vec::new() }
    }

    pub fn give_up(&self, reason: &str) {
        self.source.note_gap(&format!("the files that child processes use, since {reason}"));
    }

    /// Returns once no process has the filter.
    pub fn serve(mut self, listener: OwnedFd, on_ready: impl FnOnce()) {
        let listener = Arc::new(listener);
        let alive = Arc::downgrade(&listener);
        self.source
            .when_idle(move || alive.upgrade().into_iter().for_each(|listener| keeper::keep(listener.as_raw_fd())));
        on_ready();
        // SAFETY: it takes the flags by value. An older kernel refuses it, and is only slower.
        unsafe { libc::ioctl(listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SET_FLAGS, SYNC_WAKE_UP) };
        let mut imports = Imports::default();
        while let Some(call) = keeper::next_call(listener.as_raw_fd()) {
            self.look_at(&call, &mut imports);
            keeper::release(listener.as_raw_fd(), &call);
        }
    }

    fn look_at(&mut self, call: &libc::seccomp_notif, imports: &mut Imports) {
        let child = Child { id: call.pid as i32, source: &self.source.clone() };
        let (number, arguments) = (call.data.nr.into(), call.data.args.map(|word| word as usize));
        match (number, filter::call_of(number)) {
            (libc::SYS_rt_sigaction, _) => child.make_restarting(&arguments),
            (libc::SYS_execve | libc::SYS_execveat, Some(known)) => {
                imports.forget(child.id, &mut |kind, path| self.note(kind, path));
                known.accesses(&arguments, &child, &mut |_, program| self.note_program(program));
            }
            (_, Some(known)) => known.accesses(&arguments, &child, &mut |kind, path| {
                imports.interpret(child.id, kind, path, &mut |kind, path| self.note(kind, path));
            }),
            (_, None) => imports.forget(child.id, &mut |kind, path| self.note(kind, path)),
        }
    }

    fn note(&self, kind: Kind, path: PathBuf) {
        let is_installed = self.installations.iter().any(|folder| {
            let first = path.strip_prefix(folder).ok().and_then(|rest| rest.iter().next());
            first.is_some_and(|first| INSTALLED.iter().any(|name| first == *name))
        });
        let is_own = self.root.as_ref().is_some_and(|root| {
            path.starts_with(root)
                && !self.installations.iter().any(|folder| folder.starts_with(root) && path.starts_with(folder))
        });
        if !is_installed || is_own || folder_named(&path, &["site-packages", "dist-packages"]).is_some() {
            self.source.note(kind, path);
        }
    }

    /// The project's own programs count as files. Others are the system, with all that was installed beside them.
    fn note_program(&mut self, program: PathBuf) {
        let is_in_project = |path: &Path| self.root.as_ref().is_some_and(|root| path.starts_with(root));
        let is_environment = |folder: &Path| folder.join("pyvenv.cfg").exists() || folder.join("conda-meta").exists();
        if let Ok(real) = program.canonicalize() {
            for each in [&program, &real] {
                let folder = each.parent().filter(|bin| bin.ends_with("bin")).and_then(Path::parent);
                let folder = folder.filter(|folder| !is_in_project(folder) || is_environment(folder));
                let is_new = |folder: &&Path| !self.installations.iter().any(|known| known == folder);
                // `/bin` and `/usr/bin` have data folders of others beside them, and rules of their own.
                let folder = folder.filter(is_new).filter(|folder| !Path::new("/usr").starts_with(folder));
                self.installations.extend(folder.map(Path::to_owned));
            }
            // SAFETY: it has no arguments.
            let is_root = unsafe { libc::geteuid() } == 0;
            if !is_root && fs::metadata(&real).is_ok_and(|file| file.permissions().mode() & libc::S_ISUID != 0) {
                let remedy = "and it cannot gain its privileges while observed: start it inside ignore()";
                self.source.note_gap(&format!("the files that {} uses, {remedy}", program.display()));
            }
        }
        if is_in_project(&program) {
            self.note(Kind::Read, program);
        }
    }
}

/// A thread that is held at a call.
struct Child<'a> {
    id: i32,
    source: &'a Source,
}

impl Child<'_> {
    fn read(&self, address: usize, into: &mut [u8]) -> Option<usize> {
        let local = libc::iovec { iov_base: into.as_mut_ptr().cast(), iov_len: into.len() };
        let remote = libc::iovec { iov_base: address as *mut _, iov_len: into.len() };
        // SAFETY: it writes at most the length of `into`.
        let count = unsafe { libc::process_vm_readv(self.id, &raw const local, 1, &raw const remote, 1, 0) };
        if count < 0 && matches!(io::Error::last_os_error().raw_os_error(), Some(libc::EPERM | libc::ENOSYS)) {
            self.source
                .note_gap("the files that a child process uses, since this system does not let rmake read its memory");
        }
        usize::try_from(count).ok().filter(|&count| count > 0)
    }

    /// A signal can interrupt a held call, which then fails unless its handler asks for restarts. No program expects
    /// that of `stat`, and shells handle `SIGCHLD` without asking, so the request is added to their `sigaction`.
    fn make_restarting(&self, arguments: &Arguments) {
        let address = arguments[1] + size_of::<usize>();
        let Some(flags) = (arguments[1] != 0).then(|| self.word(address)).flatten() else { return };
        let mut flags = flags | libc::SA_RESTART as u64;
        let local = libc::iovec { iov_base: (&raw mut flags).cast(), iov_len: size_of::<u64>() };
        let remote = libc::iovec { iov_base: address as *mut _, iov_len: size_of::<u64>() };
        // SAFETY: it only reads this process's memory.
        unsafe { libc::process_vm_writev(self.id, &raw const local, 1, &raw const remote, 1, 0) };
    }
}

impl Process for Child<'_> {
    fn folder(&self) -> String {
        format!("/proc/{}", self.id)
    }

    fn text(&self, address: usize) -> Option<Vec<u8>> {
        const PIECE: usize = 256;
        let mut text = Vec::new();
        while text.len() <= libc::PATH_MAX as usize {
            // A read that crosses into a page that is not there may fail as a whole.
            let (at, mut piece) = (address + text.len(), [0; PIECE]);
            let count = self.read(at, &mut piece[..PIECE.min(4096 - at % 4096)])?;
            let end = piece[..count].iter().position(|&byte| byte == 0);
            text.extend(&piece[..end.unwrap_or(count)]);
            if end.is_some() {
                return Some(text);
            }
        }
        None
    }

    fn word(&self, address: usize) -> Option<u64> {
        let mut bytes = [0; 8];
        (self.read(address, &mut bytes)? == bytes.len()).then(|| u64::from_ne_bytes(bytes))
    }
}
