//! Finds credentials. This code knows no metadata address: instance credentials come only from one that the user gives.

use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rusty_s3::Credentials;
use serde::Deserialize;
use ureq::http::Method;
use url::Url;

use super::http::{Http, Request};
use super::profile::Profile;
use crate::{Error, Result, Settings};

const INSTANCE: &str = "RMAKE_INSTANCE_CREDENTIALS";
/// Credentials that run out are renewed this long before they do.
const MARGIN: Duration = Duration::from_secs(120);

pub(super) enum Provider {
    /// `None` for a public bucket.
    Fixed(Option<Credentials>),
    Renewed(Issuer, Mutex<Option<Result<Issued>>>),
}

pub(super) enum Issuer {
    /// A profile's `credential_process`.
    Process(String),
    /// The metadata service at this address.
    Instance(Url),
}

/// What both issuers answer.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Issued {
    access_key_id: String,
    secret_access_key: String,
    #[serde(alias = "Token")]
    session_token: Option<String>,
    expiration: Option<String>,
}

fn credentials(key: &str, secret: &str, token: Option<&str>) -> Credentials {
    token.map_or_else(|| Credentials::new(key, secret), |token| Credentials::new_with_token(key, secret, token))
}

impl Provider {
    /// Looks at variables and the profile, and contacts nothing.
    pub fn find(settings: &Settings, profile: &Profile) -> Result<Self> {
        let fixed =
            |key: Option<&str>, secret: Option<&str>, token| Some(Self::Fixed(Some(credentials(key?, secret?, token))));
        let renewed = |issuer| Self::Renewed(issuer, Mutex::default());
        if settings.get("AWS_NO_SIGN_REQUEST").is_some_and(|it| ["1", "true", "yes"].contains(&&*it.to_lowercase())) {
            return Ok(Self::Fixed(None));
        }
        let found = fixed(
            settings.get("AWS_ACCESS_KEY_ID"),
            settings.get("AWS_SECRET_ACCESS_KEY"),
            settings.get("AWS_SESSION_TOKEN"),
        )
        .or_else(|| {
            fixed(
                profile.get("aws_access_key_id"),
                profile.get("aws_secret_access_key"),
                profile.get("aws_session_token"),
            )
        })
        .or_else(|| Some(renewed(Issuer::Process(profile.get("credential_process")?.into()))));
        match (found, settings.get(INSTANCE).map(Url::parse)) {
            (Some(found), _) => Ok(found),
            (None, Some(Ok(url))) if url.scheme().starts_with("http") => Ok(renewed(Issuer::Instance(url))),
            (None, Some(_)) => Err(Error::unusable(
                format!("{INSTANCE} is not a URL"),
                "Set it to the address of the metadata service.",
            )),
            (None, None) => Err(Error::unusable(
                "there are no AWS credentials",
                "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. For a public bucket, set AWS_NO_SIGN_REQUEST=1.",
            )),
        }
    }

    pub fn get(&self, http: &Http) -> Result<Option<Credentials>> {
        let (issuer, mut last) = match self {
            Self::Fixed(fixed) => return Ok(fixed.clone()),
            Self::Renewed(issuer, last) => (issuer, last.lock()),
        };
        last.take_if(|last| last.as_ref().is_ok_and(Issued::runs_out));
        let issued = last.get_or_insert_with(|| issuer.issue(http)).clone()?;
        Ok(Some(credentials(&issued.access_key_id, &issued.secret_access_key, issued.session_token.as_deref())))
    }
}

impl Issued {
    fn runs_out(&self) -> bool {
        let end =
            self.expiration.as_ref().and_then(|text| humantime::parse_rfc3339_weak(&text.replace("+00:00", "Z")).ok());
        end.is_some_and(|end| end < SystemTime::now() + MARGIN)
    }
}

impl Issuer {
    fn issue(&self, http: &Http) -> Result<Issued> {
        let (answer, who, hint) = match self {
            Self::Process(command) => {
                (run(command, http.timeout), "the profile's credential_process", "Run it by hand to see why.".into())
            }
            Self::Instance(url) => {
                (ask_instance(url, http), "the metadata service", format!("Check {INSTANCE} and the instance's role."))
            }
        };
        let issued = answer.and_then(|text| serde_json::from_str(&text).ok());
        issued.ok_or_else(|| Error::unusable(format!("{who} gave no credentials"), hint))
    }
}

fn run(command: &str, timeout: Duration) -> Option<String> {
    let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
    let mut started = Command::new(shell);
    let mut child =
        started.args([flag, command]).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
    let (stdout, (sender, output)) = (child.stdout.take()?, mpsc::channel());
    std::thread::spawn(move || sender.send(std::io::read_to_string(stdout).ok()));
    let text = output.recv_timeout(timeout).ok().flatten();
    child.kill().ok();
    child.wait().ok();
    text
}

/// IMDSv2: a session token, the role's name, then the role's credentials.
fn ask_instance(service: &Url, http: &Http) -> Option<String> {
    const ROLES: &str = "/latest/meta-data/iam/security-credentials/";
    let ask = |path: &str, request: Request| {
        let answer = http.send(&service.join(path).ok()?, &Request { is_direct: true, ..request }).ok()?;
        answer.status.is_success().then(|| answer.text().ok())?
    };
    let lifetime = Some(("x-aws-ec2-metadata-token-ttl-seconds", "60".into()));
    let token = ask("/latest/api/token", Request { header: lifetime, ..Request::new(Method::PUT) })?;
    let get = || Request { header: Some(("x-aws-ec2-metadata-token", token.clone())), ..Request::new(Method::GET) };
    let role = ask(ROLES, get())?;
    ask(&format!("{ROLES}{}", role.lines().next()?), get())
}
