//! The parts of an operation: the object that it acts on, and what becomes of its result.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::GetSpan;

use crate::callees::is_constant;
use crate::captures::Sites;
use crate::tree::{Tree, callee_of, quote};

/// A variable and the keys that lead on from it, as arguments: `a,"b",i` for `a.b[i]`. Evaluating them runs no code.
pub fn path(sites: &Sites, expression: &Expression) -> Option<String> {
    match expression {
        Expression::Identifier(id) => Some(variable(sites, id)),
        Expression::ThisExpression(_) | Expression::Super(_) => Some("this".to_owned()),
        _ => member_path(sites, expression.as_member_expression()?),
    }
}

pub fn member_path(sites: &Sites, member: &MemberExpression) -> Option<String> {
    match member {
        MemberExpression::PrivateFieldExpression(field) => {
            matches!(field.object, Expression::ThisExpression(_)).then(|| sites.tree.slice(field.span).to_owned())
        }
        _ => Some(format!("{},{}", path(sites, member.object())?, key(sites, member)?)),
    }
}

/// The last key of a member expression, if evaluating it runs no code.
pub fn key(sites: &Sites, member: &MemberExpression) -> Option<String> {
    match member {
        MemberExpression::StaticMemberExpression(member) => Some(quote(&member.property.name)),
        MemberExpression::ComputedMemberExpression(member) => match &member.expression {
            Expression::Identifier(id) => Some(variable(sites, id)),
            key => is_constant(key).then(|| sites.tree.slice(key.span()).to_owned()),
        },
        MemberExpression::PrivateFieldExpression(_) => None,
    }
}

fn variable(sites: &Sites, id: &IdentifierReference) -> String {
    let is_import = sites.tree.symbol(id).is_some_and(|symbol| sites.linkage.imported.contains_key(&symbol));
    if is_import { format!("{}({})", id.name, sites.linkage.wanted_keys(id)) } else { id.name.to_string() }
}

/// The longest path with which a chain of members and calls starts.
pub fn leading_path(sites: &Sites, expression: &Expression) -> Option<String> {
    path(sites, expression).or_else(|| match expression {
        Expression::CallExpression(call) => leading_path(sites, &call.callee),
        Expression::ChainExpression(chain) => match &chain.expression {
            ChainElement::CallExpression(call) => leading_path(sites, &call.callee),
            element => leading_path(sites, element.as_member_expression()?.object()),
        },
        _ => leading_path(sites, expression.as_member_expression()?.object()),
    })
}

/// Whether a chain of members and calls has a `?.`, which a wrapper would keep from skipping the rest.
pub fn has_optional_link(expression: &Expression) -> bool {
    match expression {
        Expression::CallExpression(call) => call.optional || has_optional_link(&call.callee),
        _ => expression
            .as_member_expression()
            .is_some_and(|member| member.optional() || has_optional_link(member.object())),
    }
}

/// The optional chain that goes on after the call at `node`, if there is one.
pub fn continued_chain(tree: Tree, node: NodeId) -> Option<NodeId> {
    let AstKind::CallExpression(call) = tree.nodes.kind(node) else { return None };
    if !call.optional && !has_optional_link(&call.callee) {
        return None;
    }
    let continues = |&id: &NodeId| {
        let kind = tree.nodes.kind(id);
        kind.span().start == call.span.start && (kind.is_member_expression_kind() || callee_of(kind).is_some())
    };
    let mut around = tree.nodes.ancestor_ids(node).peekable();
    around.next_if(continues)?;
    around.find(|id| !continues(id)).filter(|&id| matches!(tree.nodes.kind(id), AstKind::ChainExpression(_)))
}

/// A call with the `await` and the optional chain around it.
pub fn outermost(tree: Tree, node: NodeId) -> NodeId {
    let is_wrapper =
        |&id: &NodeId| matches!(tree.nodes.kind(id), AstKind::AwaitExpression(_) | AstKind::ChainExpression(_));
    tree.nodes.ancestor_ids(node).take_while(is_wrapper).last().unwrap_or(node)
}

