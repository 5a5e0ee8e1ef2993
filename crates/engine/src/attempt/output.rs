//! What a command prints.

use std::borrow::Cow;

use crate::secrets;

/// A record keeps this many bytes from the end of a command's output.
const KEPT: usize = 32 << 10;
/// Output that no one has collected is dropped beyond this many bytes.
const UNSENT_LIMIT: usize = 16 << 20;

/// Pieces of output, each with whether it went to standard error.
pub type Unsent = Vec<(bool, String)>;

#[derive(Default)]
pub struct Output {
    kept: String,
    unsent: Unsent,
    unsent_size: usize,
    /// For each stream: the end of what was written, if that may be the start of a secret.
    held: [String; 2],
}

impl Output {
    pub fn write(&mut self, is_error: bool, text: &str) {
        let held = std::mem::take(&mut self.held[usize::from(is_error)]);
        let whole = if held.is_empty() { Cow::from(text) } else { Cow::from(held + text) };
        let masked = secrets::mask(&whole);
        let (safe, open) = masked.split_at(masked.len() - secrets::open_end(&masked));
        self.held[usize::from(is_error)] = open.into();
        self.append(is_error, safe);
    }

    /// Nothing more will be written.
    pub fn finish(&mut self) {
        let [out, error] = std::mem::take(&mut self.held);
        self.append(false, &out);
        self.append(true, &error);
    }

    fn append(&mut self, is_error: bool, text: &str) {
        if text.is_empty() {
            return;
        }
        self.kept.push_str(tail(text));
        if self.kept.len() > 2 * KEPT {
            self.kept = tail(&self.kept).into();
        }
        if self.unsent_size < UNSENT_LIMIT {
            self.unsent_size += text.len();
            match self.unsent.last_mut() {
                Some((stream, earlier)) if *stream == is_error => earlier.push_str(text),
                _ => self.unsent.push((is_error, text.into())),
            }
        }
    }

    /// Takes a runner's whole output in place of what was relayed, which may have gaps.
    pub fn replace(&mut self, whole: &str) {
        if self.kept.is_empty() {
            self.write(false, whole);
        }
        self.finish();
        self.kept = tail(&secrets::mask(whole)).into();
    }

    /// The output since the last call.
    pub fn take_unsent(&mut self) -> Unsent {
        self.unsent_size = 0;
        std::mem::take(&mut self.unsent)
    }

    pub fn last_line(&self) -> Option<String> {
        let line = self.kept.trim_end().rsplit(['\n', '\r']).next()?;
        (!line.is_empty()).then(|| line.chars().take(300).collect())
    }

    pub fn into_kept(self) -> String {
        if self.kept.len() > KEPT { tail(&self.kept).into() } else { self.kept }
    }
}

fn tail(text: &str) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(KEPT))..]
}
