//! Tags functions and classes with their sites as they are created, and tells the loader what constants are called.
//!
//! Every tag stands behind `$r_.on`, which is false once the plan has loaded. No tag changes a function's `name`.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::captures::Sites;
use crate::decorators::storage;
use crate::edits::Edits;
use crate::globals::{is_everyday_method, is_transparent};
use crate::linkage::DEFAULT;
use crate::module::SiteKind;
use crate::tree::{Tree, quote};

pub fn tag(sites: &mut Sites, node: NodeId, edits: &mut Edits) {
    match sites.tree.nodes.kind(node) {
        AstKind::ArrowFunctionExpression(_) => tag_expression(sites, node, SiteKind::Arrow, None, edits),
        AstKind::Function(function) => tag_function(sites, node, function, edits),
        AstKind::Class(class) => tag_class(sites, node, class, edits),
        AstKind::ObjectExpression(object) => tag_methods(sites, node, object, edits),
        AstKind::VariableDeclarator(declarator) => name_constants(sites.tree, node, declarator, edits),
        _ => {}
    }
}

fn tag_function(sites: &mut Sites, node: NodeId, function: &Function, edits: &mut Edits) {
    let name = function.id.as_ref().map(|id| id.name.as_str());
    match sites.tree.nodes.parent_kind(node) {
        AstKind::MethodDefinition(_) => {}
        AstKind::ObjectProperty(property) if is_method(property) && property.value.span() == function.span => {}
        _ if function.is_declaration() => {
            let (site, reader) = sites.add(node, SiteKind::Function, name.unwrap_or("default"));
            if let Some(start) = hoisting_point(sites.tree, node) {
                edits.insert(start, format!("$r_.on&&$r_.fn({},{site},{reader});", name.unwrap_or(DEFAULT)));
            }
        }
        _ => tag_expression(sites, node, SiteKind::Function, name, edits),
    }
}

/// The start of the statements among which a function is declared.
fn hoisting_point(tree: Tree, node: NodeId) -> Option<u32> {
    let statements = tree.nodes.ancestor_kinds(node).find_map(|kind| match kind {
        AstKind::Program(program) => Some(&program.body),
        AstKind::FunctionBody(body) => Some(&body.statements),
        AstKind::BlockStatement(block) => Some(&block.body),
        AstKind::StaticBlock(block) => Some(&block.body),
        AstKind::SwitchCase(case) => Some(&case.consequent),
        _ => None,
    })?;
    statements.first().map(|statement| statement.span().start)
}

fn tag_expression(sites: &mut Sites, node: NodeId, kind: SiteKind, own_name: Option<&str>, edits: &mut Edits) {
    let tree = sites.tree;
    let (span, parent) = (tree.span(node), tree.nodes.parent_id(node));
    let given_name = given_name(tree, node);
    let (site, reader) = sites.add(node, kind, own_name.or(given_name.as_deref()).unwrap_or_default());
    let close = format!(",{site},$r_.on&&{reader}))");
    match given_name {
        Some(name)
            if matches!(tree.nodes.kind(parent), AstKind::VariableDeclarator(_)) && tree.is_in_statement(parent) =>
        {
            edits.wrap(tree.span(parent), "", format!(",$r_f{site}=$r_.on&&$r_.fn({name},{site},{reader})"));
        }
        // As the value of a property, the function still gets its name from the language.
        Some(name) if name != "__proto__" => {
            let key = quote(&name);
            edits.wrap(span, format!("($r_.fn({{{key}:"), format!("}}[{key}]{close}"));
        }
        _ => match tree.nodes.kind(parent) {
            AstKind::ObjectProperty(property) if property.computed && property.value.span() == span => {
                edits.wrap(property.key.span(), "$r_key=(", ")");
                edits.wrap(span, "($r_.fn({[$r_key]:", format!("}}[$r_key]{close}"));
            }
            _ => edits.wrap(span, "($r_.fn(", close),
        },
    }
}

/// The name that the language gives an anonymous function or class at `node`.
pub fn given_name(tree: Tree, node: NodeId) -> Option<String> {
    let bound = |pattern: &BindingPattern| match pattern {
        BindingPattern::BindingIdentifier(id) => Some(id.name.to_string()),
        _ => None,
    };
    let keyed = |key: &PropertyKey| match key {
        PropertyKey::PrivateIdentifier(id) => Some(format!("#{}", id.name)),
        _ => key.static_name().map(String::from),
    };
    match tree.nodes.parent_kind(node) {
        AstKind::VariableDeclarator(declarator) => bound(&declarator.id),
        AstKind::AssignmentPattern(pattern) => bound(&pattern.left),
        AstKind::FormalParameter(parameter) => bound(&parameter.pattern),
        AstKind::ObjectProperty(property) => keyed(&property.key),
        AstKind::PropertyDefinition(field) => keyed(&field.key),
        AstKind::AccessorProperty(field) => keyed(&field.key),
        AstKind::ExportDefaultDeclaration(_) => Some("default".to_owned()),
        AstKind::AssignmentExpression(assignment) => match &assignment.left {
            AssignmentTarget::AssignmentTargetIdentifier(id) => Some(id.name.to_string()),
            _ => None,
        },
        _ => None,
    }
}

