//! `secret("KEY")` counts as `process.env.KEY` does, so that turning one into the other changes no function's hash. Nor
//! does a new password in a URL that is tracked.

use std::borrow::Cow;

use oxc::ast::AstKind;
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::tree::{Tree, string_value};

/// A call of `secret` whose name is written out.
pub struct SecretCall<'a> {
    pub name: &'a str,
    pub span: Span,
    pub fallback: Option<Span>,
    /// Whether `a ?? b` would need brackets in its place.
    is_operand: bool,
}

/// The call whose callee is `node`, if it is one of rmake's `secret`.
pub fn secret_call<'a>(tree: Tree<'_, 'a>, node: NodeId) -> Option<SecretCall<'a>> {
    let (AstKind::IdentifierReference(callee), AstKind::CallExpression(call)) =
        (tree.nodes.kind(node), tree.nodes.parent_kind(node))
    else {
        return None;
    };
    let symbol = tree.symbol(callee).filter(|_| call.callee.span() == callee.span && call.arguments.len() <= 2)?;
    let AstKind::ImportSpecifier(import) = tree.declaration(symbol) else { return None };
    if import.imported.name() != "secret" || tree.import_source(symbol) != Some("rmake") {
        return None;
    }
    let outer = tree.nodes.parent_kind(tree.nodes.parent_id(node));
    Some(SecretCall {
        name: string_value(call.arguments.first()?.as_expression()?)?,
        span: call.span,
        fallback: call.arguments.get(1).map(GetSpan::span),
        is_operand: outer.is_member_expression_kind()
            || matches!(
                outer,
                AstKind::BinaryExpression(_) | AstKind::UnaryExpression(_) | AstKind::LogicalExpression(_)
            ),
    })
}

/// The text at `span`, with each of the `calls` in it written as a read of its variable.
pub fn as_variables<'a>(tree: Tree<'_, 'a>, calls: &[SecretCall], span: Span) -> Cow<'a, str> {
    let (mut text, mut at) = (String::new(), span.start);
    for call in calls.iter().filter(|call| span.contains_inclusive(call.span)) {
        if call.span.start < at {
            continue;
        }
        let read = format!("process.env.{}", call.name);
        text += tree.slice(Span::new(at, call.span.start));
        text += &match call.fallback.map(|fallback| as_variables(tree, calls, fallback)) {
            Some(fallback) if call.is_operand => format!("({read}??{fallback})"),
            Some(fallback) => format!("{read}??{fallback}"),
            None => read,
        };
        at = call.span.end;
    }
    if at == span.start { tree.slice(span).into() } else { (text + tree.slice(Span::new(at, span.end))).into() }
}

/// The text of code that calls `fileIn`, without the passwords that are written in its URLs. `None` if it has none.
pub fn without_passwords(text: &str) -> Option<String> {
    let (mut kept, mut at) = (String::new(), 0);
    for (start, _) in text.match_indices("://").filter(|_| text.contains("fileIn")) {
        let rest = &text[start + 3..];
        let authority = &rest[..rest.find(['/', '?', '"', '\'', '`', ' ']).unwrap_or(rest.len())];
        let is_tracked = ["http", "https", "ftp"].iter().any(|scheme| text[..start].ends_with(scheme));
        if let Some((user, password)) = authority.rsplit_once('@').and_then(|(account, _)| account.split_once(':'))
            && is_tracked
            && !password.contains("${")
        {
            kept += &text[at..start + 4 + user.len()];
            at = start + 4 + user.len() + password.len();
        }
    }
    (at > 0).then(|| kept + &text[at..])
}
