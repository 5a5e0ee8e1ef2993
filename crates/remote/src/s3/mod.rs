//! A prefix of a bucket on any server that speaks S3.

mod credentials;
mod http;
mod multipart;
mod profile;

use std::io::{self, Read};
use std::time::Duration;

use rusty_s3::actions::ListObjectsV2;
use rusty_s3::{Bucket, Credentials, S3Action, UrlStyle};
use ureq::http::{Method, StatusCode};
use url::Url;

use self::credentials::Provider;
use self::http::{Answer, Http, Request};
use self::profile::Profile;
use crate::download::{RETRIES, back_off, pause_or_give_up};
use crate::objects::{Listed, Objects};
use crate::{Error, Result, Settings};

/// How long a signature is good for. It must outlast the difference between two clocks.
const SIGNED_FOR: Duration = Duration::from_secs(3600);

pub(crate) struct S3 {
    bucket: Bucket,
    /// Empty, or ending in `/`.
    prefix: String,
    credentials: Provider,
    http: Http,
}

/// An object as a listing shows it.
pub(crate) struct Object {
    pub key: String,
    pub size: u64,
    pub etag: Option<String>,
    pub modified: Option<String>,
}

impl S3 {
    /// `place` is a bucket's name, and may go on with `/` and a prefix.
    pub fn at(place: &str, settings: &Settings) -> Result<Self> {
        let (name, prefix) = place.split_once('/').unwrap_or((place, ""));
        let is_plain =
            |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._".contains(&it));
        if !is_plain(name) || prefix.split('/').any(|part| part == "." || part == "..") {
            return Err(Error::unusable("it is not a valid address", "Write it as s3://bucket/prefix."));
        }
        let profile = Profile::load(settings)?;
        let setting = |names: [&str; 2], key| names.iter().find_map(|name| settings.get(name)).or(profile.get(key));
        let region = setting(["AWS_REGION", "AWS_DEFAULT_REGION"], "region").unwrap_or("us-east-1");
        let (endpoint, style) = match setting(["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"], "endpoint_url") {
            Some(endpoint) => (endpoint.to_owned(), UrlStyle::Path),
            // AWS's certificates do not cover a bucket's name with dots.
            None if name.contains('.') => (format!("https://s3.{region}.amazonaws.com"), UrlStyle::Path),
            None => (format!("https://s3.{region}.amazonaws.com"), UrlStyle::VirtualHost),
        };
        let bucket = Url::parse(&endpoint).ok().filter(|_| is_plain(region));
        let bucket = bucket
            .and_then(|url| Bucket::new(url, style, name.to_owned(), region.to_owned()).ok())
            .ok_or_else(|| {
                let hint = "AWS_ENDPOINT_URL looks like https://s3.example.org, and AWS_REGION like eu-west-1.";
                Error::unusable("its endpoint or region is not valid", hint)
            })?;
        let prefix = prefix.split('/').filter(|part| !part.is_empty()).flat_map(|part| [part, "/"]).collect();
        let http = Http::new(settings.timeout());
        Ok(Self { bucket, prefix, credentials: Provider::find(settings, &profile)?, http })
    }

    /// Signs and sends a request, again after a fault that may pass. Any status but success and `accepted` is an error.
    fn send(&self, sign: impl Fn(Option<&Credentials>) -> Url, request: &Request, accepted: &[u16]) -> Result<Answer> {
        for tries in 0.. {
            let url = sign(self.credentials.get(&self.http)?.as_ref());
            let (error, may_pass) = match self.http.send(&url, request) {
                Ok(answer) if answer.status.is_success() || accepted.contains(&answer.status.as_u16()) => {
                    return Ok(answer);
                }
                Ok(answer) => {
                    let may_pass = answer.status.is_server_error() || matches!(answer.status.as_u16(), 408 | 429);
                    (self.refusal(answer), may_pass)
                }
                Err(fault) => (Error::Unavailable(fault.reason), fault.may_pass),
            };
            if !may_pass || tries == RETRIES {
                return Err(error);
            }
            back_off(tries);
        }
        unreachable!("the last try returns")
    }

    /// `send`, for an answer that is XML.
    fn text(&self, sign: impl Fn(Option<&Credentials>) -> Url, request: &Request) -> Result<String> {
        let mut tries = 0;
        loop {
            match self.send(&sign, request, &[])?.text() {
                Ok(text) => return Ok(text),
                Err(error) => pause_or_give_up(&mut tries, &error)?,
            }
        }
    }

