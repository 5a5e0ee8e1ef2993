//! Finds nodes of the printed text in the user's source, without the cost of a source map.
//!
//! Printing keeps the order of nodes, so the n-th node of a type in one tree is the n-th in the other.

use oxc::ast::ast::Program;
use oxc::ast::{AstKind, AstType};
use oxc::ast_visit::Visit;
use oxc::semantic::AstNodes;
use oxc::span::{GetSpan, Span};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct SourceSpans<'a>(FxHashMap<(u8, &'a str), Vec<Span>>);

impl<'a> SourceSpans<'a> {
    pub fn of(program: &Program<'a>) -> Self {
        let mut spans = Self::default();
        spans.visit_program(program);
        spans.0.values_mut().for_each(|list| list.reverse());
        spans
    }

    /// The source span of each node. A node of a type that is not listed gets its parent's.
    pub fn match_up(mut self, nodes: &AstNodes<'a>) -> Vec<Span> {
        let mut spans: Vec<Span> = Vec::with_capacity(nodes.len());
        for node in nodes.iter() {
            let own = key(node.kind()).and_then(|key| self.0.get_mut(&key)?.pop()).filter(|span| !span.is_empty());
            spans.push(own.or_else(|| spans.get(nodes.parent_id(node.id()).index()).copied()).unwrap_or_default());
        }
        spans
    }
}

impl<'a> Visit<'a> for SourceSpans<'a> {
    fn enter_node(&mut self, kind: AstKind<'a>) {
        if let Some(key) = key(kind) {
            self.0.entry(key).or_default().push(kind.span());
        }
    }
}

fn key(kind: AstKind<'_>) -> Option<(u8, &str)> {
    use AstType::*;
    let name = match kind {
        AstKind::IdentifierReference(identifier) => identifier.name.as_str(),
        _ => match kind.ty() {
            Function
            | ArrowFunctionExpression
            | Class
            | ObjectExpression
            | ObjectProperty
            | CallExpression
            | NewExpression
            | TaggedTemplateExpression
            | AwaitExpression
            | AssignmentExpression
            | UpdateExpression
            | ImportExpression
            | ImportDeclaration
            | ImportSpecifier
            | ImportDefaultSpecifier
            | ExportFromDeclaration
            | ExportAllDeclaration
            | Decorator
            | VariableDeclaration
            | AccessorProperty => "",
            _ => return None,
        },
    };
    Some((kind.ty() as u8, name))
}
