//! Turns what is typed at `rmake repl` into a script: types go, `await` works, and declarations outlive the entry.

use std::collections::BTreeSet;
use std::path::Path;

use oxc::allocator::Allocator;
use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::parser::{ParseOptions, Parser, ParserReturn};
use oxc::semantic::{Semantic, SemanticBuilder};
use oxc::span::{GetSpan, SourceType, Span};
use oxc::syntax::module_record::{ImportEntry, ImportImportName};
use oxc::transformer::{TransformOptions, Transformer};
use serde::Serialize;

use crate::edits::Edits;
use crate::nesting::check_nesting;
use crate::source::Lines;
use crate::strip::strip;
use crate::tree::quote;
use crate::tsconfig::Dialect;

/// What a command reads from a target. The prompt's `$target` gives the object to read it from.
const TARGET_PARTS: [&str; 6] = ["value", "entries", "path", "paths", "failures", "name"];

/// One entry at the prompt.
#[derive(Debug, PartialEq, Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Entry {
    /// `code` gives a promise of `[the last expression]`. It assigns to the `declared` names, which must be properties
    /// of `$scope`, and uses `globals` without declaring them.
    Script {
        code: String,
        declared: Vec<String>,
        globals: BTreeSet<String>,
    },
    /// More lines must follow.
    Unfinished {
        message: String,
    },
    Wrong {
        message: String,
    },
}

/// Compiles one entry. This recurses: call it on a large stack.
pub fn prompt_entry(source: &str) -> Entry {
    if let Err(fault) = check_nesting(source) {
        return Entry::Wrong { message: fault.message };
    }
    // As at Node's own prompt, braces around everything make an object if they can.
    let is_braced = source.trim_start().starts_with('{') && source.trim_end().ends_with('}');
    let object = is_braced.then(|| without_types(&format!("({source})")).ok()).flatten();
    match object.map_or_else(|| without_types(source), Ok) {
        Ok(text) => script(&text),
        Err(entry) => entry,
    }
}

/// The variables and imports of a module's top level that exist when it runs.
pub fn top_level_names(path: &Path, source: &str) -> Vec<String> {
    let allocator = Allocator::default();
    let (lines, dialect) = (Lines::new(source), Dialect::default());
    let stripped = check_nesting(source).and_then(|()| strip(&allocator, path, source, &lines, &dialect, false));
    let Ok(stripped) = stripped else { return Vec::new() };
    let parsed =
        parse(&allocator, &stripped.text, if stripped.is_module { SourceType::mjs() } else { SourceType::cjs() });
    declared(&SemanticBuilder::new().build(&parsed.program).semantic)
}

/// Each name that a module imports, with a statement that imports it alone. Stripping types drops the unused ones.
pub fn imports(path: &Path, source: &str) -> Vec<(String, String)> {
    let allocator = Allocator::default();
    let Some(source_type) = check_nesting(source).ok().and(SourceType::from_path(path).ok()) else { return Vec::new() };
    let entries = parse(&allocator, source, source_type).module_record.import_entries;
    let statement = |entry: &ImportEntry| {
        let (local, module) = (entry.local_name.name, quote(&entry.module_request.name));
        let what = match &entry.import_name {
            ImportImportName::Name(name) => format!("{{ {} as {local} }}", quote(&name.name)),
            ImportImportName::NamespaceObject => format!("* as {local}"),
            ImportImportName::Default(_) => local.to_string(),
        };
        (local.to_string(), format!("import {what} from {module}"))
    };
    entries.iter().filter(|entry| !entry.is_type).map(statement).collect()
}

