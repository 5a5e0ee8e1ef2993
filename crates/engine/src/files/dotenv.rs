//! A `.env` file counts without the lines that set secrets.

use std::path::Path;

use rmake_hash::Hash;

/// `None` unless the file is named like a `.env` file and sets one of the `secrets`.
pub fn hash_without_secrets(path: &Path, secrets: &[String]) -> Option<Hash> {
    let name = path.file_name().filter(|_| !secrets.is_empty())?.to_str()?;
    if !name.starts_with(".env") && !name.ends_with(".env") {
        return None;
    }
    without_secrets(&std::fs::read_to_string(path).ok()?, secrets).map(|text| rmake_hash::bytes(text.as_bytes()))
}

fn without_secrets(text: &str, secrets: &[String]) -> Option<String> {
    let sets_secret = |line: &&str| {
        let name = line
            .split_once('=')
            .map(|(name, _)| name.trim_start_matches('\u{feff}').trim().trim_start_matches("export ").trim());
        name.is_some_and(|name| secrets.iter().any(|secret| secret == name))
    };
    let lines = || text.split_inclusive('\n');
    lines().any(|line| sets_secret(&line)).then(|| lines().filter(|line| !sets_secret(line)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_lines_of_secrets_go() {
        let (text, secrets) = ("\u{feff}KEY=a\r\nKEY_2=b\nexport KEY = 'c'\n", ["KEY".to_string()]);
        assert_eq!(without_secrets(text, &secrets).as_deref(), Some("KEY_2=b\n"));
        assert_eq!(without_secrets("A=1", &secrets), None);
    }
}
