//! A profile in AWS's `credentials` and `config` files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::{Error, Result, Settings};

#[derive(Default)]
pub(super) struct Profile(BTreeMap<String, String>);

impl Profile {
    /// The one that `AWS_PROFILE` names, which must exist, or else `default`, which need not.
    pub fn load(settings: &Settings) -> Result<Self> {
        let home = settings.get("HOME").or(settings.get("USERPROFILE")).map(|home| Path::new(home).join(".aws"));
        let read = |variable, name| {
            let path = settings.get(variable).map(PathBuf::from).or_else(|| Some(home.as_ref()?.join(name)))?;
            Some(String::from_utf8_lossy(&std::fs::read(path).ok()?).into_owned())
        };
        let name = settings.get("AWS_PROFILE").unwrap_or("default");
        let (config, credentials) =
            (read("AWS_CONFIG_FILE", "config"), read("AWS_SHARED_CREDENTIALS_FILE", "credentials"));
        // A later file's settings win.
        let all = [config, credentials].into_iter().flatten().flat_map(|text| section(&text, name));
        let profile = Self(all.collect());
        if profile.0.is_empty() && name != "default" {
            let hint = "Add it to ~/.aws/credentials or ~/.aws/config, or unset AWS_PROFILE.";
            return Err(Error::unusable(format!("there is no AWS profile named {name}"), hint));
        }
        Ok(profile)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }
}

/// The settings under `[name]` or `[profile name]`. Those nested under another service than `s3` are left out.
fn section(text: &str, name: &str) -> Vec<(String, String)> {
    let (mut settings, mut is_inside, mut service) = (Vec::new(), false, None);
    for raw in text.trim_start_matches('\u{feff}').lines() {
        let line = raw.trim();
        if let Some((title, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            is_inside = title.trim().strip_prefix("profile ").unwrap_or(title).trim() == name;
            service = None;
        } else if let Some((key, value)) = line.split_once('=').filter(|_| is_inside && !line.starts_with(['#', ';'])) {
            let (key, value) = (key.trim(), value.trim());
            if value.is_empty() {
                service = Some(key);
            } else if !raw.starts_with([' ', '\t']) || service.is_none_or(|service| service == "s3") {
                settings.push((key.to_ascii_lowercase(), value.to_owned()));
            }
        }
    }
    settings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_section_is_read_as_editors_save_it() {
        let text = "\u{feff}[profile work] # note\r\n; region = no\r\nRegion = eu\r\nsts =\r\n  endpoint_url = no\r\n\
                    s3 =\r\n  endpoint_url = a=b\r\n[default]\r\nregion = us\r\n";
        assert_eq!(section(text, "work"), [("region".into(), "eu".into()), ("endpoint_url".into(), "a=b".into())]);
        assert_eq!(section(text, "default"), [("region".into(), "us".into())]);
    }
}
