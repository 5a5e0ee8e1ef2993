//! Asks a server whether a URL has changed, without downloading it where that can be avoided.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use ureq::http::{HeaderName, HeaderValue, Method, Request, Response};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};
use url::{Host, Url};

use crate::{Hash, read};

/// Request headers by origin and path prefix.
pub type Headers = BTreeMap<String, BTreeMap<String, String>>;

const MAX_REDIRECTS: usize = 20;
/// A download that keeps moving may take this many times the time limit.
const DOWNLOAD_FACTOR: u32 = 120;

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but it builds wherever there is a C compiler")]
static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .build();
    // Redirects are followed here, since each hop has its own headers. An idle connection would be closed by the
    // time a long command ends.
    Agent::config_builder()
        .tls_config(tls)
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(0)
        .user_agent(concat!("rmake/", env!("CARGO_PKG_VERSION")))
        .build()
        .new_agent()
});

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

/// Whether a tracked path is an http or https URL.
pub fn is_url(path: &str) -> bool {
    ["http://", "https://"].iter().any(|start| path.get(..start.len()).is_some_and(|s| s.eq_ignore_ascii_case(start)))
}

/// A URL for messages: without its user, password and query, any of which may be a secret.
pub fn without_credentials(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let (rest, query) = rest.split_once('?').map_or((rest, ""), |(rest, _)| (rest, "?…"));
    let host_end = rest.find('/').unwrap_or(rest.len());
    let host_start = rest[..host_end].rfind('@').map_or(0, |at| at + 1);
    format!("{scheme}://{}{query}", &rest[host_start..])
}

/// A hash that changes with the resource: of its ETag, else its Last-Modified, else its content.
/// The server has `timeout` to answer, redirects included, and a download may stall for as long.
pub fn url(url: &str, headers: &Headers, timeout: Duration) -> Result<Hash, UrlError> {
    let probe = Probe { headers, timeout, started: Instant::now() };
    let parsed = Url::parse(url).map_err(|error| Fault::Final(format!("it is not a valid URL ({error})")));
    parsed
        .and_then(|start| probe.hash(&start))
        .map_err(|(Fault::Final(reason) | Fault::Refused(reason))| UrlError { url: without_credentials(url), reason })
}

struct Probe<'a> {
    headers: &'a Headers,
    timeout: Duration,
    started: Instant,
}

impl Probe<'_> {
    fn hash(&self, start: &Url) -> Result<Hash, Fault> {
        // Servers turn HEAD down in many ways: 405, 403 for a signed URL, 404, or by hanging up.
        match self.follow(&Method::HEAD, start).map(|(end, response)| validator(&end, &response)) {
            Ok(Some(hash)) => return Ok(hash),
            Ok(None) | Err(Fault::Refused(_)) => {}
            Err(fault) => return Err(fault),
        }
        let (end, response) = self.follow(&Method::GET, start)?;
        match validator(&end, &response) {
            Some(hash) => Ok(hash),
            None => read::stream(response.into_body().into_reader()).map_err(|error| self.fault(error.into())),
        }
    }

    /// The successful response at the end of any redirects, and its URL.
    fn follow(&self, method: &Method, start: &Url) -> Result<(Url, Response<Body>), Fault> {
        let mut url = start.clone();
        for _ in 0..=MAX_REDIRECTS {
            url.set_fragment(None);
            let response = self.send(method, &url)?;
            let status = response.status();
            if status.is_success() {
                return Ok((url, response));
            }
            let Some(location) = response.headers().get("location").filter(|_| status.is_redirection()) else {
                return Err(Fault::Refused(format!("the server answered {status}")));
            };
            url = (url.join(&String::from_utf8_lossy(location.as_bytes())).ok())
                .filter(|next| is_url(next.as_str()))
                .ok_or_else(|| Fault::Refused("it redirects to something that is not an http(s) URL".into()))?;
        }
        Err(Fault::Refused(format!("it redirects more than {MAX_REDIRECTS} times")))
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
        let left = self.timeout.checked_sub(self.started.elapsed()).ok_or_else(|| self.timed_out())?;
        let proxy = AGENT.config().proxy().filter(|_| !is_loopback(url)).cloned();
        let request = AGENT
            .configure_request(request)
            .proxy(proxy)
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
            ureq::Error::Io(error) => Fault::Refused(error.to_string()),
            other => Fault::Refused(other.to_string()),
        }
    }

    fn timed_out(&self) -> Fault {
        Fault::Final(format!("the server did not answer within {} s", self.timeout.as_secs_f64()))
    }
}

/// A validator speaks only for its own resource, so where a redirect ends counts too. The host does not, as mirrors
/// take turns; nor, beside an ETag, does the query, which for a signed URL is new each time.
fn validator(end: &Url, response: &Response<Body>) -> Option<Hash> {
    let candidates = [("etag", ""), ("last-modified", end.query().unwrap_or_default())];
    candidates.into_iter().find_map(|(name, query)| {
        let value = response.headers().get(name).filter(|value| !value.is_empty())?;
        Some(crate::bytes(&[name.as_bytes(), value.as_bytes(), end.path().as_bytes(), query.as_bytes()].join(&0)))
    })
}

/// The headers under the longest prefix of `url`. Origins are compared whole, never as text.
fn headers_for<'a>(headers: &'a Headers, url: &Url) -> Result<Option<&'a BTreeMap<String, String>>, Fault> {
    let mut matches = Vec::new();
    for (prefix, set) in headers {
        let Some(prefix) = Url::parse(prefix).ok().filter(|_| is_url(prefix)) else {
            return Err(Fault::Final("each key of `headers` must be a URL, such as https://example.org/data/".into()));
        };
        if prefix.origin() == url.origin() && url.path().starts_with(prefix.path()) {
            matches.push((prefix.path().len(), set));
        }
    }
    Ok(matches.into_iter().max_by_key(|(length, _)| *length).map(|(_, set)| set))
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}
