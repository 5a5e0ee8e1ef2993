//! One HTTP request, with time limits on every step.

use std::io::{self, ErrorKind, Read};
use std::time::{Duration, Instant};

use ureq::http::{HeaderMap, Method, StatusCode};
use ureq::{Agent, AsSendBody, BodyReader};
use url::Url;

use crate::REQUESTS;

/// A download that is slower than this many bytes a second counts as stalled.
const SLOWEST: f64 = 4096.0;
/// An upload is answered only once it has left this machine's buffers and is stored, so it gets this many time limits.
const UPLOAD_FACTOR: u32 = 6;
const LONGEST_TEXT: u64 = 32 << 20;

pub(super) struct Http {
    agent: Agent,
    pub timeout: Duration,
}

pub(super) struct Request<'a> {
    pub method: Method,
    pub header: Option<(&'static str, String)>,
    pub body: Option<&'a [u8]>,
    /// Never go through a proxy.
    pub is_direct: bool,
}

impl Request<'_> {
    pub fn new(method: Method) -> Self {
        Self { method, header: None, body: None, is_direct: false }
    }
}

pub(super) struct Answer {
    pub status: StatusCode,
    headers: HeaderMap,
    pub body: Body,
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<String> {
        Some(self.headers.get(name)?.to_str().ok()?.to_owned())
    }

    pub fn text(self) -> io::Result<String> {
        io::read_to_string(self.body.take(LONGEST_TEXT))
    }
}

/// Why there is no answer.
pub(super) struct Fault {
    pub reason: String,
    pub may_pass: bool,
}

impl Http {
    pub fn new(timeout: Duration) -> Self {
        // A redirect is never followed: requests go only where the user has said.
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(REQUESTS)
            .max_idle_connections_per_host(REQUESTS)
            .user_agent(concat!("rmake/", env!("CARGO_PKG_VERSION")))
            .timeout_resolve(Some(timeout))
            .timeout_connect(Some(timeout))
            .timeout_send_request(Some(timeout))
            .timeout_per_write(Some(timeout));
        Self { agent: rmake_hash::http::agent(config.build()), timeout }
    }

    pub fn send(&self, url: &Url, request: &Request) -> Result<Answer, Fault> {
        match request.body {
            Some(body) => self.send_with(url, request, body, self.timeout * UPLOAD_FACTOR),
            None => self.send_with(url, request, (), self.timeout),
        }
    }

    fn send_with(&self, url: &Url, request: &Request, body: impl AsSendBody, wait: Duration) -> Result<Answer, Fault> {
        let mut built = ureq::http::Request::builder().method(&request.method).uri(url.as_str());
        if let Some((name, value)) = &request.header {
            built = built.header(*name, value);
        }
        let built = built.body(body).map_err(|error| fault(url, error.into(), wait))?;
        let proxy = if request.is_direct { Ok(None) } else { rmake_hash::http::proxy_for(url) };
        let proxy = proxy.map_err(|reason| Fault { reason: reason.to_string(), may_pass: false })?;
        let limited = self.agent.configure_request(built).proxy(proxy).timeout_recv_response(Some(wait));
        let response = self.agent.run(limited.timeout_per_read(Some(wait)).build());
        let (head, body) = response.map_err(|error| fault(url, error, wait))?.into_parts();
        let body = Body { reader: body.into_reader(), window: wait, waited: Duration::ZERO, received: 0 };
        Ok(Answer { status: head.status, headers: head.headers, body })
    }
}

fn fault(url: &Url, error: ureq::Error, wait: Duration) -> Fault {
    let server = url.origin().ascii_serialization();
    let (reason, may_pass) = match error {
        ureq::Error::Timeout(_) => (format!("{server} did not answer within {} s", wait.as_secs_f64()), false),
        ureq::Error::HostNotFound => (format!("the host of {server} was not found"), false),
        // The library's text for these quotes the signed URL.
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => ("it is not a valid address".into(), false),
        ureq::Error::Io(error) => {
            (format!("cannot reach {server} ({error})"), error.kind() != ErrorKind::ConnectionRefused)
        }
        other => (format!("cannot reach {server} ({other})"), true),
    };
    Fault { reason, may_pass }
}

/// An answer's body. It fails with `TimedOut` if it stalls, or only trickles.
pub(super) struct Body {
    reader: BodyReader<'static>,
    window: Duration,
    /// The time spent waiting, and the bytes received, since the speed was last checked.
    waited: Duration,
    received: usize,
}

impl Read for Body {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let began = Instant::now();
        let read = self.reader.read(into);
        self.waited += began.elapsed();
        self.received += read.as_ref().map_or(0, |length| *length);
        if self.waited >= self.window {
            let speed = std::mem::take(&mut self.received) as f64 / std::mem::take(&mut self.waited).as_secs_f64();
            if speed < SLOWEST || read.is_err() {
                return Err(io::Error::new(ErrorKind::TimedOut, "the server is too slow"));
            }
        }
        read
    }
}
