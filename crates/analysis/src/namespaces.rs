//! Inside a namespace, `n` means `S.n` if it is an exported `let` or is exported by another block of `S`.
//! oxc's transform would leave such a name as it is, so it is written out first.

use oxc::ast::ast::*;
use oxc::ast::builder::AstBuilder;
use oxc::ast_visit::{Visit, VisitMut, walk, walk_mut};
use oxc::semantic::{Scoping, SymbolFlags};
use oxc::span::Span;
use rustc_hash::FxHashMap;

use crate::linkage::declared_names;

/// Rewrites the names. If it returns true, `scoping` no longer fits the program.
pub fn qualify<'a>(program: &mut Program<'a>, scoping: &Scoping, builder: AstBuilder<'a>) -> bool {
    if !scoping.symbol_ids().any(|symbol| scoping.symbol_flags(symbol).contains(SymbolFlags::ValueModule)) {
        return false;
    }
    let mut exports = Exports::default();
    exports.visit_program(program);
    let mut qualifier = Qualifier { exports, scoping, builder, blocks: Vec::new(), has_changed: false };
    qualifier.visit_program(program);
    qualifier.has_changed
}

#[derive(Default)]
struct Exports<'a> {
    path: Vec<&'a str>,
    /// By the namespaces' names and then the export's: where it is declared, and whether it can be assigned.
    found: FxHashMap<Vec<&'a str>, (Span, bool)>,
}

impl<'a> Visit<'a> for Exports<'a> {
    fn visit_ts_namespace_declaration(&mut self, namespace: &TSNamespaceDeclaration<'a>) {
        self.path.push(namespace.id.name.as_str());
        walk::walk_ts_namespace_declaration(self, namespace);
        self.path.pop();
    }

    fn visit_export_declaration(&mut self, export: &ExportDeclaration<'a>) {
        let declaration = &export.declaration;
        let is_mutable =
            matches!(declaration, Declaration::VariableDeclaration(variables) if !variables.kind.is_const());
        for name in declared_names(declaration).into_iter().filter(|_| !declaration.is_type()) {
            self.found.insert([&self.path[..], &[name]].concat(), (export.span, is_mutable));
        }
        walk::walk_export_declaration(self, export);
    }
}

struct Qualifier<'a, 's> {
    exports: Exports<'a>,
    scoping: &'s Scoping,
    builder: AstBuilder<'a>,
    /// The namespace blocks around the current node.
    blocks: Vec<(&'a str, Span)>,
    has_changed: bool,
}

impl<'a> Qualifier<'a, '_> {
    /// The namespace whose export a name means, unless the plain variable will do.
    fn holder(&self, id: &IdentifierReference<'a>) -> Option<&'a str> {
        let symbol = self.scoping.get_reference(id.reference_id.get()?).symbol_id();
        let declared = symbol.map(|symbol| self.scoping.symbol_span(symbol));
        let is_in = |span: Span| declared.is_some_and(|declared| span.contains_inclusive(declared));
        for (depth, &(holder, block)) in self.blocks.iter().enumerate().rev() {
            let path: Vec<_> = self.blocks[..=depth].iter().map(|(name, _)| *name).chain([id.name.as_str()]).collect();
            match self.exports.found.get(&path) {
                Some(&(export, is_mutable)) if is_in(block) => return (is_mutable && is_in(export)).then_some(holder),
                Some(_) => return Some(holder),
                None if is_in(block) => return None,
                None => {}
            }
        }
        None
    }

    fn member(&mut self, id: &IdentifierReference<'a>) -> Option<MemberExpression<'a>> {
        let object = Expression::new_identifier(id.span, self.holder(id)?, &self.builder);
        let property = IdentifierName::new(id.span, id.name, &self.builder);
        self.has_changed = true;
        Some(MemberExpression::new_static_member_expression(id.span, object, property, false, &self.builder))
    }
}

impl<'a> VisitMut<'a> for Qualifier<'a, '_> {
    fn visit_ts_namespace_declaration(&mut self, namespace: &mut TSNamespaceDeclaration<'a>) {
        self.blocks.push((namespace.id.name.as_str(), namespace.span));
        walk_mut::walk_ts_namespace_declaration(self, namespace);
        self.blocks.pop();
    }

    fn visit_expression(&mut self, expression: &mut Expression<'a>) {
        if let Expression::Identifier(id) = expression
            && let Some(member) = self.member(id)
        {
            *expression = member.into();
        } else {
            walk_mut::walk_expression(self, expression);
        }
    }

    fn visit_simple_assignment_target(&mut self, target: &mut SimpleAssignmentTarget<'a>) {
        if let SimpleAssignmentTarget::AssignmentTargetIdentifier(id) = target
            && let Some(member) = self.member(id)
        {
            *target = member.into();
        } else {
            walk_mut::walk_simple_assignment_target(self, target);
        }
    }

    fn visit_object_property(&mut self, property: &mut ObjectProperty<'a>) {
        walk_mut::walk_object_property(self, property);
        property.shorthand &= matches!(property.value, Expression::Identifier(_));
    }
}
