//! Asks a server whether a URL has changed, without downloading it where that can be avoided.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use ureq::http::{HeaderName, HeaderValue, Method, Request, Response};
use ureq::{Agent, Body};
use url::Url;

use crate::http::{self, Host};
use crate::{FileCache, Hash, read};

/// Request headers by origin and path prefix.
pub type Headers = BTreeMap<String, BTreeMap<String, String>>;

const MAX_REDIRECTS: usize = 20;
/// A download that keeps moving may take this many times the time limit.
const DOWNLOAD_FACTOR: u32 = 120;
/// How often one check asks again after a status that may pass, and how long it waits for that in all.
const RETRIES: u32 = 4;
const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// Without `Retry-After`, the first wait. Each is twice the one before.
const FIRST_WAIT: Duration = Duration::from_millis(250);

static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    // Redirects are followed here, since each hop has its own headers. An idle connection would be closed by the
    // time a long command ends.
    let config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(0)
        .user_agent(concat!("rmake/", env!("CARGO_PKG_VERSION")))
        .build();
    http::agent(config)
});

static RELEASED: LazyLock<Mutex<HashMap<String, Hash>>> = LazyLock::new(Mutex::default);

/// The hash that rmake 0.1, which trusted every validator, would have given at the last check under this key.
pub fn released_url_hash(key: &str) -> Option<Hash> {
    RELEASED.lock().get(key).copied()
}

/// A URL could not be checked. Its text holds no header value, password or query.
#[derive(Debug, thiserror::Error)]
#[error("cannot check {url}: {reason}")]
pub struct UrlError {
    pub url: String,
    pub reason: String,
}

enum Fault {
    /// Asking with another method would not help.
    Final(String),
    Refused(String),
}

/// Whether a tracked path is a URL. [`url`] checks those of http and https.
pub fn is_url(path: &str) -> bool {
    is_http(path) || starts_with_any(path, ["s3://", "ftp://"])
}

fn is_http(path: &str) -> bool {
    starts_with_any(path, ["http://", "https://"])
}

fn starts_with_any(path: &str, starts: [&str; 2]) -> bool {
    starts.iter().any(|start| path.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start)))
}

/// A URL for messages: without its user, password and query, any of which may be a secret.
pub fn without_credentials(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let (rest, query) = rest.split_once('?').map_or((rest, ""), |(rest, _)| (rest, "?…"));
    let host_end = rest.find('/').unwrap_or(rest.len());
    let host_start = rest[..host_end].rfind('@').map_or(0, |at| at + 1);
    format!("{scheme}://{}{query}", &rest[host_start..])
}

/// A hash that changes with the resource: of its strong ETag, else its Last-Modified, else its content.
/// The server has `timeout` to answer, redirects included, and a download may stall for as long.
pub fn url(url: &str, headers: &Headers, timeout: Duration) -> Result<Hash, UrlError> {
    FileCache::new(|_| None).hash_url(url, url, headers, timeout)
}

impl FileCache {
    /// As [`url`], but content that was downloaded from behind a redirect is remembered under `key`.
    pub fn hash_url(&self, url: &str, key: &str, headers: &Headers, timeout: Duration) -> Result<Hash, UrlError> {
        let mut check =
            Check { cache: self, key, headers, timeout, spent: Duration::ZERO, waited: Duration::ZERO, retries: 0 };
        let parsed = Url::parse(url).map_err(|error| Fault::Final(format!("it is not a valid URL ({error})")));
        parsed.and_then(|start| check.hash(&start)).map_err(|(Fault::Final(reason) | Fault::Refused(reason))| {
            UrlError { url: without_credentials(url), reason }
        })
    }
}

/// What a response's headers say about its content.
enum Validator {
    /// A hash that may stand for the content.
    Sure(Hash),
    /// A hash that stays the same only while the content does, but may change without it.
    Hint(Hash),
    None,
}

/// One check of one URL.
struct Check<'a> {
    cache: &'a FileCache,
    key: &'a str,
    headers: &'a Headers,
    timeout: Duration,
    /// The time that servers have taken to answer.
    spent: Duration,
    /// The time that they have asked it to wait.
    waited: Duration,
    retries: u32,
}

