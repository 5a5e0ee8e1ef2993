//! Who made an object. A change to an object that was made on the spot can affect no other variable.

use oxc::ast::AstKind;
use oxc::ast::ast::{CallExpression, Expression, IdentifierReference, ObjectPropertyKind};
use oxc::semantic::{NodeId, Semantic, SymbolId};
use oxc::span::GetSpan;

/// Methods and static functions of the built-in collections that return a new one.
const COPYING: [&str; 16] = [
    "concat",
    "create",
    "entries",
    "filter",
    "flat",
    "flatMap",
    "from",
    "fromEntries",
    "keys",
    "map",
    "parse",
    "slice",
    "split",
    "toReversed",
    "toSorted",
    "values",
];
/// Variables are followed through this many others, which ends a circle of them.
const DEEPEST: usize = 8;

#[derive(PartialEq, Eq)]
pub enum Owner<'a> {
    /// The expression itself, or a variable of the function around it.
    Local,
    /// This top-level variable's initialiser.
    TopLevel(&'a str),
    Unknown,
}

/// The receiver and the name of the method that a call calls.
pub fn method<'b, 'a>(call: &'b CallExpression<'a>) -> Option<(&'b Expression<'a>, &'a str)> {
    let member = call.callee.get_inner_expression().as_member_expression()?;
    Some((member.object(), member.static_property_name()?))
}

pub fn argument<'b, 'a>(call: &'b CallExpression<'a>, index: usize) -> Option<&'b Expression<'a>> {
    call.arguments.get(index)?.as_expression()
}

/// Who made the object that `expression` gives.
pub fn owner<'a>(semantic: &Semantic<'a>, expression: &Expression<'a>) -> Owner<'a> {
    Search { semantic, depth: 0 }.owner(expression)
}

#[derive(Clone, Copy)]
struct Search<'s, 'a> {
    semantic: &'s Semantic<'a>,
    depth: usize,
}

impl<'a> Search<'_, 'a> {
    fn owner(self, expression: &Expression<'a>) -> Owner<'a> {
        let expression = expression.get_inner_expression();
        if let Some(member) = expression.as_member_expression() {
            return self.owner_of_items(member.object());
        }
        match expression {
            Expression::ArrayExpression(_) | Expression::ObjectExpression(_) | Expression::NewExpression(_) => {
                Owner::Local
            }
            Expression::Identifier(name) => self.owner_of_variable(name),
            // As in `(groups[key] ??= []).push(row)`.
            Expression::AssignmentExpression(it) => {
                it.left.as_member_expression().map_or(Owner::Unknown, |member| self.owner_of_items(member.object()))
            }
            Expression::CallExpression(call) => match method(call) {
                Some((receiver, "sort" | "reverse" | "fill")) => self.owner(receiver),
                Some((receiver, "get")) => self.owner_of_items(receiver),
                Some((_, name)) if COPYING.contains(&name) => Owner::Local,
                _ => Owner::Unknown,
            },
            _ => Owner::Unknown,
        }
    }

    fn owner_of_variable(self, name: &IdentifierReference<'a>) -> Owner<'a> {
        let scoping = self.semantic.scoping();
        let Some((symbol, value)) = self.only_value(name).filter(|_| self.depth < DEEPEST) else {
            return Owner::Unknown;
        };
        match (Self { depth: self.depth + 1, ..self }).owner(value) {
            Owner::Local if scoping.symbol_scope_id(symbol) == scoping.root_scope_id() => {
                Owner::TopLevel(name.name.as_str())
            }
            other => other,
        }
    }

    /// The items of a collection are its owner's if it starts empty, and all that is put into it is written out there.
    fn owner_of_items(self, collection: &Expression<'a>) -> Owner<'a> {
        let Expression::Identifier(name) = collection.get_inner_expression() else { return Owner::Unknown };
        let is_closed = self.only_value(name).is_some_and(|(symbol, value)| {
            let mut references = self.semantic.scoping().get_resolved_references(symbol);
            is_empty(value) && references.all(|reference| self.puts_only_new(reference.node_id()))
        });
        if is_closed { self.owner_of_variable(name) } else { Owner::Unknown }
    }

    fn puts_only_new(self, reference: NodeId) -> bool {
        let nodes = self.semantic.nodes();
        let parent = nodes.parent_id(reference);
        if !matches!(nodes.kind(parent), AstKind::StaticMemberExpression(_) | AstKind::ComputedMemberExpression(_)) {
            // What it is passed to may fill it, unless that is one of `Object`'s or `JSON`'s readers.
            let AstKind::CallExpression(call) = nodes.kind(parent) else { return true };
            return matches!(
                method(call),
                Some((_, "entries" | "keys" | "values" | "fromEntries" | "from" | "stringify"))
            );
        }
        let span = nodes.kind(parent).span();
        match nodes.parent_kind(parent) {
            AstKind::AssignmentExpression(it) if it.left.span() == span => {
                let is_arithmetic = !it.operator.is_assign() && !it.operator.is_logical();
                is_arithmetic || is_new(&it.right)
            }
            AstKind::CallExpression(call) if call.callee.span() == span => match method(call) {
                Some((_, "set")) => argument(call, 1).is_some_and(is_new),
                Some((_, "push" | "unshift" | "add" | "splice" | "fill")) => {
                    call.arguments.iter().all(|it| it.as_expression().is_some_and(is_new))
                }
                _ => true,
            },
            _ => true,
        }
    }

    /// What a variable that is never assigned holds: its initialiser or, as the accumulator of `reduce`, the start.
    fn only_value(self, name: &IdentifierReference<'a>) -> Option<(SymbolId, &'a Expression<'a>)> {
        let (nodes, scoping) = (self.semantic.nodes(), self.semantic.scoping());
        let symbol = scoping.get_reference(name.reference_id()).symbol_id()?;
        if scoping.get_resolved_references(symbol).any(|reference| reference.is_write()) {
            return None;
        }
        let declaration = scoping.symbol_declaration(symbol);
        let value = match nodes.kind(declaration) {
            AstKind::VariableDeclarator(it) if it.id.get_binding_identifier().is_some() => it.init.as_ref(),
            AstKind::FormalParameter(it) if it.pattern.get_binding_identifier().is_some() => {
                let mut around = nodes.ancestor_kinds(declaration);
                let (AstKind::FormalParameters(list), AstKind::CallExpression(call)) = (around.next()?, around.nth(1)?)
                else {
                    return None;
                };
                argument(call, 1)
                    .filter(|_| list.items[0].span == it.span && matches!(method(call), Some((_, "reduce"))))
            }
            _ => None,
        };
        Some((symbol, value?))
    }
}

fn is_empty(expression: &Expression) -> bool {
    match expression.get_inner_expression() {
        Expression::ArrayExpression(it) => it.elements.is_empty(),
        Expression::ObjectExpression(it) => {
            it.properties.iter().all(|it| matches!(it, ObjectPropertyKind::ObjectProperty(it) if is_new(&it.value)))
        }
        Expression::NewExpression(it) => it.arguments.is_empty(),
        _ => false,
    }
}

/// Whether an expression gives a primitive or a new object, whatever that object holds.
fn is_new(expression: &Expression) -> bool {
    let expression = expression.get_inner_expression();
    expression.is_literal()
        || matches!(
            expression,
            Expression::ArrayExpression(_)
                | Expression::ObjectExpression(_)
                | Expression::NewExpression(_)
                | Expression::BinaryExpression(_)
                | Expression::TemplateLiteral(_)
        )
}
