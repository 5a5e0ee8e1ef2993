//! Source files as people save them.

use crate::module::{Fault, Position};

/// The text of a file in UTF-8 or UTF-16, without a byte-order mark and with `\n` line ends.
pub fn decode(bytes: &[u8]) -> Result<String, Fault> {
    let text = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Without a mark, UTF-16 shows in the zero byte of an ASCII first character.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }?;
    Ok(unix_lines(text))
}

pub(crate) fn unix_lines(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

fn utf8(bytes: &[u8]) -> Result<String, Fault> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        undecodable(&String::from_utf8_lossy(valid), &format!("byte 0x{:02X} is not valid UTF-8", rest[0]))
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| undecodable(&text, "it is not valid UTF-16"))?);
    }
    if odd.is_empty() { Ok(text) } else { Err(undecodable(&text, "it ends in the middle of a UTF-16 character")) }
}

fn undecodable(before: &str, reason: &str) -> Fault {
    let at = Lines::new(before).position(before.len() as u32);
    Fault::new(format!("The file cannot be decoded: {reason}"), "Save it as UTF-8.", at)
}

/// Turns byte offsets into what JavaScript counts: UTF-16 units.
pub(crate) struct Lines {
    /// The UTF-16 offset of each line.
    starts: Vec<u32>,
    /// For each character beyond ASCII: the byte offset after it, and the surplus of bytes over units so far.
    wide: Vec<(u32, u32)>,
}

impl Lines {
    pub fn new(text: &str) -> Self {
        let mut lines = Self { starts: vec![0], wide: Vec::new() };
        let mut surplus = 0;
        for (offset, character) in text.char_indices() {
            let end = (offset + character.len_utf8()) as u32;
            if !character.is_ascii() {
                surplus += (character.len_utf8() - character.len_utf16()) as u32;
                lines.wide.push((end, surplus));
            }
            if matches!(character, '\n' | '\u{2028}' | '\u{2029}') {
                lines.starts.push(end - surplus);
            }
        }
        lines
    }

    pub fn units(&self, offset: u32) -> u32 {
        let before = self.wide.partition_point(|&(end, _)| end <= offset);
        offset - self.wide[..before].last().map_or(0, |&(_, surplus)| surplus)
    }

    pub fn position(&self, offset: u32) -> Position {
        let units = self.units(offset);
        let line = self.starts.partition_point(|&start| start <= units);
        Position(line as u32, units - self.starts[line - 1] + 1)
    }

    /// The byte offset of a line and a column, both from 0.
    pub fn offset(&self, line: u32, column: u32) -> Option<u32> {
        let units = self.starts.get(line as usize)? + column;
        let before = self.wide.partition_point(|&(end, surplus)| end - surplus <= units);
        Some(units + self.wide[..before].last().map_or(0, |&(_, surplus)| surplus))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "let größe = '𝛼';\r\n";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [
            [b"\xEF\xBB\xBF", saved.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
        ];
        for bytes in marked.iter().chain([&little, &big]) {
            assert_eq!(decode(bytes).unwrap(), "let größe = '𝛼';\n");
        }
    }

    #[test]
    fn a_bad_byte_is_reported_with_its_place() {
        let fault = decode(b"// ok\nlet caf\xE9 = 1").unwrap_err();
        assert_eq!(fault.message, "The file cannot be decoded: byte 0xE9 is not valid UTF-8");
        assert_eq!(fault.at, Position(2, 8));
        assert!(decode(b"\xFF\xFEa\0b").unwrap_err().message.contains("middle of a UTF-16"));
    }

    #[test]
    fn columns_count_utf16_units() {
        let lines = Lines::new("é\n𝛼x");
        assert_eq!(lines.position(7), Position(2, 3));
        assert_eq!(lines.offset(1, 2), Some(7));
    }
}
