//! Splices text into the printed module.

use oxc::span::Span;

/// The order of edits at one offset.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Close,
    Between,
    Open,
    Replace,
}

struct Edit {
    span: Span,
    phase: Phase,
    rank: isize,
    text: String,
}

/// Where wraps share an end, the one that was added first lies outside.
#[derive(Default)]
pub struct Edits(Vec<Edit>);

/// For each edit: the offset of the text after it, before and after editing.
pub struct Shifts(Vec<(u32, u32)>);

impl Edits {
    pub fn wrap(&mut self, span: Span, open: impl Into<String>, close: impl Into<String>) {
        self.push(Span::empty(span.start), Phase::Open, open.into());
        self.push(Span::empty(span.end), Phase::Close, close.into());
    }

    /// Inserts `text` outside everything that is wrapped around the code on either side.
    pub fn insert(&mut self, at: u32, text: impl Into<String>) {
        self.push(Span::empty(at), Phase::Between, text.into());
    }

    pub fn replace(&mut self, span: Span, text: impl Into<String>) {
        self.push(span, Phase::Replace, text.into());
    }

    fn push(&mut self, span: Span, phase: Phase, text: String) {
        let count = self.0.len() as isize;
        self.0.push(Edit { span, phase, rank: if phase == Phase::Close { -count } else { count }, text });
    }

    /// Appends the edited `text` to `code`.
    pub fn apply(mut self, text: &str, code: &mut String) -> Shifts {
        self.0.sort_unstable_by_key(|edit| (edit.span.start, edit.phase, edit.rank));
        let mut shifts = vec![(0, code.len() as u32)];
        let mut done = 0;
        for edit in &self.0 {
            code.push_str(&text[done as usize..edit.span.start.max(done) as usize]);
            if !edit.span.is_empty() {
                shifts.push((edit.span.start, code.len() as u32));
            }
            code.push_str(&edit.text);
            done = done.max(edit.span.end);
            shifts.push((done, code.len() as u32));
        }
        code.push_str(&text[done as usize..]);
        Shifts(shifts)
    }
}

impl Shifts {
    /// Where the text at `offset` came from. An offset in inserted text gives the place of the insertion.
    pub fn undo(&self, offset: usize) -> Option<u32> {
        let next = self.0.partition_point(|&(_, after)| after as usize <= offset);
        let (before, after) = self.0[next.checked_sub(1)?];
        let limit = self.0.get(next).map_or(u32::MAX, |&(before, _)| before);
        Some((before + (offset as u32 - after)).min(limit))
    }

    /// `undo` for the end of a piece, which takes in nothing that was removed after it.
    pub fn undo_end(&self, offset: usize) -> Option<u32> {
        let first = self.0.partition_point(|&(_, after)| (after as usize) < offset);
        self.0
            .get(first)
            .filter(|&&(_, after)| after as usize == offset)
            .map(|&(before, _)| before)
            .or(self.undo(offset))
    }

    /// Where the text at `offset` went, with what was inserted before it, since V8 may place an error in a wrapper.
    /// Replaced text stays within its replacement, so that offsets keep their order.
    pub fn apply(&self, offset: u32) -> u32 {
        let next = self.0.partition_point(|&(before, _)| before < offset).max(1);
        let (before, after) = self.0[next - 1];
        (after + (offset - before)).min(self.0.get(next).map_or(u32::MAX, |&(_, after)| after))
    }
}
