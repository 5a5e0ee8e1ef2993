//! URLs, against servers on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rmake_hash::{Hash, Headers, UrlError, bytes, is_url, url};

/// Keeps each request's head, in lower case, and sends what `answer` gives for it.
struct Server {
    origin: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    fn new(answer: impl Fn(&str) -> String + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { origin: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = Arc::clone(&server.requests);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let head = lines.collect::<Vec<_>>().join("\n").to_lowercase();
                requests.lock().push(head.clone());
                _ = stream.write_all(answer(&head).as_bytes());
            }
        });
        server
    }

    fn check(&self, path: &str) -> Result<Hash, UrlError> {
        self.check_with(path, &Headers::new())
    }

    fn check_with(&self, path: &str, headers: &Headers) -> Result<Hash, UrlError> {
        url(&format!("{}{path}", self.origin), headers, Duration::from_secs(60))
    }

    fn methods(&self) -> Vec<String> {
        self.requests.lock().iter().map(|head| head.split(' ').next().unwrap().to_owned()).collect()
    }
}

fn reply(status: u16, headers: &[&str], body: &str) -> String {
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    format!("HTTP/1.1 {status} X\r\nconnection: close\r\n{headers}\r\n{body}")
}

fn token(prefix: String, value: &str) -> (String, std::collections::BTreeMap<String, String>) {
    (prefix, [("X-Token".to_owned(), value.to_owned())].into())
}

#[test]
fn an_etag_comes_before_a_date_and_neither_needs_a_download() {
    let check = |headers: &'static [&'static str]| {
        let server = Server::new(|_| reply(200, headers, ""));
        let hash = server.check("/a").unwrap();
        assert_eq!(server.methods(), ["head"]);
        hash
    };
    assert_eq!(check(&["etag: 1", "last-modified: x"]), check(&["etag: 1", "last-modified: y"]));
    assert_ne!(check(&["etag: 1"]), check(&["etag: 2"]));
    assert_ne!(check(&["last-modified: x"]), check(&["last-modified: y"]));
}

#[test]
fn without_a_validator_the_content_counts() {
    let server = Server::new(|head| reply(200, &[], if head.starts_with("get") { "data" } else { "" }));
    assert_eq!(server.check("/a").unwrap(), bytes(b"data"));
}

#[test]
fn a_download_that_is_cut_short_is_an_error() {
    let server =
        Server::new(|head| reply(200, &["content-length: 9"], if head.starts_with("get") { "data" } else { "" }));
    assert!(server.check("/a").is_err());
}

#[test]
fn a_server_that_refuses_head_is_asked_with_get() {
    let plain = Server::new(|_| reply(200, &["etag: 1"], "")).check("/a").unwrap();
    for refusal in [reply(405, &[], ""), reply(403, &[], ""), String::new()] {
        let server = Server::new(
            move |head| if head.starts_with("head") { refusal.clone() } else { reply(200, &["etag: 1"], "") },
        );
        assert_eq!(server.check("/a").unwrap(), plain);
    }
}

#[test]
fn where_a_redirect_ends_counts_but_its_signature_does_not() {
    let check = |location: &'static str| {
        let moved = move |head: &str| head.contains("/latest").then(|| reply(302, &[location], ""));
        Server::new(move |head| moved(head).unwrap_or_else(|| reply(200, &["etag: 1"], ""))).check("/latest").unwrap()
    };
    assert_ne!(check("location: v1"), check("location: v2"));
    assert_eq!(check("location: v1?signature=a"), check("location: /v1?signature=b"));
}

#[test]
fn headers_go_by_the_longest_prefix_and_never_to_another_origin() {
    let other = Server::new(|_| reply(200, &["etag: 1"], ""));
    let away = format!("location: {}/private/b", other.origin);
    let server = Server::new(move |head| {
        reply(307, &[if head.contains("/private/") { &away } else { "location: /private/a" }], "")
    });
    let headers = Headers::from([
        token(server.origin.clone(), "general"),
        token(format!("{}/private/", server.origin), "private"),
        // As text this is a prefix of the other origin, but it names another port.
        token(other.origin[..other.origin.len() - 1].to_owned(), "neighbour"),
    ]);
    server.check_with("/start", &headers).unwrap();
    let requests = server.requests.lock();
    assert!(requests[0].contains("x-token: general") && !requests[0].contains("private"));
    assert!(requests[1].contains("x-token: private") && !requests[1].contains("general"));
    assert!(!other.requests.lock()[0].contains("x-token"));
}

#[test]
fn failures_name_the_url_and_no_secret() {
    let server =
        Server::new(
            |head| if head.contains("/loop") { reply(302, &["location: /loop"], "") } else { reply(404, &[], "") },
        );
    let address = server.origin.replace("//", "//me:secret@") + "/a?key=secret";
    let error = url(&address, &Headers::new(), Duration::from_secs(60)).unwrap_err();
    assert_eq!(error.to_string(), format!("cannot check {}/a?…: the server answered 404 Not Found", server.origin));
    assert!(server.check("/loop").unwrap_err().reason.contains("more than 20 times"));

    let error = server.check_with("/a", &[token(server.origin.clone(), "sec\nret")].into()).unwrap_err();
    assert!(error.reason.contains("`headers`") && !error.reason.contains("sec"));
}

#[test]
fn a_silent_server_is_a_failure_in_time() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/a", listener.local_addr().unwrap());
    let error = url(&address, &Headers::new(), Duration::from_millis(100)).unwrap_err();
    assert_eq!(error.reason, "the server did not answer within 0.1 s");
}

#[test]
fn only_known_schemes_are_urls() {
    assert!(is_url("http://a") && is_url("HTTPS://a") && is_url("s3://a") && is_url("ftp://a"));
    assert!(!is_url("http.csv") && !is_url("gs://a") && !is_url("httpéé://"));
}