impl Check<'_> {
    fn hash(&mut self, start: &Url) -> Result<Hash, Fault> {
        // Servers turn HEAD down in many ways: 405, 403 for a signed URL, 404, or by hanging up.
        match self
            .follow(&Method::HEAD, start)
            .map(|(end, response)| self.known(&self.validator(start, &end, &response)))
        {
            Ok(Some(hash)) => return Ok(hash),
            Ok(None) | Err(Fault::Refused(_)) => {}
            Err(fault) => return Err(fault),
        }
        let (end, response) = self.follow(&Method::GET, start)?;
        let validator = self.validator(start, &end, &response);
        if let Some(hash) = self.known(&validator) {
            return Ok(hash);
        }
        let hash = read::stream(response.into_body().into_reader()).map_err(|error| self.fault(error.into()))?;
        if let Validator::Hint(id) = validator {
            self.cache.remember(self.key, id, hash);
        }
        Ok(hash)
    }

    /// A validator speaks only for its own resource. A redirect within the origin names that resource by its path.
    /// Another host may be a mirror or not, and a query may be a signature or a name, so there only the content can tell.
    fn validator(&self, start: &Url, end: &Url, response: &Response<Body>) -> Validator {
        let header = |name| Some((name, response.headers().get(name).filter(|value| !value.is_empty())?.as_bytes()));
        let Some((name, value)) = header("etag").or_else(|| header("last-modified")) else {
            RELEASED.lock().remove(self.key);
            return Validator::None;
        };
        let hash = |place: &str, query: &str| {
            crate::bytes(&[name.as_bytes(), value, place.as_bytes(), query.as_bytes()].join(&0))
        };
        let trusting = hash(end.path(), if name == "etag" { "" } else { end.query().unwrap_or_default() });
        RELEASED.lock().insert(self.key.into(), trusting);
        // A weak ETag says that the content may differ, and the date beside it is no better.
        if value.starts_with(b"W/") {
            Validator::None
        } else if end.origin() != start.origin() || end.query().is_some() && end.query() != start.query() {
            Validator::Hint(hash(&end[..url::Position::AfterPath], &unsigned_query(end)))
        } else {
            Validator::Sure(trusting)
        }
    }

    fn known(&self, validator: &Validator) -> Option<Hash> {
        match *validator {
            Validator::Sure(hash) => Some(hash),
            Validator::Hint(id) => self.cache.recall(self.key, id),
            Validator::None => None,
        }
    }

    /// The successful response at the end of any redirects, and its URL.
    fn follow(&mut self, method: &Method, start: &Url) -> Result<(Url, Response<Body>), Fault> {
        let mut url = start.clone();
        for _ in 0..=MAX_REDIRECTS {
            url.set_fragment(None);
            let response = self.ask(method, &url)?;
            let status = response.status();
            if status.is_success() {
                return Ok((url, response));
            }
            let Some(location) = response.headers().get("location").filter(|_| status.is_redirection()) else {
                return Err(Fault::Refused(format!("the server answered {status}")));
            };
            url = (url.join(&String::from_utf8_lossy(location.as_bytes())).ok())
                .filter(|next| is_http(next.as_str()))
                .ok_or_else(|| Fault::Refused("it redirects to something that is not an http(s) URL".into()))?;
        }
        Err(Fault::Refused(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    /// Sends a request at its host's pace, and again after a status that may pass.
    fn ask(&mut self, method: &Method, url: &Url) -> Result<Response<Body>, Fault> {
        let host = Host::of(url);
        loop {
            host.wait_for_turn();
            let began = Instant::now();
            let response = self.send(method, url);
            self.spent += began.elapsed();
            let response = response?;
            let status = response.status();
            let asked = response.headers().get("retry-after").and_then(|value| http::retry_after(value.to_str().ok()?));
            let is_busy = matches!(status.as_u16(), 429 | 503) || status == 403 && asked.is_some();
            // Some servers always fail a HEAD in these ways, so the GET that follows is its retry.
            let is_failing = matches!(status.as_u16(), 408 | 500 | 502 | 504) && method == Method::GET;
            if !is_busy && !is_failing || self.retries == RETRIES {
                return Ok(response);
            }
            let wait = asked.unwrap_or_default().max(FIRST_WAIT * (1 << self.retries));
            (self.retries, self.waited) = (self.retries + 1, self.waited.saturating_add(wait));
            if self.waited > LONGEST_WAIT {
                return Err(Fault::Final(format!(
                    "the server answered {status}, and asks to wait {} s",
                    wait.as_secs()
                )));
            }
            // A 503 that names no wait may be about this URL alone, and must not hold up the others.
            if asked.is_some() || status == 429 { host.pause(wait) } else { std::thread::sleep(wait) }
        }
    }

    fn send(&self, method: &Method, url: &Url) -> Result<Response<Body>, Fault> {
        let mut request = Request::builder().method(method).uri(url.as_str());
        for (name, value) in headers_for(self.headers, url)?.into_iter().flatten() {
            let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(value.trim())) else {
                return Err(Fault::Final("a name or value in `headers` has a character that HTTP forbids".into()));
            };
            request = request.header(name, value);
        }
        let request = request.body(()).map_err(|_| Fault::Final("it is not a valid URL".into()))?;
        let left = self.timeout.checked_sub(self.spent).ok_or_else(|| self.timed_out())?;
        let request = AGENT
            .configure_request(request)
            .proxy(http::proxy_for(url).map_err(Fault::Final)?)
            .timeout_resolve(Some(left))
            .timeout_connect(Some(left))
            .timeout_send_request(Some(left))
            .timeout_recv_response(Some(left))
            .timeout_per_read(Some(self.timeout))
            .timeout_recv_body(Some(self.timeout.saturating_mul(DOWNLOAD_FACTOR)))
            .build();
        AGENT.run(request).map_err(|error| self.fault(error))
    }

    fn fault(&self, error: ureq::Error) -> Fault {
        match error {
            ureq::Error::Timeout(_) => self.timed_out(),
            ureq::Error::HostNotFound => Fault::Final("its host was not found".into()),
            // The library's text for this one quotes the URL.
            ureq::Error::BadUri(_) => Fault::Final("it is not a valid URL".into()),
            ureq::Error::Io(error) if error.to_string().contains("UnknownIssuer") => Fault::Final(
                "its certificate is not from a trusted authority. Name the authority's file in NODE_EXTRA_CA_CERTS"
                    .into(),
            ),
            ureq::Error::Io(error) => Fault::Refused(error.to_string()),
            other => Fault::Refused(other.to_string()),
        }
    }

    fn timed_out(&self) -> Fault {
        Fault::Final(format!("the server did not answer within {} s", self.timeout.as_secs_f64()))
    }
}

/// A URL's query without the signature of S3, CloudFront, Google Cloud or Azure, which is new each time.
fn unsigned_query(url: &Url) -> String {
    const SIGNATURES: [&[&str]; 2] = [
        &["Signature", "Expires", "Policy", "Key-Pair-Id", "AWSAccessKeyId", "GoogleAccessId"],
        &["sig", "se", "st", "skt", "ske", "jwt"],
    ];
    let has = |wanted: &str| url.query_pairs().any(|(name, _)| name == wanted);
    let signature = SIGNATURES.into_iter().find(|names| has(names[0]) && has(names[1])).unwrap_or_default();
    let is_signature =
        |name: &str| name.starts_with("X-Amz-") || name.starts_with("X-Goog-") || signature.contains(&name);
    let pairs = url.query().unwrap_or_default().split('&');
    pairs.filter(|pair| !is_signature(pair.split('=').next().unwrap_or_default())).collect::<Vec<_>>().join("&")
}

/// The headers under the longest prefix of `url`. Origins are compared whole, never as text.
fn headers_for<'a>(headers: &'a Headers, url: &Url) -> Result<Option<&'a BTreeMap<String, String>>, Fault> {
    let mut matches = Vec::new();
    for (prefix, set) in headers {
        let Some(prefix) = Url::parse(prefix).ok().filter(|_| is_http(prefix)) else {
            return Err(Fault::Final("each key of `headers` must be a URL, such as https://example.org/data/".into()));
        };
        if prefix.origin() == url.origin() && url.path().starts_with(prefix.path()) {
            matches.push((prefix.path().len(), set));
        }
    }
    Ok(matches.into_iter().max_by_key(|(length, _)| *length).map(|(_, set)| set))
}
