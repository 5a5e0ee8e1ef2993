//! Puts the filter on child processes as they are made, so that they need no launcher.
//!
//! A handler of `fork` installs it in the child, and sends its listener back over a socket. `posix_spawn` runs no
//! handlers, so it is called on a thread of its own that has the filter, and whose children inherit it.

use std::cell::{Cell, RefCell};
use std::io;
use std::net::Shutdown;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once, mpsc};
use std::thread;

use super::supervisor::Supervisor;
use super::{addons, filter};
use crate::{Observation, Source};

static IS_FORKED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The socket on which the next child of this thread sends its listener.
    static SOCKET: Cell<RawFd> = const { Cell::new(-1) };
    /// For a `posix_spawn` in place of the announced fork.
    static ANNOUNCED: RefCell<Option<Supervisor>> = const { RefCell::new(None) };
}

/// While it lives, the process that this thread starts is observed, with all its descendants.
pub struct Spawning {
    /// The child's end of the socket, and what closes once the supervisor has heard from it.
    handshake: Option<(UnixStream, mpsc::Receiver<()>)>,
}

impl Spawning {
    /// `spawner` is the observation that starts it.
    pub fn begin(source: &Arc<Source>, spawner: &Observation) -> Self {
        static ONCE: Once = Once::new();
        ONCE.call_once(addons::watch_node_spawning);
        Self::supervised_by(Supervisor::new(source.clone(), Some(spawner)))
    }

    fn supervised_by(supervisor: Supervisor) -> Self {
        prepare();
        let handshake =
            filter::prepare().map_err(str::to_owned).and_then(|()| listen(supervisor.clone()).map_err(reason));
        match &handshake {
            Ok((socket, _)) => {
                SOCKET.set(socket.as_raw_fd());
                ANNOUNCED.set(Some(supervisor));
            }
            Err(reason) => supervisor.give_up(reason),
        }
        Self { handshake: handshake.ok() }
    }
}

impl Drop for Spawning {
    fn drop(&mut self) {
        let Some((socket, heard)) = self.handshake.take() else { return };
        SOCKET.set(-1);
        ANNOUNCED.set(None);
        // Neither can fail but by the supervisor's being done, which is what this waits for.
        let _ = socket.shutdown(Shutdown::Write);
        let _ = heard.recv();
    }
}

fn listen(supervisor: Supervisor) -> io::Result<(UnixStream, mpsc::Receiver<()>)> {
    let (ours, theirs) = UnixStream::pair()?;
    let (hearing, heard) = mpsc::channel::<()>();
    thread::Builder::new().name("rmake-observe".into()).spawn(move || match receive(ours) {
        Ok(Some(listener)) => supervisor.serve(listener, || drop(hearing)),
        Ok(None) => {}
        Err(error) => supervisor.give_up(&reason(error)),
    })?;
    Ok((theirs, heard))
}

fn reason(error: io::Error) -> String {
    match error.raw_os_error() {
        Some(libc::EBUSY) => "another program, such as an outer rmake, observes them already".to_owned(),
        _ => format!("this system refuses seccomp: {error}"),
    }
}

pub(super) fn prepare() {
    static ONCE: Once = Once::new();
    // SAFETY: the handler makes only system calls.
    ONCE.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });
}

pub(super) fn is_forked() -> bool {
    IS_FORKED.load(Ordering::Relaxed)
}

unsafe extern "C" fn in_child() {
    IS_FORKED.store(true, Ordering::Relaxed);
    let socket = SOCKET.replace(-1);
    if socket >= 0 {
        send(socket, filter::install());
    }
}

/// A message of an error number, with room for one descriptor.
fn with_message<T>(code: &mut i32, use_it: impl FnOnce(&mut libc::msghdr) -> T) -> T {
    let mut control = [0usize; 3];
    let mut data = libc::iovec { iov_base: std::ptr::from_mut(code).cast(), iov_len: size_of::<i32>() };
    // SAFETY: all zeros is an empty message.
    let mut message = unsafe { std::mem::zeroed::<libc::msghdr>() };
    (message.msg_iov, message.msg_iovlen) = (&raw mut data, 1);
    (message.msg_control, message.msg_controllen) = (control.as_mut_ptr().cast(), size_of_val(&control) as _);
    use_it(&mut message)
}

