//! Expressions whose value is known before their function runs: the key in `prev[i + 1]`, the path in `fileIn(…)`.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::span::GetSpan;

use crate::captures::SiteBuilder;
use crate::module::Formula;
use crate::uses::{Root, Step, Use};

/// How many nodes a formula may have, with the local constants that it names written out.
const MAX_NODES: usize = 100;

#[derive(Default)]
struct Draft {
    formula: Formula,
    nodes: usize,
    names_local: bool,
}

impl<'a> SiteBuilder<'_, 'a> {
    /// The formula of `expression`, and a label that no different formula of the site has.
    pub fn formula(&mut self, expression: &Expression<'a>) -> Option<(Formula, String)> {
        let mut draft = Draft::default();
        let text = self.print(expression, &mut draft)?;
        draft.formula.slot = self.slot(text);
        let label = self.tree.slice(expression.span());
        // Two blocks may each have a constant of one name.
        let label = if draft.names_local { format!("{label}#{}", draft.formula.slot) } else { label.to_owned() };
        Some((draft.formula, label))
    }

    /// The formula of an argument, unless it is plainly not a string.
    pub fn path_formula(&mut self, argument: &Expression<'a>) -> Option<Formula> {
        match argument {
            Expression::NumericLiteral(_) | Expression::BooleanLiteral(_) | Expression::UnaryExpression(_) => None,
            Expression::BinaryExpression(binary) if binary.operator != BinaryOperator::Addition => None,
            _ => self.formula(argument).map(|(formula, _)| formula),
        }
    }

    fn print(&mut self, expression: &Expression<'a>, draft: &mut Draft) -> Option<String> {
        draft.nodes += 1;
        if draft.nodes > MAX_NODES {
            return None;
        }
        if let Some(found) = self.free_use(expression) {
            let index = self.operand(found)?;
            draft.formula.operands.push(index);
            return Some(format!("$r_v[{index}]"));
        }
        match expression {
            Expression::StringLiteral(_) | Expression::NumericLiteral(_) | Expression::BooleanLiteral(_) => {
                Some(self.tree.slice(expression.span()).to_owned())
            }
            Expression::Identifier(identifier) => self.print_constant(identifier, draft),
            Expression::TemplateLiteral(template) => self.print_template(template, draft),
            Expression::CallExpression(call) => self.print_call(call, draft),
            Expression::UnaryExpression(unary) if !unary.operator.is_keyword() => {
                Some(format!("({}{})", unary.operator.as_str(), self.print(&unary.argument, draft)?))
            }
            Expression::BinaryExpression(binary) if !binary.operator.is_relational() => {
                let left = self.print(&binary.left, draft)?;
                Some(format!("({left}{}{})", binary.operator.as_str(), self.print(&binary.right, draft)?))
            }
            Expression::LogicalExpression(logical) => {
                let left = self.print(&logical.left, draft)?;
                Some(format!("({left}{}{})", logical.operator.as_str(), self.print(&logical.right, draft)?))
            }
            Expression::ConditionalExpression(choice) => {
                let (test, then) = (self.print(&choice.test, draft)?, self.print(&choice.consequent, draft)?);
                Some(format!("({test}? {then}:{})", self.print(&choice.alternate, draft)?))
            }
            _ => None,
        }
    }

    /// The capture of a use whose whole path is known, and that no function of the module changes.
    fn operand(&mut self, found: &Use<'a>) -> Option<usize> {
        let is_stable = match found.root {
            Root::Symbol(symbol) => !self.tree.scoping.symbol_is_mutated(symbol) || !self.tree.is_shared(symbol, true),
            Root::Global(name) => matches!(name, "process" | "__dirname" | "__filename"),
            Root::Meta => true,
            Root::Receiver(..) | Root::Request(_) => false,
        };
        let is_assigned = |step: &Step| matches!(step, Step::Name(name) if self.uses.assigned.contains(name));
        if !is_stable || found.steps.iter().any(is_assigned) {
            return None;
        }
        let index = self.capture(found);
        (self.captures[index].keys.len() == found.steps.len()).then_some(index)
    }

    fn print_constant(&mut self, identifier: &IdentifierReference, draft: &mut Draft) -> Option<String> {
        let symbol = self.tree.symbol(identifier)?;
        let AstKind::VariableDeclarator(declarator) = self.tree.declaration(symbol) else { return None };
        let is_constant =
            self.tree.scoping.symbol_flags(symbol).is_const_variable() && declarator.id.is_binding_identifier();
        draft.names_local = true;
        self.print(
            declarator.init.as_ref().filter(|_| is_constant && self.span.contains_inclusive(declarator.span))?,
            draft,
        )
    }

    fn print_template(&mut self, template: &TemplateLiteral<'a>, draft: &mut Draft) -> Option<String> {
        let mut text = format!("`{}", template.quasis[0].value.raw);
        for (expression, quasi) in template.expressions.iter().zip(&template.quasis[1..]) {
            text += &format!("${{{}}}{}", self.print(expression, draft)?, quasi.value.raw);
        }
        Some(text + "`")
    }

    fn print_call(&mut self, call: &CallExpression<'a>, draft: &mut Draft) -> Option<String> {
        let callee = match self.free_use(&call.callee) {
            Some(found) => {
                let index = self.operand(found)?;
                draft.formula.callees.push(index);
                format!("$r_v[{index}]")
            }
            None => self.pure_global(&call.callee)?.to_owned(),
        };
        let arguments = call.arguments.iter().map(|argument| self.print(argument.as_expression()?, draft));
        Some(format!("{callee}({})", arguments.collect::<Option<Vec<_>>>()?.join(",")))
    }

    fn pure_global(&self, callee: &Expression<'a>) -> Option<&'a str> {
        let text = self.tree.slice(callee.span());
        let is_pure = matches!(
            text,
            "String"
                | "Number"
                | "Math.floor"
                | "Math.ceil"
                | "Math.round"
                | "Math.trunc"
                | "Math.abs"
                | "Math.min"
                | "Math.max"
        );
        // The list of uses leaves out these globals, but not variables that shadow them.
        (is_pure && self.uses.within(callee.span()).is_empty()).then_some(text)
    }
}
