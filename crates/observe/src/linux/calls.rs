//! What the arguments of a system call, or of the C library's function for it, say about files.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use crate::Kind;
use crate::access::absolute;

/// Which arguments give a path.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// The one at this position.
    Path(usize),
    /// The descriptor of a folder at this position, and a path from it at the next.
    At(usize),
    /// The descriptor at this position.
    Descriptor(usize),
}

#[derive(Clone, Copy)]
pub(super) enum Call {
    Plain(Kind, Place),
    /// With the flags at this position.
    Open(Place, usize),
    /// With the address of the flags at this position.
    OpenHow(Place, usize),
    /// With a mode such as `"r+"` after the path.
    OpenStream,
    /// Writes at a descriptor's position. Of the files that outlive a command, only a database's log is written so.
    WriteLog,
    Rename(Place, Place),
    Link(Place, Place),
}

/// The process that makes a call.
pub(super) trait Process {
    /// Its folder in `/proc`.
    fn folder(&self) -> String;
    /// The bytes at an address, up to a zero.
    fn text(&self, address: usize) -> Option<Vec<u8>>;
    fn word(&self, address: usize) -> Option<u64>;
}

pub(super) type Arguments = [usize; 6];

impl Place {
    pub fn path(self, arguments: &Arguments, process: &impl Process) -> Option<PathBuf> {
        let opened = |descriptor: i32| {
            let link = if descriptor == libc::AT_FDCWD { "cwd".to_owned() } else { format!("fd/{descriptor}") };
            // A pipe or a socket has a name that is no path, and a removed file a remark after its name.
            let is_path = |path: &PathBuf| path.is_absolute() && !path.to_string_lossy().ends_with(" (deleted)");
            fs::read_link(format!("{}/{link}", process.folder())).ok().filter(is_path)
        };
        let (folder, address) = match self {
            Self::Descriptor(at) => return opened(arguments[at] as i32),
            Self::Path(at) => (libc::AT_FDCWD, arguments[at]),
            Self::At(at) => (arguments[at] as i32, arguments[at + 1]),
        };
        let text = Some(address).filter(|&address| address != 0).and_then(|address| process.text(address))?;
        let path = PathBuf::from(OsString::from_vec(Some(text).filter(|text| !text.is_empty())?));
        Some(absolute(&if path.is_absolute() { path } else { opened(folder)?.join(path) }))
    }
}

impl Call {
    /// Calls `note` with each access that the call is about to make.
    pub fn accesses(self, arguments: &Arguments, process: &impl Process, note: &mut dyn FnMut(Kind, PathBuf)) {
        let mut each = |kinds: &[Kind], place: Place| {
            let Some(path) = place.path(arguments, process) else { return };
            kinds.iter().for_each(|&kind| note(kind, path.clone()));
        };
        match self {
            Self::Plain(kind, place) => each(&[kind], place),
            Self::Open(place, flags) => each(kinds_of_flags(arguments[flags] as i32), place),
            Self::OpenHow(place, how) => each(kinds_of_flags(process.word(arguments[how]).unwrap_or(0) as i32), place),
            Self::OpenStream => each(kinds_of_mode(&process.text(arguments[1]).unwrap_or_default()), Place::Path(0)),
            Self::WriteLog => {
                let log = Place::Descriptor(0).path(arguments, process);
                if let Some(log) = log.filter(|path| path.extension().is_some_and(|each| each == "wal")) {
                    note(Kind::Update, log);
                }
            }
            Self::Rename(from, to) => {
                each(&[Kind::Read, Kind::Remove], from);
                each(&[Kind::Replace], to);
            }
            Self::Link(from, to) => {
                each(&[Kind::Read], from);
                each(&[Kind::Replace], to);
            }
        }
    }
}

fn kinds_of_flags(flags: i32) -> &'static [Kind] {
    let has = |flag| flags & flag != 0;
    match flags & (libc::O_WRONLY | libc::O_RDWR) {
        _ if has(libc::O_PATH | libc::O_DIRECTORY) => &[Kind::Stat],
        _ if has(libc::O_TRUNC) || (has(libc::O_CREAT) && has(libc::O_EXCL)) => &[Kind::Replace],
        libc::O_RDONLY if has(libc::O_CREAT) => &[Kind::Update],
        libc::O_RDONLY => &[Kind::Read],
        libc::O_WRONLY if has(libc::O_APPEND) => &[Kind::Append],
        _ if has(libc::O_APPEND) => &[Kind::Read, Kind::Append],
        _ => &[Kind::Update],
    }
}

fn kinds_of_mode(mode: &[u8]) -> &'static [Kind] {
    match (mode.first(), mode.contains(&b'+')) {
        (Some(b'w'), _) => &[Kind::Replace],
        (Some(b'a'), false) => &[Kind::Append],
        (Some(b'a'), true) => &[Kind::Read, Kind::Append],
        (_, true) => &[Kind::Update],
        (_, false) => &[Kind::Read],
    }
}
