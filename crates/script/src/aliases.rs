//! Follows an object back to the top-level variables that hold it: through variables, parameters, literals and the
//! built-in collections' methods. What any other call returns counts as a new object.

use std::collections::{HashMap, HashSet};

use oxc::ast::AstKind;
use oxc::ast::ast::{
    ArrayExpressionElement, CallExpression, Expression, IdentifierReference, ObjectExpression, ObjectPropertyKind,
};
use oxc::semantic::{NodeId, Semantic, SymbolId};
use oxc::span::{GetSpan, Span};

/// The key that stands for any item of a collection.
pub const ITEM: &str = "*";
/// A recursive function can lengthen a path without end.
const LONGEST_PATH: usize = 6;
/// A chain of variables is followed this far, which bounds the stack.
const DEEPEST: usize = 200;

/// Methods that give a new collection of their receiver's items.
const COPYING: [&str; 7] = ["concat", "filter", "slice", "toReversed", "toSorted", "toSpliced", "values"];
/// Methods that give one item.
const PICKING: [&str; 6] = ["at", "find", "findLast", "get", "pop", "shift"];
/// Methods whose callback takes an item first.
const VISITING: [&str; 10] =
    ["every", "filter", "find", "findIndex", "findLast", "findLastIndex", "flatMap", "forEach", "map", "some"];

/// A place in a top-level variable's value.
pub struct Holder<'a> {
    pub name: &'a str,
    /// The keys that lead from the variable to the object.
    pub path: Vec<&'a str>,
    /// The mention of a top-level variable through which the trail first led, and its name.
    pub via: (Span, &'a str),
}

/// A script, indexed for following objects.
pub struct Aliases<'s, 'a> {
    semantic: &'s Semantic<'a>,
    bindings: HashMap<SymbolId, NodeId>,
    /// What each function returns, by its span.
    returns: HashMap<Span, Vec<&'a Expression<'a>>>,
    /// The keys that are assigned somewhere. Under those, a copy of an object may no longer hold what the original does.
    assigned: HashSet<&'a str>,
}

impl<'s, 'a> Aliases<'s, 'a> {
    pub fn new(semantic: &'s Semantic<'a>) -> Self {
        let nodes = semantic.nodes();
        let mut it = Self { semantic, bindings: HashMap::new(), returns: HashMap::new(), assigned: HashSet::new() };
        for node in nodes.iter() {
            match node.kind() {
                AstKind::BindingIdentifier(name) => it.bindings.extend(name.symbol_id.get().map(|id| (id, node.id()))),
                AstKind::ArrowFunctionExpression(arrow) => {
                    it.returns.entry(arrow.span).or_default().extend(arrow.get_expression());
                }
                AstKind::ReturnStatement(statement) => {
                    if let Some(function) = nodes.ancestor_kinds(node.id()).find(|kind| kind.is_function_like()) {
                        it.returns.entry(function.span()).or_default().extend(&statement.argument);
                    }
                }
                AstKind::AssignmentExpression(assignment) => {
                    let member = assignment.left.as_member_expression();
                    it.assigned.extend(member.and_then(|member| member.static_property_name()));
                }
                _ => {}
            }
        }
        it
    }

