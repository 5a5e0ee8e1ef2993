//! Markdown as HTML with holes. One pass finds the holes and writes the page, so the two cannot disagree.

use pulldown_cmark::{CodeBlockKind, Event, OffsetIter, Options, Parser, Tag, TagEnd, html};
use serde::Serialize;

use crate::range::{Range, to_json};

#[derive(Serialize)]
struct Outline {
    /// Holds a NUL character for each hole, in order.
    html: String,
    holes: Vec<Hole>,
}

#[derive(Serialize)]
struct Hole {
    #[serde(flatten)]
    range: Range,
    #[serde(flatten)]
    content: Content,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Content {
    Fence {
        info: String,
        code: String,
    },
    /// Inline code that starts with a brace.
    Span {
        code: String,
    },
    Image {
        url: String,
        title: String,
        alt: String,
    },
    /// Raw HTML that has an `img` tag, or a block of it that may have inline code.
    Html {
        html: String,
    },
    Include {
        path: String,
    },
}

/// `text` as HTML, and the fences, inline code, images and includes that were left out of it, as JSON.
/// `text` must have no NUL character and no carriage return.
pub fn outline_markdown(text: &str) -> String {
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS;
    let mut events = Parser::new_ext(text, options).into_offset_iter();
    let (mut kept, mut holes) = (Vec::new(), Vec::new());
    while let Some((event, range)) = events.next() {
        let found = holes_at(&event, range, text, &mut events);
        kept.push(if found.is_empty() { event } else { Event::InlineHtml("\0".repeat(found.len()).into()) });
        holes.extend(found);
    }
    let mut page = String::new();
    html::push_html(&mut page, kept.into_iter());
    to_json(text, &Outline { html: page, holes })
}

/// The holes that `event` opens. Their remaining events are consumed.
fn holes_at(event: &Event, range: std::ops::Range<usize>, text: &str, rest: &mut OffsetIter) -> Vec<Hole> {
    let content = match event {
        Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) => {
            Content::Fence { info: info.to_string(), code: text_until(TagEnd::CodeBlock, rest) }
        }
        Event::Code(code) if code.starts_with('{') => Content::Span { code: code.to_string() },
        Event::Start(Tag::Image { dest_url, title, .. }) => {
            Content::Image { url: dest_url.to_string(), title: title.to_string(), alt: text_until(TagEnd::Image, rest) }
        }
        Event::Start(Tag::HtmlBlock) if has_image(&text[range.clone()]) || has_code(&text[range.clone()]) => {
            Content::Html { html: text_until(TagEnd::HtmlBlock, rest) }
        }
        Event::InlineHtml(html) if has_image(html) => Content::Html { html: html.to_string() },
        Event::Start(Tag::Paragraph) => {
            let Some(found) = includes(text, range) else { return Vec::new() };
            text_until(TagEnd::Paragraph, rest);
            return found;
        }
        _ => return Vec::new(),
    };
    vec![Hole { range: range.into(), content }]
}

fn has_image(html: &str) -> bool {
    html.to_ascii_lowercase().contains("<img")
}

fn has_code(html: &str) -> bool {
    let html = if html.starts_with("<!--") { html.split_once("-->").map_or("", |(_, rest)| rest) } else { html };
    html.contains("`{") || html.contains("` {")
}

/// The text of the events up to the `end` that closes an open tag.
fn text_until(end: TagEnd, events: &mut OffsetIter) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    for (event, _) in events {
        match event {
            Event::Start(tag) if tag.to_end() == end => depth += 1,
            Event::End(tag) if tag == end && depth == 0 => break,
            Event::End(tag) if tag == end => depth -= 1,
            Event::Text(part) | Event::Code(part) | Event::Html(part) => text.push_str(&part),
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            _ => {}
        }
    }
    text
}

/// A hole for each line of a paragraph, if every line is an `{{< include path >}}`.
fn includes(text: &str, paragraph: std::ops::Range<usize>) -> Option<Vec<Hole>> {
    let mut start = paragraph.start;
    let include = |line: &str| {
        let inner = line.trim().strip_prefix("{{<")?.strip_suffix(">}}")?;
        let path = inner.trim().strip_prefix("include ")?.trim().trim_matches(['"', '\'']).to_owned();
        let range = (start..start + line.trim_end().len()).into();
        start += line.len();
        Some(Hole { range, content: Content::Include { path } })
    };
    text[paragraph].split_inclusive('\n').map(include).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn outline(text: &str) -> Value {
        serde_json::from_str(&outline_markdown(text)).unwrap()
    }

    #[test]
    fn a_fence_in_a_list_is_a_hole_without_its_indent() {
        let found = outline("- a\n\n  ```{ts}\n  1\n  ```\n");
        assert_eq!((&found["holes"][0]["info"], &found["holes"][0]["code"]), (&json!("{ts}"), &json!("1\n")));
    }

    #[test]
    fn quoted_and_commented_code_is_no_hole() {
        let found = outline("<!--\n```{ts}\n1\n```\n-->\n\n    `{ts} 2`\n\n`` `{ts} 3` ``\n");
        assert_eq!(found["holes"], json!([]));
    }

    #[test]
    fn a_reference_image_has_its_url() {
        let found = outline("![a *b*][pic]\n\n[pic]: p.png\n");
        assert_eq!((&found["holes"][0]["url"], &found["holes"][0]["alt"]), (&json!("p.png"), &json!("a b")));
        assert_eq!(found["html"], "<p>\0</p>\n");
    }

    #[test]
    fn each_include_line_is_a_hole() {
        let found = outline("{{< include a.md >}}\n{{< include \"b c.md\" >}}\n");
        assert_eq!(found["holes"][1], json!({ "kind": "include", "path": "b c.md", "start": 21, "end": 45 }));
        assert_eq!(found["html"], "\0\0");
    }
}
