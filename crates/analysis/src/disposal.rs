//! Rewrites `using`, which Node 20 cannot run. It does so on every Node, and a function's hash is of its own text.
//!
//! A block with such a declaration runs inside `try`, and `ts/loader/syntax/disposal.ts` disposes of what it was given.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::edits::Edits;
use crate::tree::Tree;

const OPEN: &str = "const $r_u=$r_disposal();try{";

fn close(is_async: bool) -> String {
    let wait = if is_async { "await " } else { "" };
    format!(";}}catch($r_e){{$r_u.fail($r_e)}}finally{{{wait}$r_u.{}()}}", if is_async { "endLater" } else { "end" })
}

/// The text to put around these statements, if one of them is a `using`.
pub fn around(statements: &[Statement]) -> Option<(&'static str, String)> {
    let mut kinds = statements
        .iter()
        .filter_map(|statement| match statement {
            Statement::VariableDeclaration(declaration) if declaration.kind.is_using() => Some(declaration.kind),
            _ => None,
        })
        .peekable();
    kinds.peek()?;
    Some((OPEN, close(kinds.any(VariableDeclarationKind::is_await))))
}

/// Call it before anything else edits the node. The module's own statements are the caller's to wrap.
pub fn lower(tree: Tree, node: NodeId, edits: &mut Edits) {
    let statements = match tree.nodes.kind(node) {
        AstKind::BlockStatement(block) => &block.body,
        AstKind::FunctionBody(body) => &body.statements,
        AstKind::StaticBlock(block) => &block.body,
        AstKind::VariableDeclaration(declaration) if declaration.kind.is_using() => {
            return declare(tree, node, declaration, edits);
        }
        AstKind::ForStatement(ForStatement {
            init: Some(ForStatementInit::VariableDeclaration(declaration)), ..
        }) if declaration.kind.is_using() => {
            let is_label = |&id: &NodeId| matches!(tree.nodes.kind(id), AstKind::LabeledStatement(_));
            let whole = tree.span(tree.nodes.ancestor_ids(node).take_while(is_label).last().unwrap_or(node));
            return edits.wrap(whole, format!("{{{OPEN}"), close(declaration.kind.is_await()) + "}");
        }
        _ => return,
    };
    if let (Some((open, close)), Some(first), Some(last)) = (around(statements), statements.first(), statements.last())
    {
        edits.insert(first.span().start, open);
        edits.wrap(last.span(), "", close);
    }
}

fn declare(tree: Tree, node: NodeId, declaration: &VariableDeclaration, edits: &mut Edits) {
    let is_async = declaration.kind.is_await();
    let keywords = if is_async { "await using" } else { "using" };
    edits.replace(Span::sized(declaration.span.start, keywords.len() as u32), "const");
    for declarator in &declaration.declarations {
        match (&declarator.init, tree.nodes.parent_kind(node)) {
            (Some(value), _) => edits.wrap(value.span(), format!("$r_u.use({is_async},("), "))"),
            (None, AstKind::ForOfStatement(each)) => {
                let name = tree.slice(declarator.id.span());
                edits.wrap(each.body.span(), format!("{{{OPEN}$r_u.use({is_async},{name});"), close(is_async) + "}");
            }
            _ => {}
        }
    }
}