/// The parameters in the text of a function, as a pattern that takes the array of its arguments.
pub fn parameter_pattern(function: &str) -> Option<String> {
    let (allocator, text) = (Allocator::default(), format!("({function})"));
    check_nesting(&text).ok()?;
    let program = parse(&allocator, &text, SourceType::mjs()).program;
    let Statement::ExpressionStatement(statement) = program.body.first()? else { return None };
    let list = match statement.expression.without_parentheses() {
        Expression::ArrowFunctionExpression(arrow) => &arrow.params,
        Expression::FunctionExpression(function) => &function.params,
        _ => return None,
    };
    let spans = list.items.iter().map(|item| item.span).chain(list.rest.iter().map(|rest| rest.span));
    Some(format!("[{}]", spans.map(|span| span.source_text(&text)).collect::<Vec<_>>().join(",")))
}

fn parse<'a>(allocator: &'a Allocator, text: &'a str, source_type: SourceType) -> ParserReturn<'a> {
    let options = ParseOptions { allow_return_outside_function: true, ..ParseOptions::default() };
    Parser::new(allocator, text, source_type).with_options(options).parse()
}

fn declared(semantic: &Semantic) -> Vec<String> {
    let scoping = semantic.scoping();
    let symbols = scoping.iter_bindings_in(scoping.root_scope_id());
    symbols.map(|symbol| scoping.symbol_name(symbol).to_owned()).collect()
}

fn without_types(source: &str) -> Result<String, Entry> {
    let allocator = Allocator::default();
    let ParserReturn { mut program, diagnostics, .. } = parse(&allocator, source, SourceType::ts().with_module(true));
    if let Some(error) = diagnostics.errors().next() {
        let message = error.message.to_string();
        let end = error.labels.iter().map(|label| label.offset() as usize + label.len() as usize).max().unwrap_or(0);
        let start = error.labels.iter().map(|label| label.offset() as usize).max().unwrap_or(0);
        let rest = source.get(start..).unwrap_or_default();
        // A template or a comment that is still open reaches the end, as does a missing token.
        let opens = ["`", "}", "/*"].iter().any(|start| rest.starts_with(start));
        let is_open = rest.trim().is_empty() || opens && end >= source.len() && rest.len() > 1;
        return Err(if is_open { Entry::Unfinished { message } } else { Entry::Wrong { message } });
    }
    let scoping = SemanticBuilder::new().with_enum_eval(true).build(&program).semantic.into_scoping();
    let mut options = TransformOptions::default();
    options.typescript.only_remove_type_imports = true;
    Transformer::new(&allocator, Path::new("prompt.ts"), &options).build_with_scoping(scoping, &mut program);
    Ok(oxc::codegen::Codegen::new().build(&program).code)
}

fn script(text: &str) -> Entry {
    let allocator = Allocator::default();
    let program = parse(&allocator, text, SourceType::mjs()).program;
    let semantic = SemanticBuilder::new().with_build_nodes(true).build(&program).semantic;
    let (mut edits, mut hoisted) = (Edits::default(), String::new());
    let statements: Vec<_> = program.body.iter().filter(|statement| !is_empty_export(statement)).collect();
    for statement in &program.body {
        let is_last = statements.last().is_some_and(|last| last.span() == statement.span());
        rewrite(statement, is_last, &mut edits, &mut hoisted);
    }
    // A lone string is parsed as a directive.
    if let Some(last) = program.directives.last().filter(|_| statements.is_empty()) {
        edits.wrap(last.expression.span, "return[", "]");
    }
    let globals = mark_globals(&semantic, &mut edits);
    let mut code = format!("(async()=>{{{hoisted}");
    edits.apply(text, &mut code);
    Entry::Script { code: code + "\n})()", declared: declared(&semantic), globals }
}

/// Stripping types leaves `export {}` in what may have been a module.
fn is_empty_export(statement: &Statement) -> bool {
    matches!(statement, Statement::ExportNamedDeclaration(export) if export.specifiers.is_empty())
}