fn tag_class(sites: &mut Sites, node: NodeId, class: &Class, edits: &mut Edits) {
    let name = class.id.as_ref().map(|id| id.name.to_string()).or_else(|| given_name(sites.tree, node));
    let (site, reader) = sites.add(node, SiteKind::Class, &name.unwrap_or_default());
    let (fields, statics) = (private_reader(class, false), private_reader(class, true));
    edits.insert(
        class.body.span.start + 1,
        format!("static{{$r_.on&&$r_class(this,{site},{reader},{fields},{statics})}}"),
    );
    for element in &class.body.body {
        if let ClassElement::PropertyDefinition(field) = element
            && field.computed
        {
            edits.wrap(field.key.span(), format!("$r_field({site},("), "))");
        }
    }
}

/// A function that copies an object's `#private` fields, which only code inside the class can read.
fn private_reader(class: &Class, is_static: bool) -> String {
    let own = || class.body.body.iter().filter(|element| element.r#static() == is_static);
    let field = |element: &ClassElement| match element {
        ClassElement::PropertyDefinition(field) => {
            field.key.private_name().map(|name| (format!("#{name}"), format!("#{name}")))
        }
        ClassElement::AccessorProperty(field) => {
            Some((format!("#accessor {}", field.key.name().unwrap_or_default()), storage(field.span)))
        }
        _ => None,
    };
    let fields: Vec<String> =
        own().filter_map(field).map(|(label, name)| format!("{}:{name} in o?o.{name}:void 0", quote(&label))).collect();
    let is_private = |element: &ClassElement| {
        matches!(element, ClassElement::AccessorProperty(_))
            || element.property_key().is_some_and(PropertyKey::is_private_identifier)
    };
    if !own().any(is_private) { "void 0".to_owned() } else { format!("o=>({{{}}})", fields.join(",")) }
}

fn is_method(property: &ObjectProperty) -> bool {
    property.method || property.kind != PropertyKind::Init
}

fn tag_methods(sites: &mut Sites, node: NodeId, object: &ObjectExpression, edits: &mut Edits) {
    let methods =
        object.properties.iter().filter_map(|property| property.as_property()).filter(|property| is_method(property));
    let (computed, named): (Vec<_>, Vec<_>) = methods.partition(|method| method.computed);
    let mut tags = Vec::new();
    for method in named {
        let name = method.key.static_name().unwrap_or_default();
        let (site, reader) = sites.add(method.node_id.get(), SiteKind::Arrow, &name);
        let part = match method.kind {
            PropertyKind::Init => "value",
            PropertyKind::Get => "get",
            PropertyKind::Set => "set",
        };
        tags.push(format!("[{site},{reader},{},\"{part}\"]", quote(&name)));
    }
    if let Some(first) = computed.first() {
        // The loader cannot tell several methods with computed keys apart, so they share the whole literal.
        let (site, reader) =
            sites.add(if computed.len() == 1 { first.node_id.get() } else { node }, SiteKind::Arrow, "");
        tags.push(format!("[{site},{reader}]"));
    }
    if !tags.is_empty() {
        edits.wrap(object.span, "($r_.methods(", format!(",$r_.on&&[{}]))", tags.join(",")));
    }
}

fn name_constants(tree: Tree, node: NodeId, declarator: &VariableDeclarator, edits: &mut Edits) {
    let is_pattern = !declarator.id.is_binding_identifier();
    if !tree.is_in_statement(node) || !declarator.init.as_ref().is_some_and(|init| may_declare(init, is_pattern)) {
        return;
    }
    let names: Vec<&str> = declarator.id.get_binding_identifiers().iter().map(|id| id.name.as_str()).collect();
    let Span { start, .. } = declarator.span;
    let close = format!(",$r_n{start}=$r_.on&&$r_name($r_m{start},[{}],[{}])", names.join(","), quote_all(&names));
    edits.wrap(declarator.span, format!(" $r_m{start}=$r_.on&&$r_mark(),"), close);
}

fn quote_all(names: &[&str]) -> String {
    names.iter().map(|name| quote(name)).collect::<Vec<_>>().join(",")
}

/// Whether an initialiser may give a new target; with `is_pattern`, something that holds one.
fn may_declare(init: &Expression, is_pattern: bool) -> bool {
    let check = |inner: &Expression| may_declare(inner, is_pattern);
    match init {
        Expression::CallExpression(call) => is_pattern || !gives_data(&call.callee),
        Expression::ChainExpression(chain) => matches!(chain.expression, ChainElement::CallExpression(_)),
        Expression::AwaitExpression(wait) => check(&wait.argument),
        Expression::ConditionalExpression(choice) => check(&choice.consequent) || check(&choice.alternate),
        Expression::LogicalExpression(logical) => check(&logical.left) || check(&logical.right),
        Expression::SequenceExpression(sequence) => sequence.expressions.last().is_some_and(check),
        Expression::AssignmentExpression(assignment) => check(&assignment.right),
        Expression::ArrayExpression(_) | Expression::ObjectExpression(_) => is_pattern,
        Expression::TaggedTemplateExpression(_) => true,
        _ => false,
    }
}

fn gives_data(callee: &Expression) -> bool {
    match callee {
        Expression::Identifier(id) => is_transparent(&id.name),
        // `map` and `reduce` may be rmake's own, through a namespace.
        Expression::StaticMemberExpression(member) => {
            let name = member.property.name.as_str();
            member.object.is_specific_id("Math")
                || (is_everyday_method(name) && !matches!(name, "map" | "reduce" | "split"))
        }
        _ => false,
    }
}
