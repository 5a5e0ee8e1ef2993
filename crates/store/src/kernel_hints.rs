//! Hints to the kernel that speed up large values. None changes a result, so their errors are ignored.

pub(crate) use system::{start_writing, will_fill};

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::os::fd::AsRawFd;

    const HUGE_PAGE: usize = 2 << 20;

    /// Asks for huge pages. A fault for every 4 KiB of new memory costs more than the copy into it.
    pub fn will_fill(memory: &mut [u8]) {
        let Some(aligned) = memory.get_mut(memory.as_ptr().align_offset(HUGE_PAGE)..) else { return };
        let length = aligned.len() / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range lies within `memory`, and this advice leaves its content as it is.
            unsafe { libc::madvise(aligned.as_mut_ptr().cast(), length, libc::MADV_HUGEPAGE) };
        }
    }

    /// Starts writing a file to the disk, so that the sync at the end of the run has less to wait for.
    pub fn start_writing(file: File) {
        // The call blocks while the disk's queue is full.
        // SAFETY: the thread owns the open file, and the call takes no memory.
        let write = move || unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
        _ = std::thread::Builder::new().spawn(write);
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn will_fill(_: &mut [u8]) {}

    pub fn start_writing(_: std::fs::File) {}
}
