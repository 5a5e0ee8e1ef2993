//! Pipes that a child process prints into. A thread reads them, so text arrives even while the worker waits for the child.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::AsRawFd;
use std::sync::Arc;

use parking_lot::Mutex;

/// One call reads no more than a pipe can hold, so that a process which never stops printing cannot hold it up.
const MOST_READS: usize = 64;
const READ_SIZE: usize = 16 << 10;

/// Takes a piece of text, and whether it went to standard error.
type Receiver = Box<dyn Fn(bool, &str) + Send>;

struct Stream {
    reader: PipeReader,
    /// The start of a character whose end has not come yet.
    unfinished: Vec<u8>,
    is_over: bool,
}

struct Streams {
    streams: [Stream; 2],
    receive: Receiver,
}

/// Standard output and standard error for one child. They are read until every process that has them has ended.
pub struct OutputPipes {
    writers: Option<[PipeWriter; 2]>,
    streams: Arc<Mutex<Streams>>,
}

fn open() -> io::Result<(Stream, PipeWriter)> {
    let (reader, writer) = io::pipe()?;
    // SAFETY: the descriptor is open, and only its flags change.
    unsafe { libc::fcntl(reader.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
    Ok((Stream { reader, unfinished: Vec::new(), is_over: false }, writer))
}

impl OutputPipes {
    pub fn new(receive: impl Fn(bool, &str) + Send + 'static) -> io::Result<Self> {
        let ((out, out_writer), (error, error_writer)) = (open()?, open()?);
        let streams = Arc::new(Mutex::new(Streams { streams: [out, error], receive: Box::new(receive) }));
        let shared = streams.clone();
        std::thread::Builder::new().name("child output".into()).spawn(move || follow(&shared))?;
        Ok(Self { writers: Some([out_writer, error_writer]), streams })
    }

    /// The descriptors to give the child.
    pub fn descriptors(&self) -> Vec<i32> {
        self.writers.iter().flatten().map(AsRawFd::as_raw_fd).collect()
    }

    /// Closes those descriptors here, and delivers all that has been printed so far.
    pub fn flush(&mut self) {
        self.writers = None;
        self.streams.lock().deliver();
    }
}

fn follow(streams: &Mutex<Streams>) {
    loop {
        // `poll` skips a negative descriptor.
        let descriptor = |stream: &Stream| if stream.is_over { -1 } else { stream.reader.as_raw_fd() };
        let descriptors = streams.lock().streams.each_ref().map(descriptor);
        if descriptors == [-1; 2] {
            return;
        }
        let mut waits = descriptors.map(|fd| libc::pollfd { fd, events: libc::POLLIN, revents: 0 });
        // SAFETY: the array has two entries, and `streams` keeps their descriptors open.
        unsafe { libc::poll(waits.as_mut_ptr(), 2, -1) };
        streams.lock().deliver();
    }
}

impl Streams {
    fn deliver(&mut self) {
        for (index, stream) in self.streams.iter_mut().enumerate() {
            let text = stream.take_text();
            if !text.is_empty() {
                (self.receive)(index == 1, &text);
            }
        }
    }
}

impl Stream {
    fn take_text(&mut self) -> String {
        let (mut bytes, mut buffer) = (std::mem::take(&mut self.unfinished), [0; READ_SIZE]);
        for _ in 0..MOST_READS {
            match self.reader.read(&mut buffer) {
                Ok(size) if size > 0 => bytes.extend_from_slice(&buffer[..size]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => {
                    self.is_over = !other.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock);
                    break;
                }
            }
        }
        if !self.is_over {
            let cut = bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
            self.unfinished = bytes.split_off(bytes.len() - cut);
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_character_that_comes_in_two_writes_is_whole() {
        let received = Arc::new(Mutex::new(String::new()));
        let sink = received.clone();
        let mut pipes =
            OutputPipes::new(move |is_error, text| sink.lock().push_str(if is_error { text } else { "?" })).unwrap();
        let mut error = pipes.writers.as_ref().unwrap()[1].try_clone().unwrap();
        for byte in "é".bytes() {
            error.write_all(&[byte]).unwrap();
            pipes.flush();
        }
        assert_eq!(*received.lock(), "é");
    }
}
