//! Sees the files that native addons use, by standing between them and the C library.

use std::cell::{Cell, RefCell};
use std::ffi::CStr;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Once};

use parking_lot::Mutex;

use super::calls::Place::{At, Descriptor, Path};
use super::calls::{Arguments, Call, Process};
use super::{async_work, children, imports};
use crate::Kind::{List, MakeFolder, Read, Remove, Replace, Stat, Update};
use crate::{Observation, Source};

/// Any function of up to six integers or pointers. On these systems `open`, which is variadic, is called the same way.
pub(super) type Function = unsafe extern "C-unwind" fn(usize, usize, usize, usize, usize, usize) -> usize;

#[derive(Clone, Copy)]
enum Action {
    Files(Call),
    /// Uses a file that may have been opened for another command, as a database's is.
    OpenFile(Call),
    /// Starts a process, or uses files by calls inside the C library.
    Filtered,
    Fork,
}
use Action::{Files, Filtered, Fork, OpenFile};

struct Hook {
    name: &'static CStr,
    action: Action,
    real: AtomicUsize,
    /// What addons get, and what Node gets.
    replacements: [Function; 2],
}

macro_rules! hooks {
    ($($action:expr => $($name:literal)+,)+) => {
        [$($({
            static HOOK: Hook =
                Hook { name: $name, action: $action, real: AtomicUsize::new(0), replacements: [stand_in::<false>, stand_in::<true>] };
            unsafe extern "C-unwind" fn stand_in<const IS_NODE: bool>(a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> usize {
                // SAFETY: it is called in place of the hook's function, with that function's arguments.
                unsafe { HOOK.run([a, b, c, d, e, f], IS_NODE) }
            }
            &HOOK
        },)+)+]
    };
}

static HOOKS: &[&Hook] = &hooks![
    Files(Call::Open(Path(0), 1)) => c"open" c"open64" c"__open_2" c"__open64_2",
    Files(Call::Open(At(0), 2)) => c"openat" c"openat64" c"__openat_2" c"__openat64_2",
    Files(Call::OpenStream) => c"fopen" c"fopen64" c"freopen" c"freopen64",
    Files(Call::Plain(Replace, Path(0))) => c"creat" c"creat64",
    Files(Call::Plain(Update, Path(0))) => c"truncate" c"truncate64",
    Files(Call::Plain(Stat, Path(0))) => c"stat" c"stat64" c"lstat" c"lstat64" c"access" c"eaccess" c"euidaccess"
        c"readlink" c"realpath" c"__realpath_chk",
    Files(Call::Plain(Stat, Path(1))) => c"__xstat" c"__xstat64" c"__lxstat" c"__lxstat64",
    Files(Call::Plain(Stat, At(0))) => c"fstatat" c"fstatat64" c"statx" c"faccessat" c"readlinkat",
    Files(Call::Plain(Stat, At(1))) => c"__fxstatat" c"__fxstatat64",
    Files(Call::Plain(List, Path(0))) => c"opendir" c"scandir" c"scandir64",
    Files(Call::Plain(List, Descriptor(0))) => c"fdopendir",
    Files(Call::Plain(Remove, Path(0))) => c"unlink" c"remove" c"rmdir",
    Files(Call::Plain(Remove, At(0))) => c"unlinkat",
    Files(Call::Plain(MakeFolder, Path(0))) => c"mkdir",
    Files(Call::Plain(MakeFolder, At(0))) => c"mkdirat",
    Files(Call::Plain(Replace, Path(1))) => c"symlink",
    Files(Call::Rename(Path(0), Path(1))) => c"rename",
    Files(Call::Rename(At(0), At(2))) => c"renameat" c"renameat2",
    Files(Call::Link(Path(0), Path(1))) => c"link",
    Files(Call::Link(At(0), At(2))) => c"linkat",
    OpenFile(Call::Plain(Read, Descriptor(0))) => c"pread" c"pread64",
    OpenFile(Call::WriteLog) => c"write",
    OpenFile(Call::Plain(Update, Descriptor(0))) => c"pwrite" c"pwrite64" c"fsync" c"fdatasync",
    Filtered => c"posix_spawn" c"posix_spawnp" c"system" c"popen" c"glob" c"glob64",
    Fork => c"fork",
];

/// Grows whenever a descriptor may have come to mean another file, or another user.
static EPOCH: AtomicU64 = AtomicU64::new(1);

thread_local! {
    /// The observation whose call this thread is running.
    static CALLER: RefCell<Option<Arc<Observation>>> = const { RefCell::new(None) };
    static RUNS_JAVASCRIPT: Cell<bool> = const { Cell::new(false) };
    /// For some descriptors, the epoch and the hook of their last noted use.
    static NOTED: [Cell<(u64, usize, usize)>; 8] = const { [const { Cell::new((0, 0, 0)) }; 8] };
}

/// All addons, as one source.
pub fn addons() -> &'static Arc<Source> {
    static ADDONS: LazyLock<Arc<Source>> = LazyLock::new(Arc::default);
    &ADDONS
}

