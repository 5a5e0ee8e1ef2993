//! The outline of a TypeScript module.

use std::collections::BTreeSet;

use oxc::allocator::Allocator;
use oxc::diagnostics::OxcDiagnostic;
use oxc::parser::Parser;
use oxc::semantic::SemanticBuilder;
use oxc::span::SourceType;
use serde::Serialize;

use crate::hazards::Hazards;
use crate::mentions::{Mention, mentions};
use crate::range::{Range, to_json};
use crate::sites::Sites;
use crate::statements::{TopLevel, top_level};

#[derive(Serialize, Default)]
struct Outline<'a> {
    error: Option<SyntaxError>,
    statements: Vec<TopLevel<'a>>,
    mentions: Vec<Mention<'a>>,
    /// Every name that is declared, in any scope.
    names: BTreeSet<&'a str>,
    #[serde(flatten)]
    sites: Sites<'a>,
    #[serde(flatten)]
    hazards: Hazards<'a>,
}

#[derive(Serialize)]
struct SyntaxError {
    message: String,
    start: u32,
}

/// The top-level statements of `source` and what they mention, or its first syntax error, as JSON.
pub fn outline_script(source: &str) -> String {
    let allocator = Allocator::default();
    let parsed = Parser::new(&allocator, source, module_type()).parse();
    if let Some(error) = parsed.diagnostics.errors().next() {
        return failure(source, error);
    }
    let built = SemanticBuilder::new().with_build_nodes(true).build(&parsed.program);
    let semantic = &built.semantic;
    let outline = Outline {
        error: None,
        statements: parsed.program.body.iter().map(top_level).collect(),
        mentions: mentions(semantic),
        names: semantic.scoping().symbol_names().collect(),
        sites: Sites::find(semantic.nodes()),
        hazards: Hazards::find(semantic),
    };
    to_json(source, &outline)
}

pub(crate) fn module_type() -> SourceType {
    SourceType::ts().with_module(true)
}

fn failure(source: &str, error: &OxcDiagnostic) -> String {
    let label = error.labels.iter().find(|label| label.primary()).or(error.labels.first());
    let start = label.map(|label| Range::from(label.span())).unwrap_or_default().start;
    let error = Some(SyntaxError { message: error.message.to_string(), start });
    to_json(source, &Outline { error, ..Outline::default() })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn outline(source: &str) -> Value {
        serde_json::from_str(&outline_script(source)).unwrap()
    }

    fn column(rows: &Value, key: &str) -> Value {
        rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
    }

    #[test]
    fn a_syntax_error_has_its_position() {
        assert_eq!(outline("const é = ;")["error"]["start"], 10);
    }

    #[test]
    fn statements_have_kinds() {
        let found = outline("import a from 'a'; export const b = 1; function c() {} type D = 1; c(); for (;;) {}");
        let kinds = json!(["import", "variable", "function", "type", "expression", "other"]);
        assert_eq!(column(&found["statements"], "kind"), kinds);
    }

    #[test]
    fn a_shadowed_name_is_not_a_mention() {
        let found = outline("const a = 1; const f = (a) => a + b;");
        assert_eq!(column(&found["mentions"], "name"), json!(["a", "f", "b"]));
    }

    #[test]
    fn mentions_say_how_a_name_is_used() {
        let found = outline("a = 1; a.b[0] = 1; a.b.push(1); delete a.b; a.n++; a(); a.map(a); x[a] = 1; let y: a;");
        let roles = json!([
            "write", "change", "change", "change", "change", "call", "read", "read", "change", "read", "declare",
            "type"
        ]);
        assert_eq!(column(&found["mentions"], "role"), roles);
    }

    #[test]
    fn only_an_await_outside_functions_is_listed() {
        let found = outline("await a; async function f() { await b; }");
        assert_eq!(found["awaits"], json!([{ "start": 0, "end": 7 }]));
    }
}
