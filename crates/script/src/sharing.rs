//! Where a script relies on two top-level variables holding the same object.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use oxc::ast::AstKind;
use oxc::ast::ast::Expression;
use oxc::semantic::Semantic;
use serde::Serialize;

use crate::aliases::{Aliases, Holder, ITEM, argument, method};
use crate::mentions::CHANGING_METHODS;
use crate::range::Range;

#[derive(Serialize, Default)]
pub struct Sharing<'a> {
    /// Each mention through which an object is changed in place, with the variables that hold that object.
    alterations: Vec<Shared<'a>>,
    /// Each test of identity between items that two variables share, with those two.
    comparisons: Vec<Shared<'a>>,
}

#[derive(Serialize)]
struct Shared<'a> {
    #[serde(flatten)]
    range: Range,
    names: BTreeSet<&'a str>,
}

impl<'a> Sharing<'a> {
    pub fn find(semantic: &Semantic<'a>) -> Self {
        let (aliases, mut sharing) = (Aliases::new(semantic), Self::default());
        let borrowed = LazyCell::new(|| borrowings(semantic, &aliases));
        for node in semantic.nodes().iter() {
            for changed in changed_object(node.kind()).map(|object| aliases.holders(object, &[])).unwrap_or_default() {
                let others = borrowed.iter().filter(|(_, part)| contains(part, &changed)).map(|(name, _)| *name);
                let names = others.chain([changed.name]).collect();
                sharing.alterations.push(Shared { range: changed.via.0.into(), names });
            }
            let names = compared(node.kind(), &aliases).and_then(|[left, right]| common_item(&left, &right));
            sharing.comparisons.extend(names.map(|names| Shared { range: Range::of(node), names }));
        }
        sharing
    }
}

/// Each top-level variable, with the parts of others that it is, or has as items.
fn borrowings<'a>(semantic: &Semantic<'a>, aliases: &Aliases<'_, 'a>) -> Vec<(&'a str, Holder<'a>)> {
    let (scoping, mut found) = (semantic.scoping(), Vec::new());
    for node in semantic.nodes().iter() {
        if let AstKind::BindingIdentifier(it) = node.kind()
            && let Some(symbol) = it.symbol_id.get()
            && scoping.symbol_scope_id(symbol) == scoping.root_scope_id()
        {
            let parts = (0..3).flat_map(|depth| aliases.sources(symbol, &[ITEM; 2][..depth]));
            found.extend(parts.map(|part| (it.name.as_str(), part)));
        }
    }
    found
}

fn contains(outer: &Holder, inner: &Holder) -> bool {
    outer.name == inner.name && inner.path.starts_with(&outer.path)
}

fn changed_object<'a>(kind: AstKind<'a>) -> Option<&'a Expression<'a>> {
    match kind {
        AstKind::AssignmentExpression(it) => Some(it.left.as_member_expression()?.object()),
        AstKind::UpdateExpression(it) => Some(it.argument.as_member_expression()?.object()),
        AstKind::UnaryExpression(it) if it.operator.is_delete() => Some(it.argument.get_member_expr()?.object()),
        AstKind::CallExpression(it) if it.callee.is_specific_member_access("Object", "assign") => argument(it, 0),
        AstKind::CallExpression(it) => method(it).filter(|(_, name)| CHANGING_METHODS.contains(name)).map(|it| it.0),
        _ => None,
    }
}

/// The holders of the two sides of a test of identity.
fn compared<'a>(kind: AstKind<'a>, aliases: &Aliases<'_, 'a>) -> Option<[Vec<Holder<'a>>; 2]> {
    match kind {
        AstKind::BinaryExpression(it) if it.operator.is_equality() => {
            Some([&it.left, &it.right].map(|side| aliases.holders(side, &[])))
        }
        AstKind::CallExpression(it) => {
            let (list, _) = method(it).filter(|it| matches!(it.1, "includes" | "indexOf" | "lastIndexOf" | "has"))?;
            Some([aliases.holders(list, &[ITEM]), aliases.holders(argument(it, 0)?, &[])])
        }
        _ => None,
    }
}

/// The two variables through which both sides lead to the items of one collection. A named field is seldom an object.
fn common_item<'a>(left: &[Holder<'a>], right: &[Holder<'a>]) -> Option<BTreeSet<&'a str>> {
    left.iter().filter(|one| one.path.last() == Some(&ITEM)).find_map(|one| {
        let other = right.iter().find(|it| it.name == one.name && it.path == one.path && it.via.1 != one.via.1)?;
        Some([one.via.1, other.via.1].into())
    })
}