/// Whether an expression runs only for its effect.
pub fn is_discarded(tree: Tree, node: NodeId) -> bool {
    let parent = tree.nodes.parent_id(node);
    match tree.nodes.kind(parent) {
        AstKind::ExpressionStatement(_) => true,
        AstKind::LogicalExpression(logical) => logical.right.span() == tree.span(node) && is_discarded(tree, parent),
        AstKind::ConditionalExpression(choice) => choice.test.span() != tree.span(node) && is_discarded(tree, parent),
        AstKind::SequenceExpression(all) => all.span.end != tree.span(node).end || is_discarded(tree, parent),
        AstKind::UnaryExpression(unary) => unary.operator.is_void(),
        _ => false,
    }
}

/// The node that stores or passes on the value of `node`, if any does.
pub fn keeper<'a>(tree: Tree<'_, 'a>, node: NodeId) -> Option<AstKind<'a>> {
    let (span, parent) = (tree.span(node), tree.nodes.parent_id(node));
    let kind = tree.nodes.kind(parent);
    match kind {
        AstKind::LogicalExpression(_) | AstKind::SequenceExpression(_) => keeper(tree, parent),
        AstKind::ConditionalExpression(choice) if choice.test.span() != span => keeper(tree, parent),
        AstKind::ComputedMemberExpression(member) if member.object.span() != span => None,
        AstKind::StaticMemberExpression(_) | AstKind::ComputedMemberExpression(_) => keeper(tree, parent),
        AstKind::CallExpression(_) | AstKind::NewExpression(_) => {
            Some(kind).filter(|_| callee_of(kind).map(GetSpan::span) != Some(span))
        }
        AstKind::ForOfStatement(_)
        | AstKind::SpreadElement(_)
        | AstKind::VariableDeclarator(_)
        | AstKind::AssignmentExpression(_)
        | AstKind::AssignmentPattern(_)
        | AstKind::FormalParameter(_)
        | AstKind::ObjectProperty(_)
        | AstKind::PropertyDefinition(_)
        | AstKind::ArrayExpression(_)
        | AstKind::ReturnStatement(_)
        | AstKind::ArrowFunctionExpression(_)
        | AstKind::YieldExpression(_)
        | AstKind::ExportDefaultDeclaration(_)
        | AstKind::Class(_) => Some(kind),
        _ => None,
    }
}

/// Whether a keeper puts the value where other functions can find it.
pub fn is_lasting(tree: Tree, keeper: AstKind) -> bool {
    match keeper {
        AstKind::VariableDeclarator(declarator) => {
            declarator.id.get_binding_identifiers().iter().any(|id| tree.is_shared(id.symbol_id(), false))
        }
        AstKind::AssignmentExpression(assignment) => {
            matches!(assignment.left, AssignmentTarget::StaticMemberExpression(_))
        }
        _ => matches!(keeper, AstKind::PropertyDefinition(_)),
    }
}

/// Whether the value of an argument follows from the project's variables alone: it calls nothing, and reads no global.
pub fn is_simple(tree: Tree, expression: &Expression) -> bool {
    let simple = |inner: &Expression| is_simple(tree, inner);
    match expression {
        Expression::Identifier(id) => tree.symbol(id).is_some() || id.name == "undefined",
        Expression::ThisExpression(_) => true,
        Expression::StaticMemberExpression(member) => simple(&member.object),
        Expression::PrivateFieldExpression(member) => simple(&member.object),
        Expression::ComputedMemberExpression(member) => simple(&member.object) && simple(&member.expression),
        Expression::UnaryExpression(unary) => simple(&unary.argument),
        Expression::BinaryExpression(binary) => simple(&binary.left) && simple(&binary.right),
        Expression::LogicalExpression(logical) => simple(&logical.left) && simple(&logical.right),
        Expression::TemplateLiteral(template) => template.expressions.iter().all(simple),
        Expression::ArrayExpression(array) => {
            array.elements.iter().all(|item| item.as_expression().is_some_and(simple))
        }
        Expression::ObjectExpression(object) => object.properties.iter().all(|property| {
            property.as_property().is_some_and(|property| !property.computed && simple(&property.value))
        }),
        _ => expression.is_function() || expression.is_literal(),
    }
}
