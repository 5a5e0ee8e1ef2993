//! Finds a Markdown file's code, images and includes. This runs on every load of a plan, so it renders nothing.

use pulldown_cmark::{CodeBlockKind, Event, OffsetIter, Options, Parser, Tag, TagEnd};
use serde::Serialize;

use crate::range::{Range, to_json};

#[derive(Serialize)]
struct Part {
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

/// The fences, inline code, images and includes of `text`, as JSON. `text` must have no carriage return.
pub fn outline_markdown(text: &str) -> String {
    let mut events = Parser::new_ext(text, Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES).into_offset_iter();
    let mut parts = Vec::new();
    while let Some((event, range)) = events.next() {
        parts.extend(parts_at(&event, range, text, &mut events));
    }
    to_json(text, &parts)
}

/// The parts that `event` opens. Their remaining events are consumed.
fn parts_at(event: &Event, range: std::ops::Range<usize>, text: &str, rest: &mut OffsetIter) -> Vec<Part> {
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
    vec![Part { range: range.into(), content }]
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

/// A part for each `{{< include path >}}` of a paragraph that has no other lines but the `:::` marks of blocks.
fn includes(text: &str, paragraph: std::ops::Range<usize>) -> Option<Vec<Part>> {
    let (mut start, mut parts) = (paragraph.start, Vec::new());
    for line in text[paragraph].split_inclusive('\n') {
        if !line.trim_start().starts_with(":::") {
            let inner = line.trim().strip_prefix("{{<")?.strip_suffix(">}}")?;
            let path = inner.trim().strip_prefix("include ")?.trim().trim_matches(['"', '\'']).to_owned();
            let range = (start + line.len() - line.trim_start().len()..start + line.trim_end().len()).into();
            parts.push(Part { range, content: Content::Include { path } });
        }
        start += line.len();
    }
    (!parts.is_empty()).then_some(parts)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn outline(text: &str) -> Value {
        serde_json::from_str(&outline_markdown(text)).unwrap()
    }

    #[test]
    fn a_fence_in_a_list_is_a_part_without_its_indent() {
        let found = outline("- a\n\n  ```{ts}\n  1\n  ```\n");
        assert_eq!((&found[0]["info"], &found[0]["code"]), (&json!("{ts}"), &json!("1\n")));
    }

    #[test]
    fn quoted_and_commented_code_is_no_part() {
        let found = outline("<!--\n```{ts}\n1\n```\n-->\n\n    `{ts} 2`\n\n`` `{ts} 3` ``\n");
        assert_eq!(found, json!([]));
    }

    #[test]
    fn a_reference_image_has_its_url() {
        let found = outline("![a *b*][pic]\n\n[pic]: p.png\n");
        assert_eq!((&found[0]["url"], &found[0]["alt"]), (&json!("p.png"), &json!("a b")));
    }

    #[test]
    fn each_include_line_is_a_part() {
        let found = outline("{{< include a.md >}}\n{{< include \"b c.md\" >}}\n");
        assert_eq!(found[1], json!({ "kind": "include", "path": "b c.md", "start": 21, "end": 45 }));
    }

    #[test]
    fn an_include_may_touch_the_marks_of_a_block() {
        assert_eq!(outline("::: note\n{{< include a.md >}}\n:::\n")[0]["start"], 9);
    }
}
