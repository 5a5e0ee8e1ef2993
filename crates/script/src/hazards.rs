//! Code that would behave differently if a script were cut into targets, each with its own stored copy of a value.

use oxc::ast::AstKind;
use oxc::ast::ast::{Expression, IdentifierReference, MethodDefinitionKind};
use oxc::semantic::{AstNode, AstNodes, NodeId, Semantic};
use serde::Serialize;

use crate::mentions::CHANGING_METHODS;
use crate::ownership::{Owner, argument, method, owner};
use crate::range::Range;
use crate::sites::in_function;

#[derive(Serialize, Default)]
pub struct Hazards<'a> {
    /// Each change in place of an object that the function around it did not make.
    changes: Vec<Change<'a>>,
    /// Each test that may be of objects' identity.
    comparisons: Vec<Range>,
    /// Each piece of code that makes something which cannot be stored.
    unstorables: Vec<Range>,
    /// Each `async` function.
    asyncs: Vec<Range>,
}

#[derive(Serialize)]
struct Change<'a> {
    #[serde(flatten)]
    range: Range,
    /// The top-level variable that made the object, if that is certain.
    owner: Option<&'a str>,
}

impl<'a> Hazards<'a> {
    pub fn find(semantic: &Semantic<'a>) -> Self {
        let (nodes, mut found) = (semantic.nodes(), Self::default());
        for node in nodes.iter() {
            let range = Range::of(node);
            match changed_object(node.kind()) {
                Some(Expression::ThisExpression(_)) if in_constructor(nodes, node.id()) => {}
                // An object that changes itself does so in calls that mention no class or function.
                Some(object) if starts_with_this(object) => found.unstorables.push(range),
                Some(object) => match owner(semantic, object) {
                    Owner::Local => {}
                    Owner::TopLevel(name) => found.changes.push(Change { range, owner: Some(name) }),
                    Owner::Unknown => found.changes.push(Change { range, owner: None }),
                },
                None => {}
            }
            found.comparisons.extend(is_comparison(node.kind()).then_some(range));
            found.unstorables.extend(is_unstorable(semantic, node).then_some(range));
            found.asyncs.extend(is_async(node.kind()).then_some(range));
        }
        found
    }
}

fn changed_object<'a>(kind: AstKind<'a>) -> Option<&'a Expression<'a>> {
    match kind {
        AstKind::AssignmentExpression(it) => Some(it.left.as_member_expression()?.object()),
        AstKind::ArrayAssignmentTarget(it) => it
            .elements
            .iter()
            .flatten()
            .find_map(|it| Some(it.as_assignment_target()?.as_member_expression()?.object())),
        AstKind::UpdateExpression(it) => Some(it.argument.as_member_expression()?.object()),
        AstKind::UnaryExpression(it) if it.operator.is_delete() => Some(it.argument.get_member_expr()?.object()),
        AstKind::CallExpression(call) => match method(call)? {
            (object, "assign" | "defineProperty" | "set")
                if object.is_specific_id("Object") || object.is_specific_id("Reflect") =>
            {
                argument(call, 0)
            }
            // Only a table is sorted by a name, and that gives a new one.
            (_, "sort") if argument(call, 0).is_some_and(Expression::is_string_literal) => None,
            // The latter are the setters of dates and views.
            (receiver, name) => (CHANGING_METHODS.contains(&name) || name.starts_with("set")).then_some(receiver),
        },
        _ => None,
    }
}

fn starts_with_this(expression: &Expression) -> bool {
    let expression = expression.get_inner_expression();
    matches!(expression, Expression::ThisExpression(_))
        || expression.as_member_expression().is_some_and(|member| starts_with_this(member.object()))
}

fn in_constructor(nodes: &AstNodes, node: NodeId) -> bool {
    nodes
        .ancestor_kinds(node)
        .any(|kind| matches!(kind, AstKind::MethodDefinition(it) if it.kind == MethodDefinitionKind::Constructor))
}

/// A named field is seldom an object, so only variables and the items of arrays count.
fn is_comparison(kind: AstKind) -> bool {
    let may_be_object = |it: &Expression| match it.get_inner_expression() {
        Expression::Identifier(name) => name.name != "undefined",
        other => matches!(other, Expression::ComputedMemberExpression(_)),
    };
    match kind {
        AstKind::BinaryExpression(it) => {
            it.operator.is_equality() && may_be_object(&it.left) && may_be_object(&it.right)
        }
        AstKind::CallExpression(call) => match method(call) {
            Some((_, "includes" | "indexOf" | "lastIndexOf" | "has" | "get" | "is")) => {
                argument(call, 0).is_some_and(may_be_object)
            }
            _ => false,
        },
        AstKind::NewExpression(it) => it.callee.is_specific_id("Set") && !it.arguments.is_empty(),
        _ => false,
    }
}