/// Says for whom this thread, which runs JavaScript, is calling an addon.
pub fn set_caller(caller: Option<Arc<Observation>>) {
    RUNS_JAVASCRIPT.set(true);
    replace_caller(caller);
}

pub(super) fn replace_caller(caller: Option<Arc<Observation>>) {
    thread_local!(static LAST: Cell<usize> = const { Cell::new(0) });
    if let Some(address) = caller.as_ref().map(|caller| Arc::as_ptr(caller) as usize)
        && LAST.replace(address) != address
    {
        EPOCH.fetch_add(1, Ordering::Relaxed);
    }
    CALLER.set(caller);
}

pub(super) fn caller() -> Option<Arc<Observation>> {
    CALLER.try_with(|caller| caller.borrow().clone()).ok().flatten()
}

struct ThisProcess;

impl Process for ThisProcess {
    fn folder(&self) -> String {
        "/proc/self".to_owned()
    }

    fn text(&self, address: usize) -> Option<Vec<u8>> {
        // SAFETY: the caller is about to give this address to the C library as a string.
        (address != 0).then(|| unsafe { CStr::from_ptr(address as *const _) }.to_bytes().to_owned())
    }

    fn word(&self, _: usize) -> Option<u64> {
        None
    }
}

impl Hook {
    unsafe fn run(&'static self, arguments: Arguments, is_node: bool) -> usize {
        let [a, b, c, d, e, f] = arguments;
        // SAFETY: a hook is installed only once `real` holds its function.
        let real = move || unsafe {
            std::mem::transmute::<usize, Function>(self.real.load(Ordering::Relaxed))(a, b, c, d, e, f)
        };
        // After a fork, a lock may be held by a thread that no longer exists.
        if children::is_forked() {
            return real();
        }
        match self.action {
            Filtered if is_node => return children::spawn_as_announced(real),
            Filtered => return children::run_filtered(caller(), real),
            Fork if is_node => {}
            Fork => return children::fork_filtered(caller(), real),
            Files(call) => {
                EPOCH.fetch_add(1, Ordering::Relaxed);
                note(call, &arguments, !is_node);
            }
            // What JavaScript's thread does to open files between calls is a finalizer's work, and nobody's.
            OpenFile(call) if self.is_news(a) => note(call, &arguments, !is_node && !RUNS_JAVASCRIPT.get()),
            OpenFile(_) => {}
        }
        real()
    }

    /// A database reads its file a page at a time, and finding a descriptor's path costs more than such a read.
    fn is_news(&self, descriptor: usize) -> bool {
        let now = (EPOCH.load(Ordering::Relaxed), descriptor, std::ptr::from_ref(self) as usize);
        NOTED.with(|noted| noted[(descriptor + now.2 / size_of::<Self>()) % noted.len()].replace(now) != now)
    }
}

