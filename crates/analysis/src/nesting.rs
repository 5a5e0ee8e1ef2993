//! Refuses source that would overflow the stack of a recursive parser, by a scan that does not recurse.

use crate::module::Fault;
use crate::source::Lines;

/// How deep brackets may nest.
pub const MAX_BRACKETS: usize = 500;
/// How many operators, calls and `else` branches may be chained, each of which nests the syntax tree once more.
pub const MAX_CHAIN: usize = 10_000;

const NESTING_WORDS: [&[u8]; 14] = [
    b"await",
    b"yield",
    b"new",
    b"typeof",
    b"void",
    b"delete",
    b"do",
    b"else",
    b"in",
    b"instanceof",
    b"as",
    b"satisfies",
    b"keyof",
    b"extends",
];
const HEAD_WORDS: [&[u8]; 4] = [b"if", b"for", b"while", b"with"];

/// Checks `source` against [`MAX_BRACKETS`] and [`MAX_CHAIN`].
pub fn check_nesting(source: &str) -> Result<(), Fault> {
    let mut scan = Scan { bytes: source.as_bytes(), ..Scan::default() };
    while scan.at < scan.bytes.len() {
        let start = scan.at;
        scan.token();
        let message = if scan.open.len() > MAX_BRACKETS {
            format!("The code is nested too deeply: the limit is {MAX_BRACKETS} levels of brackets")
        } else if scan.chain > MAX_CHAIN {
            format!("The code is nested too deeply: the limit is {MAX_CHAIN} chained operators or branches")
        } else {
            continue;
        };
        let hint = "Split it into several statements, or move the data to a JSON file.";
        return Err(Fault::new(message, hint, Lines::new(source).position(start as u32)));
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Bracket {
    Plain,
    /// The parentheses after `if`, `for` or `while`, which a statement follows.
    Head,
    Substitution,
}

#[derive(Default)]
struct Scan<'s> {
    bytes: &'s [u8],
    at: usize,
    /// Each open bracket, with the length of the chain that leads to it.
    open: Vec<(Bracket, usize)>,
    chain: usize,
    after_operand: bool,
    after_head_word: bool,
    after_semicolon: bool,
}

impl Scan<'_> {
    fn token(&mut self) {
        let byte = self.bytes[self.at];
        self.at += 1;
        match (byte, self.bytes.get(self.at)) {
            (..=b' ', _) => {}
            (b'/', Some(b'/')) => self.skip_past(b"\n"),
            (b'/', Some(b'*')) => self.skip_past(b"*/"),
            _ if is_word(byte) => self.word(),
            _ => self.punctuation(byte),
        }
    }

    fn word(&mut self) {
        let start = self.at - 1;
        self.at += self.bytes[self.at..].iter().take_while(|&&byte| is_word(byte)).count();
        let word = &self.bytes[start..self.at];
        let nests = NESTING_WORDS.contains(&word);
        let continues = matches!(word, b"else" | b"in" | b"instanceof" | b"as" | b"satisfies" | b"extends");
        // Two operands in a row are two statements, also where semicolons are left out.
        if (self.after_semicolon || self.after_operand) && !continues {
            self.restart();
        }
        self.chain += usize::from(nests);
        self.after_head_word = HEAD_WORDS.contains(&word);
        self.after_operand = !nests && !matches!(word, b"return" | b"case" | b"of" | b"async");
        self.after_semicolon = false;
    }

    fn punctuation(&mut self, byte: u8) {
        if std::mem::take(&mut self.after_semicolon) {
            self.restart();
        }
        let after_operand = std::mem::replace(&mut self.after_operand, false);
        let after_head_word = std::mem::take(&mut self.after_head_word);
        match byte {
            b'"' | b'\'' => self.quoted(byte),
            b'/' if !after_operand => self.quoted(byte),
            b'`' => self.template(),
            b'(' if after_head_word => self.enter(Bracket::Head),
            b'(' | b'[' | b'{' => self.enter(Bracket::Plain),
            b')' | b']' | b'}' => self.leave(),
            b',' => self.restart(),
            b';' => self.after_semicolon = true,
            _ => self.chain += 1,
        }
    }

    fn restart(&mut self) {
        self.chain = self.open.last().map_or(0, |&(_, chain)| chain);
    }

    fn enter(&mut self, bracket: Bracket) {
        self.chain += 1;
        self.open.push((bracket, self.chain));
    }

    fn leave(&mut self) {
        self.restart();
        match self.open.pop() {
            Some((Bracket::Substitution, _)) => {
                self.chain -= 1;
                self.template_text();
            }
            Some((Bracket::Head, _)) => {}
            _ => self.after_operand = true,
        }
    }

    /// Skips a string or a regular expression. Neither spans lines, so a wrong guess costs one line at most.
    fn quoted(&mut self, quote: u8) {
        let mut in_class = false;
        while let Some(&byte) = self.bytes.get(self.at) {
            self.at += if byte == b'\\' { 2 } else { 1 };
            match byte {
                b'[' | b']' if quote == b'/' => in_class = byte == b'[',
                _ if byte == b'\n' || (byte == quote && !in_class) => break,
                _ => {}
            }
        }
        self.after_operand = true;
    }

    fn template(&mut self) {
        self.chain += 1;
        self.template_text();
    }

    fn template_text(&mut self) {
        while let Some(&byte) = self.bytes.get(self.at) {
            self.at += if byte == b'\\' { 2 } else { 1 };
            if byte == b'`' {
                break;
            }
            if byte == b'$' && self.bytes.get(self.at) == Some(&b'{') {
                self.at += 1;
                return self.enter(Bracket::Substitution);
            }
        }
        self.after_operand = true;
    }

    fn skip_past(&mut self, end: &[u8]) {
        let rest = &self.bytes[self.at + 1..];
        self.at += 1 + rest.windows(end.len()).position(|window| window == end).map_or(rest.len(), |at| at + end.len());
    }
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deep_source_of_each_kind_is_refused() {
        for unit in ["(", "[", "{a:", "`${", "!", "a+", "a.", "x=>", "a?b:", "if(a)", "if(a)b;else ", "await ", ".f()"]
        {
            let fault = check_nesting(&unit.repeat(20_000)).expect_err(unit);
            assert!(fault.message.contains("nested too deeply"));
        }
    }

    #[test]
    fn long_flat_source_is_accepted() {
        for unit in [
            "a.b(c+1);",
            "a = b.c()\n",
            "-1,",
            "'(((',",
            "// (((\n",
            "/* [[[ */",
            "x=/[(]\\(/;",
            "`(${a}(`;",
            "if(a){b}",
        ] {
            assert!(check_nesting(&unit.repeat(20_000)).is_ok(), "{unit}");
        }
    }
}