fn rewrite(statement: &Statement, is_last: bool, edits: &mut Edits, hoisted: &mut String) {
    match statement {
        _ if is_empty_export(statement) => edits.replace(statement.span(), ""),
        Statement::ExpressionStatement(last) if is_last => edits.wrap(last.expression.span(), "return[(", ")]"),
        Statement::ReturnStatement(last) => last.argument.iter().for_each(|it| edits.wrap(it.span(), "[(", ")]")),
        Statement::ImportDeclaration(import) => edits.replace(import.span, imported(import)),
        Statement::ExportDeclaration(export) => {
            edits.replace(Span::new(export.span.start, export.declaration.span().start), "");
            make_lasting(&export.declaration, edits, hoisted);
        }
        _ => statement.as_declaration().into_iter().for_each(|declaration| make_lasting(declaration, edits, hoisted)),
    }
}

/// Turns a declaration into an assignment to the name, so a line can be run again.
fn make_lasting(declaration: &Declaration, edits: &mut Edits, hoisted: &mut String) {
    match declaration {
        Declaration::VariableDeclaration(all) => {
            edits.replace(Span::new(all.span.start, all.declarations[0].span.start), "");
            for each in &all.declarations {
                edits.wrap(each.span, "void(", if each.init.is_some() { ")" } else { "=undefined)" });
            }
        }
        Declaration::FunctionDeclaration(function) => {
            hoisted.extend(function.id.iter().map(|id| format!("$scope.{0}={0};", id.name)));
        }
        Declaration::ClassDeclaration(class) => {
            class.id.iter().for_each(|id| edits.wrap(class.span, format!("{}=", id.name), ";"));
        }
        _ => {}
    }
}

fn imported(import: &ImportDeclaration) -> String {
    let module = format!("await $import({})", quote(&import.source.value));
    let assign = |specifier: &ImportDeclarationSpecifier| match specifier {
        ImportDeclarationSpecifier::ImportSpecifier(it) => {
            format!("{}=({module})[{}];", it.local.name, quote(&it.imported.name()))
        }
        ImportDeclarationSpecifier::ImportDefaultSpecifier(it) => format!("{}=({module}).default;", it.local.name),
        ImportDeclarationSpecifier::ImportNamespaceSpecifier(it) => format!("{}={module};", it.local.name),
    };
    format!("{module};{}", import.specifiers.iter().flatten().map(assign).collect::<String>())
}

fn mark_globals(semantic: &Semantic, edits: &mut Edits) -> BTreeSet<String> {
    let mut globals = BTreeSet::new();
    for node in semantic.nodes().iter() {
        match node.kind() {
            AstKind::IdentifierReference(id)
                if semantic.scoping().get_reference(id.reference_id()).symbol_id().is_none() =>
            {
                globals.insert(id.name.to_string());
                if let AstKind::StaticMemberExpression(member) = semantic.nodes().parent_kind(node.id())
                    && TARGET_PARTS.contains(&member.property.name.as_str())
                {
                    let open = format!("$target({},{},", quote(&id.name), quote(&member.property.name));
                    edits.wrap(id.span, open + "()=>", ")");
                }
            }
            AstKind::ImportExpression(import) => edits.wrap(import.span, "$", ""),
            _ => {}
        }
    }
    globals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_that_more_lines_could_finish_is_unfinished() {
        for source in ["function f() {\n", "[1,\n", "1 +\n", "`a\n", "`a${1}b\n", "/* a\n", "const a =\n", "f(// a\n"] {
            assert!(matches!(prompt_entry(source), Entry::Unfinished { .. }), "{source}");
        }
        for source in ["1 +* 2\n", "'a\n", "f())\n", "}\n", "/a\n"] {
            assert!(matches!(prompt_entry(source), Entry::Wrong { .. }), "{source}");
        }
    }

    #[test]
    fn types_are_no_names_of_the_top_level() {
        let source = "import { type A, B, c } from 'x'; interface D {} const e: B = c, { f } = e; function g() {}";
        let mut names = top_level_names(Path::new("plan.ts"), source);
        names.sort();
        assert_eq!(names, ["c", "e", "f", "g"]);
    }
}
