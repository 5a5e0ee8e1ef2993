//! The texts that must never be stored or shown. Every thread of the process shares them, since any may print one.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::RwLock;

/// A shorter secret, such as `postgres`, is too likely to occur by chance to be masked or refused.
const SHORTEST: usize = 12;
const STARS: &str = "***";

#[derive(Default)]
struct Secrets {
    /// The value of each secret variable.
    values: BTreeMap<String, String>,
    /// Each text to mask, and what is shown in its place.
    masks: Vec<(String, String)>,
    /// By `scheme://user:***@host`: the password.
    passwords: BTreeMap<String, String>,
}

static SECRETS: RwLock<Secrets> =
    RwLock::new(Secrets { values: BTreeMap::new(), masks: Vec::new(), passwords: BTreeMap::new() });
static HAS_MASKS: AtomicBool = AtomicBool::new(false);

fn label(name: &str) -> String {
    format!("[secret {name}]")
}

fn percent_encoded(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.!~*'()".contains(&byte);
    text.bytes().map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") }).collect()
}

/// Where the password of each URL in a text is.
fn passwords_in(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.match_indices("://").filter_map(|(at, _)| {
        let rest = &text[at + 3..];
        let authority = &rest[..rest.find(|c: char| c.is_whitespace() || "/?#\"'`".contains(c)).unwrap_or(rest.len())];
        let user_end = authority.rfind('@')?;
        let start = authority[..user_end].find(':')? + 1;
        Some(at + 3 + start..at + 3 + user_end).filter(|range| !range.is_empty() && !text[range.clone()].contains("${"))
    })
}

/// `scheme://user:***@host`, for the URL that has this password.
fn account(text: &str, password: &Range<usize>) -> String {
    let scheme_end = text[..password.start].rfind("://").unwrap_or(0);
    let start = text[..scheme_end].trim_end_matches(|c: char| c.is_ascii_alphanumeric()).len();
    let rest = &text[password.end..];
    let host = &rest[..rest.find(|c: char| c.is_whitespace() || "/?#\"'`".contains(c)).unwrap_or(rest.len())];
    [&text[start..password.start], STARS, host].concat()
}

impl Secrets {
    fn add_mask(&mut self, text: String, shown: String) {
        if self.masks.iter().all(|(known, _)| *known != text) {
            // One secret may hold another.
            self.masks.insert(self.masks.partition_point(|(known, _)| known.len() > text.len()), (text, shown));
        }
    }

    fn add(&mut self, name: &str, value: &str) {
        self.values.insert(name.into(), value.into());
        let json = serde_json::Value::from(value).to_string();
        let spellings = [value.into(), percent_encoded(value), json[1..json.len() - 1].into()];
        spellings
            .into_iter()
            .filter(|_| value.chars().count() >= SHORTEST)
            .for_each(|text| self.add_mask(text, label(name)));
    }

    fn mask<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let replace = |text: Cow<'a, str>, (secret, shown): &(String, String)| {
            if text.contains(secret.as_str()) { text.replace(secret.as_str(), shown).into() } else { text }
        };
        self.masks.iter().fold(text.into(), replace)
    }

    fn url_key(&mut self, url: &str) -> String {
        let mut key = url.to_string();
        if let Some(range) = passwords_in(url).next().filter(|range| url[range.clone()] != *STARS) {
            let (account, password) = (account(url, &range), &url[range.clone()]);
            self.add_mask(format!(":{password}@"), format!(":{STARS}@"));
            // Only a variable can give the password to a later run, if the URL is computed.
            let variables = self.values.clone().into_iter().chain(
                std::env::vars_os()
                    .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?))),
            );
            let name = variables.filter(|(_, value)| value == password).map(|(name, _)| name).next();
            key.replace_range(range, &name.map_or(STARS.into(), |name| label(&name)));
            self.passwords.insert(account, password.into());
        }
        for (name, value) in self.values.iter().filter(|(_, value)| !value.is_empty()) {
            let encoded = percent_encoded(value);
            for (text, shown) in [(value, label(name)), (&encoded, label(&format!("{name}%")))] {
                key = match value.chars().count() {
                    SHORTEST.. => key.replace(text.as_str(), &shown),
                    // A short one counts only as the whole value of a parameter.
                    _ => format!("{key}&")
                        .replace(&format!("={text}&"), &format!("={shown}&"))
                        .strip_suffix('&')
                        .unwrap_or_default()
                        .into(),
                };
            }
        }
        key
    }

    fn url_of(&self, key: &str, env: &BTreeMap<String, String>) -> String {
        let mut parts = key.split("[secret ");
        let mut url = parts.next().unwrap_or_default().to_string();
        for part in parts {
            let (name, rest) = part.split_once(']').unwrap_or((part, ""));
            let plain = name.trim_end_matches('%');
            let value = self.values.get(plain).or_else(|| env.get(plain)).map_or("", String::as_str);
            url += &if plain == name { value.into() } else { percent_encoded(value) };
            url += rest;
        }
        let stars = passwords_in(&url).next().filter(|range| url[range.clone()] == *STARS);
        if let Some((password, range)) =
            stars.and_then(|range| Some((self.passwords.get(&account(&url, &range))?, range)))
        {
            url.replace_range(range, password);
        }
        url
    }
}

