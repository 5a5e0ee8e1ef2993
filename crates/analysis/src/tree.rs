//! The printed module's syntax tree, and the questions that several passes ask of it.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::{AstNodes, NodeId, Scoping, SymbolId};
use oxc::span::{GetSpan, Span};

use crate::module::Position;
use crate::source::Lines;

#[derive(Clone, Copy)]
pub struct Tree<'t, 'a> {
    pub text: &'a str,
    pub nodes: &'t AstNodes<'a>,
    pub scoping: &'t Scoping,
    /// Each node's span in the user's source.
    pub source_spans: &'t [Span],
    pub source_lines: &'t Lines,
}

impl<'a> Tree<'_, 'a> {
    pub fn slice(&self, span: Span) -> &'a str {
        span.source_text(self.text)
    }

    pub fn span(&self, node: NodeId) -> Span {
        self.nodes.kind(node).span()
    }

    pub fn position(&self, node: NodeId) -> Position {
        self.source_lines.position(self.source_spans[node.index()].start)
    }

    pub fn symbol(&self, identifier: &IdentifierReference) -> Option<SymbolId> {
        self.scoping.get_reference(identifier.reference_id()).symbol_id()
    }

    pub fn declaration(&self, symbol: SymbolId) -> AstKind<'a> {
        self.nodes.kind(self.scoping.symbol_declaration(symbol))
    }

    /// The function, class field or static block that runs `node`; none at the top level.
    pub fn owner(&self, node: NodeId) -> Option<NodeId> {
        self.nodes.ancestor_ids(node).find(|&ancestor| match self.nodes.kind(ancestor) {
            AstKind::Function(_) | AstKind::ArrowFunctionExpression(_) | AstKind::StaticBlock(_) => true,
            AstKind::PropertyDefinition(field) => !field.key.span().contains_inclusive(self.span(node)),
            AstKind::AccessorProperty(field) => !field.key.span().contains_inclusive(self.span(node)),
            _ => false,
        })
    }

    /// The owner that gives `node` its `this`.
    pub fn this_owner(&self, node: NodeId) -> Option<NodeId> {
        std::iter::successors(self.owner(node), |&owner| self.owner(owner))
            .find(|&owner| !matches!(self.nodes.kind(owner), AstKind::ArrowFunctionExpression(_)))
    }

    /// Whether `node` is evaluated at most once: at the top level, and in no loop.
    pub fn runs_once(&self, node: NodeId) -> bool {
        self.owner(node).is_none() && !self.nodes.ancestor_kinds(node).any(AstKind::is_iteration_statement)
    }

    /// Whether the code around `node` is strict.
    pub fn is_strict(&self, node: NodeId) -> bool {
        self.scoping.scope_flags(self.nodes.get_node(node).scope_id()).is_strict_mode()
    }

    pub fn symbol_owner(&self, symbol: SymbolId) -> Option<NodeId> {
        self.owner(self.scoping.symbol_declaration(symbol))
    }

    /// Whether a function other than the one that declares `symbol` uses it; with `writes`, assigns to it.
    pub fn is_shared(&self, symbol: SymbolId, writes: bool) -> bool {
        let owner = self.symbol_owner(symbol);
        let mut references = self.scoping.get_resolved_references(symbol);
        references.any(|reference| (!writes || reference.is_write()) && self.owner(reference.node_id()) != owner)
    }

    /// The specifier of the import that declares `symbol`.
    pub fn import_source(&self, symbol: SymbolId) -> Option<&'a str> {
        match self.nodes.parent_kind(self.scoping.symbol_declaration(symbol)) {
            AstKind::ImportDeclaration(import) => Some(import.source.value.as_str()),
            _ => None,
        }
    }

    /// The argument of a call of `require`, or of a function that `createRequire` gave.
    pub fn required<'c, 'e>(&self, call: &'c CallExpression<'e>) -> Option<&'c Expression<'e>> {
        let Expression::Identifier(callee) = &call.callee else { return None };
        let is_require = match self.symbol(callee).map(|symbol| self.declaration(symbol)) {
            None => callee.name == "require",
            Some(AstKind::VariableDeclarator(VariableDeclarator {
                init: Some(Expression::CallExpression(init)),
                ..
            })) => init.callee_name() == Some("createRequire"),
            Some(_) => false,
        };
        sole_argument(call).filter(|_| is_require)
    }

    /// Whether a declarator is part of a statement of its own, so that more can be declared beside it.
    pub fn is_in_statement(&self, declarator: NodeId) -> bool {
        let is_using =
            matches!(self.nodes.parent_kind(declarator), AstKind::VariableDeclaration(all) if all.kind.is_using());
        let is_head = matches!(
            self.nodes.parent_kind(self.nodes.parent_id(declarator)),
            AstKind::ForStatement(_) | AstKind::ForInStatement(_) | AstKind::ForOfStatement(_)
        );
        !is_using && !is_head
    }
}

/// The value of a string literal, which the printer may have put in backticks.
pub fn string_value<'a>(expression: &Expression<'a>) -> Option<&'a str> {
    match expression {
        Expression::StringLiteral(literal) if !literal.lone_surrogates => Some(literal.value.as_str()),
        Expression::TemplateLiteral(template) if !template.quasis[0].lone_surrogates => {
            template.single_quasi().map(|text| text.as_str())
        }
        _ => None,
    }
}

/// What a call, a `new` or a tagged template calls.
pub fn callee_of<'a>(kind: AstKind<'a>) -> Option<&'a Expression<'a>> {
    match kind {
        AstKind::CallExpression(call) => Some(&call.callee),
        AstKind::NewExpression(new) => Some(&new.callee),
        AstKind::TaggedTemplateExpression(tagged) => Some(&tagged.tag),
        _ => None,
    }
}

pub fn sole_argument<'t, 'a>(call: &'t CallExpression<'a>) -> Option<&'t Expression<'a>> {
    match call.arguments.as_slice() {
        [argument] => argument.as_expression(),
        _ => None,
    }
}

/// `text` as a JavaScript string literal.
pub fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
