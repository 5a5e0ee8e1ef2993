//! The expressions, at any depth, that a conversion may have to rewrite.

use oxc::ast::AstKind;
use oxc::ast::ast::{CallExpression, Expression, VariableDeclarator};
use oxc::semantic::{AstNodes, NodeId};
use serde::Serialize;

use crate::range::Range;

#[derive(Serialize, Default)]
pub struct Sites<'a> {
    calls: Vec<Call<'a>>,
    /// Each `const name = call()`, by the range of its initialiser.
    results: Vec<Named<'a>>,
    /// Each `await` outside any function.
    awaits: Vec<Range>,
    /// Each `import.meta`.
    metas: Vec<Range>,
}

/// A call. The callee of `import()` is its keyword.
#[derive(Serialize)]
struct Call<'a> {
    #[serde(flatten)]
    range: Range,
    callee: Range,
    args: Vec<Range>,
    /// The first argument, if it is a string literal.
    literal: Option<&'a str>,
}

#[derive(Serialize)]
struct Named<'a> {
    #[serde(flatten)]
    range: Range,
    name: &'a str,
}

impl<'a> Sites<'a> {
    pub fn find(nodes: &AstNodes<'a>) -> Self {
        let mut sites = Self::default();
        for node in nodes.iter() {
            let range = Range::of(node);
            match node.kind() {
                AstKind::CallExpression(it) => sites.calls.push(call(it)),
                AstKind::ImportExpression(it) => {
                    let callee = Range { start: range.start, end: range.start + "import".len() as u32 };
                    let args = vec![Range::of(&it.source)];
                    sites.calls.push(Call { range, callee, args, literal: literal(&it.source) });
                }
                AstKind::VariableDeclarator(it) => sites.results.extend(result(it)),
                AstKind::AwaitExpression(_) if !in_function(nodes, node.id()) => sites.awaits.push(range),
                AstKind::ForOfStatement(it) if it.r#await && !in_function(nodes, node.id()) => sites.awaits.push(range),
                AstKind::ImportMeta(_) => sites.metas.push(range),
                _ => {}
            }
        }
        // An initialiser can start after that of a declaration inside its own pattern.
        sites.results.sort_by_key(|result| result.range.start);
        sites
    }
}

/// A field's initialiser counts, since it runs with the constructor.
pub fn in_function(nodes: &AstNodes, node: NodeId) -> bool {
    nodes.ancestor_kinds(node).any(|kind| match kind {
        AstKind::Function(_) | AstKind::ArrowFunctionExpression(_) => true,
        AstKind::PropertyDefinition(it) => !it.r#static,
        _ => false,
    })
}

fn call<'a>(it: &CallExpression<'a>) -> Call<'a> {
    Call {
        range: it.span.into(),
        callee: Range::of(&it.callee),
        args: it.arguments.iter().map(Range::of).collect(),
        literal: it.arguments.first().and_then(|first| first.as_expression()).and_then(literal),
    }
}

fn literal<'a>(expression: &Expression<'a>) -> Option<&'a str> {
    match expression {
        Expression::StringLiteral(it) => Some(it.value.as_str()),
        _ => None,
    }
}

fn result<'a>(declarator: &VariableDeclarator<'a>) -> Option<Named<'a>> {
    let name = declarator.id.get_binding_identifier()?.name.as_str();
    let init = declarator.init.as_ref()?;
    let computed = matches!(
        init.get_inner_expression(),
        Expression::CallExpression(_) | Expression::AwaitExpression(_) | Expression::ConditionalExpression(_)
    );
    computed.then(|| Named { range: Range::of(init), name })
}