fn change<T>(action: impl FnOnce(&mut Secrets) -> T) -> T {
    let mut secrets = SECRETS.write();
    let result = action(&mut secrets);
    HAS_MASKS.store(!secrets.masks.is_empty(), Ordering::Release);
    result
}

/// Notes the value of a secret variable.
pub fn add(name: &str, value: &str) {
    change(|secrets| secrets.add(name, value));
}

/// The text with a label in the place of each secret.
pub fn mask(text: &str) -> Cow<'_, str> {
    if HAS_MASKS.load(Ordering::Acquire) { SECRETS.read().mask(text) } else { text.into() }
}

/// How many bytes at the end of a masked text may be the start of a secret, and so must wait for what follows.
pub fn open_end(text: &str) -> usize {
    if !HAS_MASKS.load(Ordering::Acquire) {
        return 0;
    }
    let overlap = |secret: &str| {
        (1..secret.len()).rev().find(|&end| secret.get(..end).is_some_and(|start| text.ends_with(start)))
    };
    SECRETS.read().masks.iter().filter_map(|(secret, _)| overlap(secret)).max().unwrap_or(0)
}

/// The name of a secret whose text is in these bytes, as UTF-8 or UTF-16.
pub fn name_in(chunks: &[&[u8]]) -> Option<String> {
    if !HAS_MASKS.load(Ordering::Acquire) {
        return None;
    }
    let holds = |bytes: &[u8]| chunks.iter().any(|chunk| memchr::memmem::find(chunk, bytes).is_some());
    SECRETS.read().masks.iter().find_map(|(text, shown)| {
        let name = shown.strip_prefix("[secret ")?.trim_end_matches(']');
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        (holds(text.as_bytes()) || holds(&wide)).then(|| name.into())
    })
}

/// `name_in` for the files of an output. It reads them only if there are secrets.
pub fn name_in_files(output: &Path) -> Option<String> {
    const PIECE: u64 = 1 << 20;
    // Longer than any secret, so that one which spans two pieces is found.
    const OVERLAP: usize = 32 << 10;
    let in_file = |path: PathBuf| {
        let (file, mut bytes) = (File::open(path).ok()?, Vec::new());
        while (&file).take(PIECE).read_to_end(&mut bytes).ok()? > 0 {
            if let Some(name) = name_in(&[&bytes]) {
                return Some(name);
            }
            bytes.drain(..bytes.len().saturating_sub(OVERLAP));
        }
        None
    };
    HAS_MASKS.load(Ordering::Acquire).then(|| rmake_store::files_of_output(output).ok())??.into_iter().find_map(in_file)
}

/// Whether checking the URL with this key would send a secret.
pub fn is_in_key(key: &str) -> bool {
    rmake_hash::is_url(key) && key.contains("[secret ")
}

/// A URL as records and messages have it: without its password and its secrets, so that it outlives a change of them.
pub fn url_key(url: &str) -> String {
    change(|secrets| secrets.url_key(url))
}

/// The inverse of `url_key`, with the secrets and passwords as they are now.
pub fn url_of(key: &str, env: &BTreeMap<String, String>) -> String {
    SECRETS.read().url_of(key, env)
}

/// Notes the passwords of the URLs in a plan's text, since a computed URL of an earlier run may need one.
pub fn note_passwords(text: &str) {
    for range in passwords_in(text).filter(|range| text[range.clone()] != *STARS) {
        change(|secrets| secrets.passwords.insert(account(text, &range), text[range].into()));
    }
}

/// Source code without the passwords of its URLs.
pub fn without_passwords(source: &str) -> String {
    let ranges: Vec<_> = passwords_in(source).collect();
    let mut text = source.to_string();
    ranges.into_iter().rev().for_each(|range| text.replace_range(range, STARS));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_secret_is_masked_in_each_spelling_and_a_short_one_is_not() {
        let mut secrets = Secrets::default();
        secrets.add("LONG", "0123456789/\"ab");
        secrets.add("SHORT", "postgres");
        let text = r#"0123456789/"ab 0123456789%2F%22ab 0123456789/\"ab postgres"#;
        assert_eq!(secrets.mask(text), "[secret LONG] [secret LONG] [secret LONG] postgres");
    }

    #[test]
    fn the_key_of_a_url_gives_it_back_with_the_present_secrets() {
        let mut secrets = Secrets::default();
        secrets.add("LONG", "0123456789/ab");
        secrets.add("SHORT", "abc");
        let key = secrets.url_key("https://me:p@ss-of-no-variable@host:1/abc?a=0123456789%2Fab&b=abc");
        assert_eq!(key, "https://me:***@host:1/abc?a=[secret LONG%]&b=[secret SHORT]");
        secrets.add("LONG", "new/new");
        assert_eq!(
            secrets.url_of(&key, &BTreeMap::new()),
            "https://me:p@ss-of-no-variable@host:1/abc?a=new%2Fnew&b=abc"
        );
    }

    #[test]
    fn source_loses_only_its_written_passwords() {
        let source = "f('a://u:pw@h/x@y', `b://u:${p}@h`, 'c://h:80/a@b')";
        assert_eq!(without_passwords(source), "f('a://u:***@h/x@y', `b://u:${p}@h`, 'c://h:80/a@b')");
    }
}