    /// The places that hold the object at `path` in the value of `expression`.
    pub fn holders(&self, expression: &'a Expression<'a>, path: &[&'a str]) -> Vec<Holder<'a>> {
        let mut trail = Trail::new(self);
        trail.expression(expression, path);
        trail.found
    }

    /// The places in other variables that hold the object at `path` in a variable.
    pub fn sources(&self, variable: SymbolId, path: &[&'a str]) -> Vec<Holder<'a>> {
        let mut trail = Trail::new(self);
        trail.variable(variable, path);
        trail.found
    }
}

struct Trail<'t, 'a> {
    script: &'t Aliases<'t, 'a>,
    via: Option<(Span, &'a str)>,
    depth: usize,
    seen: HashSet<(SymbolId, Vec<&'a str>, Option<Span>)>,
    found: Vec<Holder<'a>>,
}

fn under<'a>(key: &'a str, path: &[&'a str]) -> Vec<&'a str> {
    [&[key], path].concat()
}

/// The receiver and the name of the method that a call calls.
pub fn method<'a>(call: &'a CallExpression<'a>) -> Option<(&'a Expression<'a>, &'a str)> {
    let member = call.callee.get_inner_expression().as_member_expression()?;
    Some((member.object(), member.static_property_name()?))
}

pub fn argument<'a>(call: &'a CallExpression<'a>, index: usize) -> Option<&'a Expression<'a>> {
    call.arguments.get(index)?.as_expression()
}

impl<'t, 'a> Trail<'t, 'a> {
    fn new(script: &'t Aliases<'t, 'a>) -> Self {
        Self { script, via: None, depth: 0, seen: HashSet::new(), found: Vec::new() }
    }

    fn each(&mut self, expressions: impl IntoIterator<Item = &'a Expression<'a>>, path: &[&'a str]) {
        expressions.into_iter().for_each(|expression| self.expression(expression, path));
    }

    fn expression(&mut self, expression: &'a Expression<'a>, path: &[&'a str]) {
        let expression = expression.get_inner_expression();
        if let Some(member) = expression.get_member_expr() {
            return self.expression(member.object(), &under(member.static_property_name().unwrap_or(ITEM), path));
        }
        match expression {
            Expression::Identifier(it) => self.reference(it, path),
            Expression::AwaitExpression(it) => self.expression(&it.argument, path),
            Expression::ConditionalExpression(it) => self.each([&it.consequent, &it.alternate], path),
            Expression::LogicalExpression(it) => self.each([&it.left, &it.right], path),
            Expression::CallExpression(it) => self.call(it, path),
            // The rest make a new object, of which only the parts can be shared.
            _ if path.is_empty() => {}
            Expression::NewExpression(it) if it.callee.is_specific_id("Set") => {
                self.each(it.arguments.first().and_then(|first| first.as_expression()), path);
            }
            Expression::ArrayExpression(it) if path[0] == ITEM => {
                for element in &it.elements {
                    match element {
                        ArrayExpressionElement::SpreadElement(spread) => self.expression(&spread.argument, path),
                        _ => self.each(element.as_expression(), &path[1..]),
                    }
                }
            }
            Expression::ObjectExpression(it) => self.object(it, path),
            _ => {}
        }
    }

    fn object(&mut self, object: &'a ObjectExpression<'a>, path: &[&'a str]) {
        if self.script.assigned.contains(path[0]) {
            return;
        }
        for property in object.properties.iter().rev() {
            match property {
                ObjectPropertyKind::SpreadProperty(it) => self.expression(&it.argument, path),
                ObjectPropertyKind::ObjectProperty(it) if it.key.is_specific_static_name(path[0]) => {
                    return self.expression(&it.value, &path[1..]);
                }
                ObjectPropertyKind::ObjectProperty(it) if path[0] == ITEM => self.expression(&it.value, &path[1..]),
                ObjectPropertyKind::ObjectProperty(_) => {}
            }
        }
    }

    fn call(&mut self, call: &'a CallExpression<'a>, path: &[&'a str]) {
        let Some((receiver, name)) = method(call) else { return };
        let is = |object: &str, method: &str| receiver.is_specific_id(object) && name == method;
        match (name, path) {
            ("sort" | "reverse", _) => self.expression(receiver, path),
            _ if is("Object", "assign") => self.each(argument(call, 0), path),
            _ if PICKING.contains(&name) => self.expression(receiver, &under(ITEM, path)),
            (_, [ITEM, ..]) if is("Object", "values") || is("Array", "from") && call.arguments.len() == 1 => {
                self.each(argument(call, 0), path);
            }
            (_, [ITEM, ITEM, ..]) if is("Object", "entries") => self.each(argument(call, 0), &path[1..]),
            (_, [_, ITEM, ..]) if name == "groupBy" => self.each(argument(call, 0), &path[1..]),
            ("flat", [ITEM, ..]) => self.expression(receiver, &under(ITEM, path)),
            ("map", [ITEM, rest @ ..]) => self.returned(call, rest),
            ("flatMap", [ITEM, ..]) => self.returned(call, path),
            (_, [ITEM, ..]) if COPYING.contains(&name) => {
                self.expression(receiver, path);
                self.each(argument(call, 0).filter(|_| name == "concat"), path);
            }
            _ => {}
        }
    }

    /// Follows what a callback returns, if it is written in the call.
    fn returned(&mut self, call: &'a CallExpression<'a>, path: &[&'a str]) {
        let script = self.script;
        let returns = argument(call, 0).and_then(|callback| script.returns.get(&callback.span()));
        self.each(returns.into_iter().flatten().copied(), path);
    }

    fn reference(&mut self, identifier: &'a IdentifierReference<'a>, path: &[&'a str]) {
        let scoping = self.script.semantic.scoping();
        let Some(symbol) = scoping.get_reference(identifier.reference_id()).symbol_id() else { return };
        let outer = self.via;
        if scoping.symbol_scope_id(symbol) == scoping.root_scope_id() {
            let name = identifier.name.as_str();
            let via = *self.via.get_or_insert((identifier.span, name));
            self.found.push(Holder { name, path: path.to_vec(), via });
        }
        let is_new = self.seen.insert((symbol, path.to_vec(), self.via.map(|via| via.0)));
        if is_new && path.len() <= LONGEST_PATH && self.depth < DEEPEST {
            self.depth += 1;
            self.variable(symbol, path);
            self.depth -= 1;
        }
        self.via = outer;
    }

    /// Climbs from a variable's name, out of any pattern, to what gives it its value.
    fn variable(&mut self, symbol: SymbolId, path: &[&'a str]) {
        let Aliases { semantic, bindings, .. } = self.script;
        let Some(&binding) = bindings.get(&symbol) else { return };
        if semantic.scoping().get_resolved_references(symbol).any(|reference| reference.is_write()) {
            return;
        }
        let (nodes, mut path) = (semantic.nodes(), path.to_vec());
        for node in nodes.ancestors(binding) {
            match node.kind() {
                AstKind::ObjectPattern(_) | AstKind::AssignmentPattern(_) | AstKind::VariableDeclaration(_) => {}
                AstKind::ArrayPattern(_) => path.insert(0, ITEM),
                AstKind::BindingProperty(it) => path.insert(0, it.key.name().map_or(ITEM, borrowed)),
                AstKind::VariableDeclarator(it) if it.init.is_some() => return self.each(&it.init, &path),
                AstKind::VariableDeclarator(_) => {}
                AstKind::ForOfStatement(it) if it.left.span().contains_inclusive(nodes.kind(binding).span()) => {
                    return self.expression(&it.right, &under(ITEM, &path));
                }
                AstKind::FormalParameter(_) => return self.parameter(node.id(), &path),
                _ => return,
            }
        }
    }

    /// Follows a parameter to each place where its function is called or handed to a method.
    fn parameter(&mut self, parameter: NodeId, path: &[&'a str]) {
        let (nodes, scoping) = (self.script.semantic.nodes(), self.script.semantic.scoping());
        let AstKind::FormalParameters(list) = nodes.parent_kind(parameter) else { return };
        let Some(index) = list.items.iter().position(|it| it.span == nodes.kind(parameter).span()) else { return };
        let function = nodes.parent_id(nodes.parent_id(parameter));
        let name = match (nodes.kind(function), nodes.parent_kind(function)) {
            (_, AstKind::VariableDeclarator(it)) => it.id.get_binding_identifier(),
            (AstKind::Function(it), _) => it.id.as_ref(),
            _ => None,
        };
        let references = name.into_iter().flat_map(|name| scoping.get_resolved_references(name.symbol_id()));
        for used in references.map(|reference| reference.node_id()).chain([function]) {
            let (AstKind::CallExpression(call), span) = (nodes.parent_kind(used), nodes.kind(used).span()) else {
                continue;
            };
            if call.callee.span() == span {
                self.each(argument(call, index), path);
            } else if argument(call, 0).is_some_and(|callback| callback.span() == span) {
                self.callback_parameter(call, index, path);
            }
        }
    }

    fn callback_parameter(&mut self, call: &'a CallExpression<'a>, index: usize, path: &[&'a str]) {
        let Some((receiver, name)) = method(call) else { return };
        let is_reduce = matches!(name, "reduce" | "reduceRight");
        if is_reduce && index == 0 && call.arguments.len() > 1 {
            self.each(argument(call, 1), path);
        } else if is_reduce && index <= 1 || VISITING.contains(&name) && index == 0 {
            self.expression(receiver, &under(ITEM, path));
        }
    }
}

fn borrowed(key: std::borrow::Cow<'_, str>) -> &str {
    if let std::borrow::Cow::Borrowed(key) = key { key } else { ITEM }
}