    fn refusal(&self, answer: Answer) -> Error {
        let (status, region) = (answer.status, answer.header("x-amz-bucket-region"));
        let text = answer.text().unwrap_or_default();
        // Only the code is shown: the rest can quote the request, with its credentials.
        let code = text.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>")).map(|(code, _)| code);
        let code = code.filter(|code| code.len() < 60 && code.bytes().all(|byte| byte.is_ascii_alphanumeric()));
        let message = format!("the server answered {status}{}", code.map(|it| format!(" ({it})")).unwrap_or_default());
        match region.filter(|region| region != self.bucket.region()) {
            Some(region) => {
                Error::unusable(message, format!("The bucket is in another region: set AWS_REGION={region}."))
            }
            None if code == Some("NoSuchBucket") => Error::unusable(message, "Create the bucket, or mend its name."),
            None if matches!(status.as_u16(), 401 | 403) => {
                Error::unusable(message, "Check the credentials, what they may do in this bucket, and the clock.")
            }
            None => Error::Unavailable(message),
        }
    }

    fn key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    pub fn head(&self, key: &str) -> Result<Option<Object>> {
        let key = self.key(key);
        let sign = |credentials: Option<&Credentials>| self.bucket.head_object(credentials, &key).sign(SIGNED_FOR);
        let answer = self.send(sign, &Request::new(Method::HEAD), &[404])?;
        let size = answer.header("content-length").and_then(|size| size.parse().ok()).unwrap_or(0);
        let (etag, modified) = (answer.header("etag"), answer.header("last-modified"));
        Ok(answer.status.is_success().then_some(Object { key, size, etag, modified }))
    }

    /// All objects whose keys start with `start`. Each has only the rest of its key.
    pub fn objects(&self, start: &str) -> Result<Vec<Object>> {
        let (start, mut objects, mut token) = (self.key(start), Vec::new(), None::<String>);
        loop {
            let sign = |credentials: Option<&Credentials>| {
                let mut action = self.bucket.list_objects_v2(credentials);
                action.with_prefix(start.as_str());
                token.iter().for_each(|token| action.with_continuation_token(token.as_str()));
                action.sign(SIGNED_FOR)
            };
            let page = ListObjectsV2::parse_response(&self.text(sign, &Request::new(Method::GET))?).ok();
            let page =
                page.filter(|page| token.is_none() || page.next_continuation_token != token).ok_or_else(not_s3)?;
            objects.extend(page.contents.into_iter().filter_map(|object| {
                let key = object.key.strip_prefix(&start)?.to_owned();
                Some(Object { key, size: object.size.unwrap_or(0), etag: object.etag, modified: object.last_modified })
            }));
            token = page.next_continuation_token;
            if token.is_none() {
                return Ok(objects);
            }
        }
    }
}

fn not_s3() -> Error {
    Error::Unavailable("the server's answer is not what S3 gives".into())
}

impl Objects for S3 {
    fn get(&self, key: &str, offset: u64) -> Result<Option<Box<dyn Read>>> {
        let key = self.key(key);
        let sign = |credentials: Option<&Credentials>| self.bucket.get_object(credentials, &key).sign(SIGNED_FOR);
        let range = (offset > 0).then(|| ("range", format!("bytes={offset}-")));
        let mut answer = self.send(sign, &Request { header: range, ..Request::new(Method::GET) }, &[404, 416])?;
        match answer.status {
            StatusCode::NOT_FOUND => return Ok(None),
            StatusCode::RANGE_NOT_SATISFIABLE => return Ok(Some(Box::new(io::empty()))),
            StatusCode::PARTIAL_CONTENT => {}
            // The server sends it all.
            _ => {
                let skipped = io::copy(&mut answer.body.by_ref().take(offset), &mut io::sink());
                skipped.map_err(|error| Error::Unavailable(format!("a download broke off ({error})")))?;
            }
        }
        Ok(Some(Box::new(answer.body)))
    }

    fn size(&self, key: &str) -> Result<Option<u64>> {
        Ok(self.head(key)?.map(|object| object.size))
    }

    fn put(&self, key: &str, size: u64, fill: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let key = self.key(key);
        if size > multipart::PART {
            return self.put_in_parts(&key, size, fill);
        }
        let mut body = vec![0; size as usize];
        fill(&mut body)?;
        let sign = |credentials: Option<&Credentials>| self.bucket.put_object(credentials, &key).sign(SIGNED_FOR);
        self.text(sign, &Request { body: Some(&body), ..Request::new(Method::PUT) }).map(drop)
    }

    fn list(&self, folder: &str) -> Result<Vec<Listed>> {
        let listed = |Object { key, size, modified, .. }| {
            let modified = humantime::parse_rfc3339_weak(modified.as_deref()?).ok()?;
            Some(Listed { name: key, size, modified })
        };
        self.objects(&format!("{folder}/"))?.into_iter().map(|object| listed(object).ok_or_else(not_s3)).collect()
    }

    fn delete(&self, key: &str) -> Result<()> {
        let key = self.key(key);
        let sign = |credentials: Option<&Credentials>| self.bucket.delete_object(credentials, &key).sign(SIGNED_FOR);
        self.send(sign, &Request::new(Method::DELETE), &[404]).map(drop)
    }
}
