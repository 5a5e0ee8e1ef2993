//! The small texts that are kept so that `why` and `diff` can show how a file changed.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use rmake_hash::Hash;
use similar::TextDiff;

/// The most bytes of an input, and of a module, whose text is kept.
pub const INPUT_LIMIT: u64 = 64 << 10;
pub const MODULE_LIMIT: u64 = 1 << 20;

/// A file whose name has one of these may hold credentials.
const PRIVATE_WORDS: [&str; 9] =
    ["secret", "credential", "token", "password", "passwd", "apikey", "api_key", "api-key", "service-account"];
const PRIVATE_EXTENSIONS: [&str; 4] = ["env", "pem", "key", "tfvars"];
/// Prose, code and tables.
const PUBLIC_EXTENSIONS: [&str; 14] =
    ["css", "csv", "html", "jinja", "jl", "markdown", "md", "py", "qmd", "r", "sql", "tex", "tsv", "txt"];
const PRIVATE_CONTENT: &str = "PRIVATE KEY";
const DIFF_PATIENCE: Duration = Duration::from_millis(200);

/// Whether the text of a file may be kept and shown. `name` is its key: it must be in the project, and not hidden.
pub fn may_show(name: &str) -> bool {
    let lower = name.to_lowercase();
    let is_inside = Path::new(name).is_relative() && !rmake_hash::is_url(name);
    is_inside
        && !lower.split(['/', '\\']).any(|part| part.starts_with('.'))
        && !lower.split('.').skip(1).any(|extension| PRIVATE_EXTENSIONS.contains(&extension))
        && !PRIVATE_WORDS.iter().any(|word| lower.contains(word) && !lower.contains("tokeniz"))
}

/// Whether its text may also go into a page that is handed on. Settings may hold credentials under any name.
pub fn may_publish(name: &str) -> bool {
    let lower = name.to_lowercase();
    !lower.contains("key")
        && lower.rsplit_once('.').is_some_and(|(_, extension)| PUBLIC_EXTENSIONS.contains(&extension))
}

/// The bytes of a plain file of at most `limit` bytes.
pub fn read_small(path: &Path, limit: u64) -> Option<Vec<u8>> {
    // Opening a pipe would wait for its writer.
    path.metadata().ok().filter(|found| found.is_file() && found.len() <= limit)?;
    let mut bytes = Vec::new();
    std::fs::File::open(path).ok()?.take(limit).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// The text of a file in UTF-8, in UTF-16 with its mark, or else in Latin-1. `None` if it is no text, or holds a key.
pub fn as_text(bytes: &[u8]) -> Option<String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&rest.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>()).ok()
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.trim_start_matches('\u{FEFF}').into(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        },
    };
    let is_binary = text.bytes().any(|byte| byte < 0x20 && !byte.is_ascii_whitespace());
    let is_private = text.contains(PRIVATE_CONTENT) || crate::secrets::mask(&text) != text;
    (!is_binary && !is_private).then_some(text)
}

/// The text of the input `name`, if it may be shown, is small, and still has this hash.
pub fn input_text(root: &Path, name: &str, hash: Hash) -> Option<String> {
    let bytes = may_show(name).then(|| read_small(&root.join(name), INPUT_LIMIT))??;
    (rmake_hash::bytes(&bytes) == hash).then(|| as_text(&bytes))?
}

/// `None` if the texts differ at most in their line ends.
pub fn unified_diff(old: &str, new: &str) -> Option<String> {
    let lines = |text: &str| text.replace("\r\n", "\n").replace('\r', "\n").trim_end_matches('\n').to_owned() + "\n";
    let (old, new) = (lines(old), lines(new));
    let diff = TextDiff::configure().timeout(DIFF_PATIENCE).diff_lines(&old, &new);
    Some(diff.unified_diff().context_radius(3).to_string()).filter(|diff| !diff.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_that_may_hold_credentials_are_never_shown() {
        for name in [".env", "prod.env", "a/.aws/config", "Secrets.yaml", "../x.sql", "/etc/x.sql", "id.pem", "token"] {
            assert!(!may_show(name), "{name}");
        }
        assert!(may_show("sql/delays.sql") && may_show("tokenize.py"));
        assert!(may_publish("data/Cars.CSV") && !may_publish("config.json") && !may_publish("keys.txt"));
        assert_eq!(as_text(b"{\"a\": \"-----BEGIN PRIVATE KEY-----\"}"), None);
    }

    #[test]
    fn text_is_read_however_it_was_saved() {
        for bytes in [&b"caf\xC3\xA9"[..], b"\xEF\xBB\xBFcaf\xC3\xA9", b"caf\xE9", b"\xFF\xFEc\0a\0f\0\xE9\0"] {
            assert_eq!(as_text(bytes).as_deref(), Some("café"));
        }
        assert_eq!(as_text(b"PAR1\0\x01"), None);
        assert_eq!(unified_diff("a\r\nb\r\n", "a\nb"), None);
    }
}
