//! The size and time of a file on an FTP server (RFC 3659). Neither needs a data connection.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use percent_encoding::percent_decode_str;
use rmake_hash::Hash;
use url::Url;

const LONGEST_LINE: u64 = 4096;

/// A hash of the file's size and time, or why there is none.
pub(super) fn hash(url: &str, timeout: Duration) -> Result<Hash, String> {
    let url = Url::parse(url).map_err(|error| format!("it is not a valid URL ({error})"))?;
    ask(&url, timeout).map_err(|error| match error.kind() {
        ErrorKind::TimedOut | ErrorKind::WouldBlock => {
            format!("the server did not answer within {} s", timeout.as_secs_f64())
        }
        _ => error.to_string(),
    })
}

fn ask(url: &Url, timeout: Duration) -> io::Result<Hash> {
    let mut session = Session { stream: BufReader::new(connect(url, timeout)?), timeout };
    session.reply()?.expect(2, "the server turned the connection down")?;
    let (user, password) = match url.username() {
        "" => ("anonymous", "rmake@"),
        user => (user, url.password().unwrap_or_default()),
    };
    let mut login = session.command("USER", user)?;
    if login.code / 100 == 3 {
        login = session.command("PASS", password)?;
    }
    login.expect(2, "the server refused the login")?;
    // Servers give no size in text mode.
    session.command("TYPE", "I")?;
    // The path starts in the login's folder, and `%2F` at its start makes it absolute.
    let path = url.path().strip_prefix('/').unwrap_or_default();
    let size = session.command("SIZE", path)?.expect(2, "it is not a file there, or the server gives no sizes")?;
    let time = session.command("MDTM", path)?.expect(2, "the server gives no time for it")?;
    session.stream.get_mut().write_all(b"QUIT\r\n").ok();
    Ok(rmake_hash::bytes(format!("ftp\0{size}\0{time}").as_bytes()))
}

fn connect(url: &Url, timeout: Duration) -> io::Result<TcpStream> {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let mut last = Err(io::Error::other("its host was not found"));
    for address in (host, url.port().unwrap_or(21)).to_socket_addrs().into_iter().flatten() {
        last = last.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    last.and_then(|stream| stream.set_write_timeout(Some(timeout)).map(|()| stream))
}

struct Session {
    stream: BufReader<TcpStream>,
    timeout: Duration,
}

struct Reply {
    code: u16,
    text: String,
}

impl Reply {
    /// The text, if the code has this first digit. The server's own words are not shown, as they may quote the login.
    fn expect(self, class: u16, otherwise: &str) -> io::Result<String> {
        if self.code / 100 == class {
            Ok(self.text)
        } else {
            Err(io::Error::other(format!("{otherwise} ({})", self.code)))
        }
    }
}

impl Session {
    /// `argument` is as the URL spells it.
    fn command(&mut self, verb: &str, argument: &str) -> io::Result<Reply> {
        let argument: Vec<u8> = percent_decode_str(argument).collect();
        if argument.iter().any(|byte| b"\r\n\0".contains(byte)) {
            return Err(io::Error::other("it has a line break in it"));
        }
        self.stream.get_mut().write_all(&[verb.as_bytes(), b" ", &argument, b"\r\n"].concat())?;
        self.reply()
    }

    /// A reply ends with a line that has its code and a space. One whose code starts with 1 only announces another.
    fn reply(&mut self) -> io::Result<Reply> {
        let (began, mut opening) = (Instant::now(), None);
        loop {
            let left = self.timeout.checked_sub(began.elapsed()).filter(|left| !left.is_zero());
            self.stream.get_ref().set_read_timeout(Some(left.ok_or(ErrorKind::TimedOut)?))?;
            let mut bytes = Vec::new();
            if self.stream.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes)? == 0 {
                return Err(io::Error::other("the server closed the connection"));
            }
            let line = String::from_utf8_lossy(&bytes);
            let Some(code) = line.get(..3).and_then(|code| code.parse::<u16>().ok()) else { continue };
            if *opening.get_or_insert(code) == code && !line[3..].starts_with('-') {
                if code >= 200 {
                    return Ok(Reply { code, text: line[3..].trim().to_owned() });
                }
                opening = None;
            }
        }
    }
}
