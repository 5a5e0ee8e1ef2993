//! Sends a large object in parts, so that memory stays bounded and a fault repeats one part.

use rusty_s3::actions::{CompleteMultipartUploadResponse, CreateMultipartUpload};
use rusty_s3::{Credentials, S3Action};
use ureq::http::Method;

use super::http::Request;
use super::{S3, SIGNED_FOR, not_s3};
use crate::{Error, Result};

pub(super) const PART: u64 = 16 << 20;
/// S3 takes no more parts than this.
const MOST_PARTS: u64 = 10_000;

type Fill<'a> = &'a mut dyn FnMut(&mut [u8]) -> Result<()>;

impl S3 {
    pub(super) fn put_in_parts(&self, key: &str, size: u64, fill: Fill) -> Result<()> {
        let create = |it: Option<&Credentials>| self.bucket.create_multipart_upload(it, key).sign(SIGNED_FOR);
        let created = self.text(create, &Request { body: Some(b""), ..Request::new(Method::POST) })?;
        let created = CreateMultipartUpload::parse_response(&created).map_err(|_| not_s3())?;
        let upload = created.upload_id();
        let sent = self.send_parts(key, upload, size, fill).and_then(|etags| self.complete(key, upload, &etags));
        if sent.as_ref().is_err_and(|error| !matches!(error, Error::Unavailable(_))) {
            let abort = |it: Option<&Credentials>| self.bucket.abort_multipart_upload(it, key, upload).sign(SIGNED_FOR);
            self.send(abort, &Request::new(Method::DELETE), &[]).ok();
        }
        sent
    }

    /// Gives each part's ETag.
    fn send_parts(&self, key: &str, upload: &str, size: u64, fill: Fill) -> Result<Vec<String>> {
        let part_size = PART.max(size.div_ceil(MOST_PARTS));
        let (mut buffer, mut etags) = (vec![0; part_size as usize], Vec::new());
        for (number, start) in (1..).zip((0..size).step_by(part_size as usize)) {
            let part = &mut buffer[..(size - start).min(part_size) as usize];
            fill(part)?;
            let sign = |it: Option<&Credentials>| self.bucket.upload_part(it, key, number, upload).sign(SIGNED_FOR);
            let answer = self.send(sign, &Request { body: Some(part), ..Request::new(Method::PUT) }, &[])?;
            etags.push(answer.header("etag").ok_or_else(not_s3)?);
        }
        Ok(etags)
    }

    fn complete(&self, key: &str, upload: &str, etags: &[String]) -> Result<()> {
        let etags = || etags.iter().map(String::as_str);
        let body = self.bucket.complete_multipart_upload(None, key, upload, etags()).body();
        let sign =
            |it: Option<&Credentials>| self.bucket.complete_multipart_upload(it, key, upload, etags()).sign(SIGNED_FOR);
        // S3 can fail here after it has answered 200, and then says so in the body.
        let answer = self.text(sign, &Request { body: Some(body.as_bytes()), ..Request::new(Method::POST) })?;
        let failed = |_| Error::Unavailable("the server could not put a large object together".into());
        CompleteMultipartUploadResponse::parse(answer.trim()).map(drop).map_err(failed)
    }
}