fn send(socket: RawFd, listener: io::Result<OwnedFd>) {
    let mut code = listener.as_ref().err().and_then(io::Error::raw_os_error).unwrap_or(0);
    // SAFETY: the message has room for the header and the descriptor.
    with_message(&mut code, |message| unsafe {
        if let Ok(listener) = &listener {
            let header = &mut *libc::CMSG_FIRSTHDR(message);
            (header.cmsg_level, header.cmsg_type) = (libc::SOL_SOCKET, libc::SCM_RIGHTS);
            header.cmsg_len = libc::CMSG_LEN(size_of::<RawFd>() as u32) as _;
            libc::CMSG_DATA(header).cast::<RawFd>().write(listener.as_raw_fd());
        } else {
            message.msg_controllen = 0;
        }
        libc::sendmsg(socket, message, libc::MSG_NOSIGNAL);
    });
}

/// `None` if no process was started.
fn receive(socket: UnixStream) -> io::Result<Option<OwnedFd>> {
    let mut code = 0;
    // SAFETY: the kernel fills the message, and a descriptor in it is new.
    let listener = with_message(&mut code, |message| unsafe {
        while libc::recvmsg(socket.as_raw_fd(), message, libc::MSG_CMSG_CLOEXEC) < 0 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        let header = libc::CMSG_FIRSTHDR(message);
        Ok((!header.is_null()).then(|| OwnedFd::from_raw_fd(libc::CMSG_DATA(header).cast::<RawFd>().read())))
    })?;
    if code == 0 { Ok(listener) } else { Err(io::Error::from_raw_os_error(code)) }
}

/// An addon's process belongs to its caller, or else to whoever uses addons.
fn supervisor_for(caller: Option<Arc<Observation>>) -> Supervisor {
    let Some(caller) = caller else { return Supervisor::new(addons::addons().clone(), None) };
    let source = Arc::<Source>::default();
    source.enter(&caller, &[]);
    Supervisor::new(source, Some(&caller))
}

/// An addon's `fork`.
pub(super) fn fork_filtered(caller: Option<Arc<Observation>>, fork: impl FnOnce() -> usize) -> usize {
    let spawning = Spawning::supervised_by(supervisor_for(caller));
    let result = fork();
    if is_forked() {
        std::mem::forget(spawning);
    }
    result
}

/// An addon's call of a function that starts a process, or that uses files by itself.
pub(super) fn run_filtered(caller: Option<Arc<Observation>>, call: impl Fn() -> usize + Sync) -> usize {
    on_filtered_thread(supervisor_for(caller), call)
}

/// Node's `posix_spawn`.
pub(super) fn spawn_as_announced(spawn: impl Fn() -> usize + Sync) -> usize {
    match ANNOUNCED.with_borrow(Clone::clone) {
        Some(supervisor) => on_filtered_thread(supervisor, spawn),
        None => spawn(),
    }
}

fn on_filtered_thread(supervisor: Supervisor, call: impl Fn() -> usize + Sync) -> usize {
    let spawning = Spawning::supervised_by(supervisor);
    let Some(socket) = spawning.handshake.as_ref().map(|(socket, _)| socket.as_raw_fd()) else { return call() };
    let filtered = || {
        send(socket, filter::install());
        (call(), io::Error::last_os_error().raw_os_error().unwrap_or(0))
    };
    let outcome = thread::scope(|scope| thread::Builder::new().spawn_scoped(scope, filtered).ok()?.join().ok());
    drop(spawning);
    let Some((result, errno)) = outcome else { return call() };
    // SAFETY: the location is this thread's own.
    unsafe { *libc::__errno_location() = errno };
    result
}