fn note(call: Call, arguments: &Arguments, counts_without_caller: bool) {
    let caller = caller();
    if caller.is_none() && !counts_without_caller {
        return;
    }
    // SAFETY: the location is this thread's own.
    let (errno, before) = unsafe { (libc::__errno_location(), *libc::__errno_location()) };
    call.accesses(arguments, &ThisProcess, &mut |kind, path| match &caller {
        // A library's own thread may have been started by a call that is long over.
        Some(caller) if !caller.is_over() => addons().note_for(caller, kind, path),
        _ => addons().note(kind, path),
    });
    // SAFETY: as above.
    unsafe { *errno = before };
}

fn replacement(name: &CStr, is_node: bool) -> Option<usize> {
    let hook = HOOKS.iter().find(|hook| hook.name == name)?;
    if hook.real.load(Ordering::Relaxed) == 0 {
        hook.real.store(imports::address_of(name), Ordering::SeqCst);
    }
    (hook.real.load(Ordering::Relaxed) != 0).then_some(hook.replacements[usize::from(is_node)] as usize)
}

/// Observes every library that has been loaded, but for the C library and rmake's own.
pub fn watch_addons() {
    static LOAD_COUNT: AtomicU64 = AtomicU64::new(0);
    static WATCHED: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    let count = imports::load_count();
    if children::is_forked() || LOAD_COUNT.load(Ordering::Acquire) == count {
        return;
    }
    children::prepare();
    // Node may be built as a library. `malloc` finds a preloaded allocator, which must not be called from within.
    let exempt =
        [c"open", c"malloc", c"uv_fs_open", c"napi_create_async_work", c"__tls_get_addr"].map(imports::address_of);
    let exempt = [&exempt[..], &[watch_addons as *const () as usize]].concat();
    for object in imports::loaded().into_iter().skip(1) {
        if WATCHED.lock().contains(&object.base) || exempt.iter().any(|&address| object.holds(address)) || !object.pin()
        {
            continue;
        }
        let any = |name: &CStr| match name.to_bytes() {
            b"dlsym" => Some(before_dlsym as *const () as usize),
            _ => replacement(name, false).or_else(|| async_work::replacement(name)),
        };
        // SAFETY: it is pinned, and each replacement passes its arguments on to the real function.
        if !unsafe { object.redirect(&any) } {
            addons().note_gap(&format!("the files that {} uses, since it is protected", object.name.to_string_lossy()));
        }
        WATCHED.lock().push(object.base);
    }
    LOAD_COUNT.store(count, Ordering::Release);
}

/// Observes Node's own native code, as `node:sqlite` is, during the calls that have a caller.
pub fn watch_node() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| redirect_node(&|name| replacement(name, true)));
}

/// Some builds of Node start processes without `fork`.
pub(super) fn watch_node_spawning() {
    redirect_node(&|name| name.to_bytes().starts_with(b"posix_spawn").then(|| replacement(name, true)).flatten());
}

fn redirect_node(replacement: &dyn Fn(&CStr) -> Option<usize>) {
    let parts = [c"uv_spawn", c"napi_create_async_work"].map(imports::address_of);
    for object in imports::loaded().iter().filter(|object| parts.iter().any(|&address| object.holds(address))) {
        // SAFETY: Node is never unloaded, and each replacement passes its arguments on to the real function.
        unsafe { object.redirect(replacement) };
    }
}

extern "C" fn watch_new_libraries() {
    watch_addons();
}

/// An addon that loads a plug-in looks up a function in it before it can call it. `dlsym` goes by the address that it
/// is called from, so this jumps to it.
#[unsafe(naked)]
unsafe extern "C" fn before_dlsym() {
    #[cfg(target_arch = "x86_64")]
    std::arch::naked_asm!(
        "push rdi", "push rsi", "push rax", "call {watch}", "pop rax", "pop rsi", "pop rdi", "jmp {dlsym}@PLT",
        watch = sym watch_new_libraries, dlsym = sym libc::dlsym,
    );
    #[cfg(target_arch = "aarch64")]
    std::arch::naked_asm!(
        "stp x29, x30, [sp, #-32]!", "stp x0, x1, [sp, #16]", "bl {watch}", "ldp x0, x1, [sp, #16]",
        "ldp x29, x30, [sp], #32", "b {dlsym}",
        watch = sym watch_new_libraries, dlsym = sym libc::dlsym,
    );
}
