//! Turns a file's text into a module that the loader can evaluate.

use std::path::Path;

use oxc::allocator::Allocator;
use oxc::ast::AstKind;
use oxc::semantic::{NodeId, SemanticBuilder};
use oxc::span::SourceType;
use oxc_sourcemap::{SourceMapBuilder, Token};

use crate::captures::Sites;
use crate::edits::{Edits, Shifts};
use crate::linkage::Linkage;
use crate::module::{Fault, Format, Module, Position};
use crate::nameless::Mentions;
use crate::nesting::check_nesting;
use crate::operations::Operations;
use crate::readers::Readers;
use crate::source::Lines;
use crate::strip::{parse, strip};
use crate::tree::Tree;
use crate::tsconfig::Dialect;
use crate::uses::Uses;
use crate::{decorators, disposal, environment, functions};

/// What may be asked for beside the module.
#[derive(Clone, Copy, PartialEq)]
pub enum Extra<'t> {
    Nothing,
    /// The JSON of a source map.
    SourceMap,
    /// This piece of the code without its instrumentation.
    PlainText(&'t str),
}

/// Compiles `source`. This recurses: call it on a large stack.
pub fn compile(path: &Path, source: &str, dialect: &Dialect, extra: Extra) -> Result<(Module, Option<String>), Fault> {
    if path.extension().is_some_and(|extension| extension == "json") {
        return Ok((json(source)?, None));
    }
    check_nesting(source)?;
    let (allocator, lines) = (Allocator::default(), Lines::new(source));
    let stripped = strip(&allocator, path, source, &lines, dialect, extra == Extra::SourceMap)?;
    let text = allocator.alloc_str(&stripped.text);
    let parsed = parse(&allocator, text, if stripped.is_module { SourceType::mjs() } else { SourceType::cjs() });
    if let Some(error) = parsed.diagnostics.errors().next() {
        return Err(Fault::new(format!("Syntax error: {}", error.message), "", Position(1, 1)));
    }
    let semantic = SemanticBuilder::new().with_build_nodes(true).build(allocator.alloc(parsed.program)).semantic;
    let (nodes, scoping) = (semantic.nodes(), semantic.scoping());
    let source_spans = &stripped.spans.match_up(nodes);
    let tree = Tree { text, nodes, scoping, source_spans, source_lines: &lines };
    let (module, shifts) = instrument(tree, stripped.is_module)?;
    let extra = match extra {
        Extra::Nothing => None,
        Extra::SourceMap => Some(source_map(path, source, text, &module.code, &stripped.tokens, &shifts)),
        Extra::PlainText(piece) => module.code.rfind(piece).and_then(|start| {
            text.get(shifts.undo(start)? as usize..shifts.undo_end(start + piece.len())? as usize).map(str::to_owned)
        }),
    };
    Ok((
        Module { source: source.to_owned(), dialect: serde_json::to_string(dialect).unwrap_or_default(), ..module },
        extra,
    ))
}

fn json(source: &str) -> Result<Module, Fault> {
    serde_json::from_str::<serde::de::IgnoredAny>(source).map_err(|error| {
        let text = error.to_string();
        let reason = text.split(" at line ").next().unwrap_or_default();
        Fault::new(
            format!("Syntax error in JSON: {reason}"),
            "",
            Position(error.line() as u32, error.column().max(1) as u32),
        )
    })?;
    Ok(Module { format: Format::Json, source: source.to_owned(), ..Module::default() })
}

/// The code is the body of a function that returns the module's own function. `$r_` has the wrappers that stand in hot
/// code; `ts/loader/runtime.ts` says how they come to cost nothing once the plan has loaded.
fn instrument(tree: Tree, is_module: bool) -> Result<(Module, Shifts), Fault> {
    let mut edits = Edits::default();
    let linkage = Linkage::new(tree, &mut edits);
    let uses = Uses::of(tree, &linkage);
    let mentions = Mentions::of(tree);
    let readers = Readers::default();
    let mut sites =
        Sites { tree, linkage: &linkage, uses: &uses, mentions: &mentions, readers: &readers, list: Vec::new() };
    let mut format = if is_module { Format::Module } else { Format::CommonJs };
    let mut operations = Operations::default();
    for node in tree.nodes.iter().map(|node| node.id()) {
        disposal::lower(tree, node, &mut edits);
        if is_top_level_await(tree, node) {
            format = Format::Async;
        }
        // A declarator's tag comes first, so that it lies outside the wrappers of its value.
        functions::tag(&mut sites, node, &mut edits);
        operations.record(&mut sites, node, &mut edits);
        environment::watch_environment(tree, node, &mut edits);
        decorators::lower(tree, node, &mut edits);
        linkage.rewrite(node, &mut edits)?;
    }
    let mut code = String::from("const $r_=$r_wrappers;return(");
    let (open, close) = disposal::around(&tree.nodes.program().body).unwrap_or_default();
    let reader = format!("{open}{}", readers.declaration());
    code += &match format {
        Format::Module => format!("function*(){{\"use strict\";{reader}{}", linkage.prologue()),
        Format::Async => format!("async function*(){{\"use strict\";{reader}{}", linkage.prologue()),
        _ if tree.nodes.program().has_use_strict_directive() => format!("function(){{\"use strict\";{reader}"),
        _ => format!("function(){{{reader}"),
    };
    let shifts = edits.apply(tree.text, &mut code);
    code += &close;
    code += "})";
    let (sites, secrets) = (sites.list, uses.secrets.iter().map(|call| call.name.into()).collect());
    Ok((Module { format, code, links: linkage.links, sites, secrets, ..Module::default() }, shifts))
}

fn is_top_level_await(tree: Tree, node: NodeId) -> bool {
    let waits = match tree.nodes.kind(node) {
        AstKind::AwaitExpression(_) => true,
        AstKind::ForOfStatement(statement) => statement.r#await,
        AstKind::VariableDeclaration(declaration) => declaration.kind.is_await(),
        _ => false,
    };
    waits && tree.owner(node).is_none()
}

/// Moves the printer's map from the printed text to the code.
fn source_map(path: &Path, source: &str, printed: &str, code: &str, tokens: &[Token], shifts: &Shifts) -> String {
    let (printed_lines, code_lines) = (Lines::new(printed), Lines::new(code));
    let name = path.to_string_lossy();
    let mut builder = SourceMapBuilder::default();
    let id = builder.set_source_and_content(&name, source);
    for token in tokens {
        let Some(offset) = printed_lines.offset(token.get_dst_line(), token.get_dst_col()) else { continue };
        let Position(line, column) = code_lines.position(shifts.apply(offset));
        builder.add_token(line - 1, column - 1, token.get_src_line(), token.get_src_col(), Some(id), None);
    }
    builder.into_sourcemap().to_json_string()
}