fn is_unstorable(semantic: &Semantic, node: &AstNode) -> bool {
    let nodes = semantic.nodes();
    let parent = nodes.ancestor_kinds(node.id()).find(|kind| !matches!(kind, AstKind::ParenthesizedExpression(_)));
    let is_argument = matches!(parent, Some(AstKind::CallExpression(_) | AstKind::NewExpression(_)));
    // A function that is neither called, handed to a call nor named is on its way into a value.
    let escapes =
        !is_argument && !matches!(parent, Some(AstKind::VariableDeclarator(_) | AstKind::MethodDefinition(_)));
    match node.kind() {
        AstKind::Function(it) => it.generator || it.is_expression() && escapes,
        AstKind::ArrowFunctionExpression(_) => escapes,
        AstKind::PrivateIdentifier(_) => {
            matches!(parent, Some(AstKind::PropertyDefinition(_) | AstKind::MethodDefinition(_)))
        }
        AstKind::Class(_) => in_function(nodes, node.id()),
        AstKind::CallExpression(call) => match method(call) {
            Some((_, "bind")) => true,
            Some((receiver, "entries" | "keys" | "values" | "matchAll")) => {
                let is_consumed =
                    is_argument || matches!(parent, Some(AstKind::SpreadElement(_) | AstKind::ForOfStatement(_)));
                !receiver.is_specific_id("Object") && !is_consumed
            }
            _ => false,
        },
        AstKind::IdentifierReference(name) => {
            let is_looked_at =
                matches!(parent, Some(AstKind::StaticMemberExpression(_) | AstKind::BinaryExpression(_)));
            !is_argument && !is_looked_at && names_function(semantic, name)
        }
        _ => false,
    }
}

fn names_function(semantic: &Semantic, name: &IdentifierReference) -> bool {
    let scoping = semantic.scoping();
    let reference = scoping.get_reference(name.reference_id());
    let symbol = reference.symbol_id().filter(|_| reference.is_value());
    match symbol.map(|symbol| semantic.nodes().kind(scoping.symbol_declaration(symbol))) {
        Some(AstKind::Function(_)) => true,
        Some(AstKind::VariableDeclarator(it)) => it.init.as_ref().is_some_and(Expression::is_function),
        _ => false,
    }
}

fn is_async(kind: AstKind) -> bool {
    matches!(kind, AstKind::Function(it) if it.r#async)
        || matches!(kind, AstKind::ArrowFunctionExpression(it) if it.r#async)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    fn found(source: &str, list: &str) -> Vec<Value> {
        let outline: Value = serde_json::from_str(&crate::outline_script(source)).unwrap();
        outline[list].as_array().unwrap().clone()
    }

    #[test]
    fn a_change_to_what_was_made_on_the_spot_is_not_listed() {
        for source in [
            "[...rows].sort(); rows.filter(f).reverse();",
            "function f(r) { const copy = { ...r }; copy.y = 1; }",
            "rows.reduce((all, r) => { (all[r.k] ??= []).push(r); return all; }, {});",
            "function f(r) { const by = new Map(); by.set(r.k, []); by.get(r.k).push(r); }",
            "class A { constructor() { this.n = 1; } }",
        ] {
            assert_eq!(found(source, "changes"), Vec::<Value>::new(), "{source}");
        }
    }

    #[test]
    fn any_other_change_has_its_owner_if_that_is_certain() {
        for (source, owner) in [
            ("const list = []; list.push(row);", json!("list")),
            ("const list = []; function f() { const same = list; same.pop(); }", json!("list")),
            ("const list = rows.slice(); list[0].x = 1;", json!(null)),
            ("function f(r) { const list = []; list.push(r); list[0].x = 1; }", json!(null)),
            ("rows.forEach((r) => r.when.setHours(0));", json!(null)),
            ("function swap(a) { [a[0], a[1]] = [a[1], a[0]]; }", json!(null)),
        ] {
            assert_eq!(found(source, "changes").last().map(|it| &it["owner"]), Some(&owner), "{source}");
        }
    }

    #[test]
    fn closures_iterators_and_objects_with_state_cannot_be_stored() {
        let count = |source| found(source, "unstorables").len();
        assert_eq!(count("const f = (a) => a.map((b) => b); [...map.keys()]; Object.keys(a);"), 0);
        assert_eq!(count("function f(s) { return () => s++; } const keys = map.keys();"), 2);
        assert_eq!(count("class A { #n = 0; next() { this.n++; } }"), 2);
        assert_eq!(count("function f() { const g = () => 1; g(); return { g }; }"), 1);
    }
}
