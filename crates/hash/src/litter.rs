//! What tools leave in folders without being asked.

use std::ffi::OsStr;

/// Whether a file or folder of this name is a file manager's, an editor's or Python's own, and so never counts.
pub fn is_litter(name: &OsStr) -> bool {
    match name.as_encoded_bytes() {
        b".DS_Store" | b"Thumbs.db" | b"__pycache__" | b".ipynb_checkpoints" => true,
        // Backups, and the lock and recovery files of Emacs, Office, LibreOffice and Vim.
        [_, .., b'~'] | [b'#', _, .., b'#'] | [b'.', b'#', ..] | [b'~', b'$', ..] => true,
        [b'.', .., b'.', b's', b'w', b'a'..=b'p' | b'x'] => true,
        name => name.starts_with(b".~lock."),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backups_are_litter_and_other_hidden_files_are_not() {
        for name in [".DS_Store", "a.csv~", "#a.csv#", ".#a.csv", ".a.csv.swp", "~$a.xlsx", ".~lock.a.csv#"] {
            assert!(is_litter(name.as_ref()), "{name}");
        }
        for name in [".env", "~", "#1.csv", "movie.swf", "a.bak"] {
            assert!(!is_litter(name.as_ref()), "{name}");
        }
    }
}
