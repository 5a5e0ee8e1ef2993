//! Describes one site: its hash, its free variables, and the reader that gives their values.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::{NodeId, SymbolId};
use oxc::span::{GetSpan, Span};
use oxc::syntax::identifier::is_identifier_name;
use rustc_hash::FxHashMap;

use crate::linkage::Linkage;
use crate::module::{Call, Capture, Key, Site, SiteKind, Spot};
use crate::nameless::Mentions;
use crate::readers::{Readers, Slots};
use crate::secrets::{as_variables, without_passwords};
use crate::tree::{Tree, quote, sole_argument};
use crate::uses::{Root, Step, Use, Uses};

/// The sites of a module so far.
pub struct Sites<'t, 'a> {
    pub tree: Tree<'t, 'a>,
    pub linkage: &'t Linkage<'t, 'a>,
    pub uses: &'t Uses<'a>,
    pub mentions: &'t Mentions,
    pub readers: &'t Readers,
    pub list: Vec<Site>,
}

impl Sites<'_, '_> {
    /// Adds the site of `node`. Returns its number and the text of its reader, a function from slots to values.
    pub fn add(&mut self, node: NodeId, kind: SiteKind, name: &str) -> (usize, String) {
        let mut builder = SiteBuilder::new(self, node, kind);
        builder.read_uses();
        let reader = builder.reader();
        self.list.push(builder.finish(name, self.mentions.describe(self.tree, self.uses, node, name)));
        (self.list.len() - 1, reader)
    }
}

pub struct SiteBuilder<'t, 'a> {
    pub tree: Tree<'t, 'a>,
    linkage: &'t Linkage<'t, 'a>,
    pub uses: &'t Uses<'a>,
    node: NodeId,
    pub span: Span,
    kind: SiteKind,
    pub captures: Vec<Capture>,
    by_path: FxHashMap<(String, bool), usize>,
    readers: &'t Readers,
    slots: Slots,
    /// Whether it reads something that the module's top level cannot see.
    reads_locals: bool,
    calls: Vec<Call>,
    /// The arguments that `ignore` or `noDeps` could hide, each with its call.
    regions: Vec<(Span, usize)>,
}

impl<'t, 'a> SiteBuilder<'t, 'a> {
    fn new(sites: &Sites<'t, 'a>, node: NodeId, kind: SiteKind) -> Self {
        let Sites { tree, linkage, uses, readers, .. } = *sites;
        let (captures, by_path, slots, reads_locals, calls, regions) = Default::default();
        Self {
            tree,
            linkage,
            uses,
            node,
            span: tree.span(node),
            kind,
            captures,
            by_path,
            readers,
            slots,
            reads_locals,
            calls,
            regions,
        }
    }

    fn read_uses(&mut self) {
        for found in self.uses.within(self.span) {
            if !self.is_free(found.root) {
                continue;
            }
            let index = self.capture(found);
            let region = self.region_at(found.span.start);
            let is_listed = self.list_call(found, index, region);
            let capture = &mut self.captures[index];
            capture.listed &= is_listed;
            capture.assigned |= self.tree.nodes.ancestor_kinds(found.node).find(|kind| kind.span().end > found.span.end).is_some_and(
                |kind| matches!(kind, AstKind::AssignmentExpression(assignment) if assignment.left.span() == found.span),
            );
            capture.probed |= matches!(self.tree.nodes.parent_kind(found.node),
                AstKind::UnaryExpression(unary) if unary.operator.is_typeof() && capture.global.is_some());
            match (region, &mut capture.within) {
                (Some(region), Some(within)) => within.push(region),
                _ => capture.within = None,
            }
        }
    }

    pub fn is_free(&self, root: Root) -> bool {
        match root {
            // A function's own name is a variable like any other once something assigns to it.
            Root::Symbol(symbol) if self.tree.scoping.symbol_declaration(symbol) == self.node => {
                self.tree.scoping.symbol_is_mutated(symbol)
            }
            Root::Symbol(symbol) => !self.span.contains_inclusive(self.tree.scoping.symbol_span(symbol)),
            // A class's reader stands in a static block, which has a `this` of its own.
            Root::Receiver(..) if self.kind == SiteKind::Class => false,
            Root::Receiver(_, owner) => owner.is_none_or(|owner| !self.span.contains_inclusive(self.tree.span(owner))),
            Root::Global(_) | Root::Meta | Root::Request(_) => true,
        }
    }

    /// The capture for a use. Its path ends before the first key that cannot be known in advance.
    pub fn capture(&mut self, found: &Use<'a>) -> usize {
        let mut capture = self.root_capture(found);
        let is_super = self.is_super(found);
        for step in found.steps.iter().filter(|_| !is_super) {
            let Some((key, suffix)) = self.key(*step) else { break };
            capture.labels.push(format!("{}{suffix}", capture.labels[capture.keys.len()]));
            capture.keys.push(key);
        }
        capture.called = found.call.is_some() && !found.steps.is_empty() && capture.keys.len() == found.steps.len();
        let path = (capture.labels[capture.keys.len()].clone(), capture.called);
        *self.by_path.entry(path).or_insert_with(|| {
            self.captures.push(capture);
            self.captures.len() - 1
        })
    }

    fn is_super(&self, found: &Use) -> bool {
        matches!(self.tree.nodes.kind(found.node), AstKind::Super(_))
    }

    fn root_capture(&mut self, found: &Use<'a>) -> Capture {
        let mut capture = Capture { listed: true, within: Some(Vec::new()), ..Capture::default() };
        let label = match found.root {
            Root::Symbol(symbol) => {
                capture.mutable = self.tree.scoping.symbol_is_mutated(symbol) && self.tree.is_shared(symbol, true);
                capture.import = self.linkage.imported.get(&symbol).copied();
                self.tree.scoping.symbol_name(symbol).to_owned()
            }
            Root::Global(name) => {
                capture.global = Some(self.tree.position(found.node));
                name.to_owned()
            }
            Root::Receiver(name, _) => name.to_owned(),
            Root::Meta => "import.meta".to_owned(),
            Root::Request(request) => {
                capture.request = Some(request);
                format!("import({})", quote(&self.linkage.links.requests[request].specifier))
            }
        };
        self.reads_locals |= match found.root {
            Root::Symbol(symbol) => self.tree.scoping.symbol_scope_id(symbol) != self.tree.scoping.root_scope_id(),
            root => matches!(root, Root::Receiver(..)),
        };
        capture.slot = match found.root {
            Root::Request(_) => None,
            Root::Meta => Some(self.slot("$r_meta".to_owned())),
            _ => Some(self.slot(if capture.import.is_some() { format!("{label}()") } else { label.clone() })),
        };
        capture.labels.push(label);
        capture
    }

    fn key(&mut self, step: Step<'a>) -> Option<(Key, String)> {
        Some(match step {
            Step::Name(name) if is_identifier_name(name) => (Key::Name(name.to_owned()), format!(".{name}")),
            Step::Name(name) => (Key::Name(name.to_owned()), format!("[{}]", quote(name))),
            Step::Computed(expression) => {
                let (formula, label) = self.formula(expression)?;
                (Key::Computed(formula), format!("[{label}]"))
            }
        })
    }

    pub fn slot(&mut self, text: String) -> usize {
        let slot = self.readers.slot(&text);
        self.slots.insert(slot, text);
        slot
    }

    fn region_at(&self, offset: u32) -> Option<usize> {
        self.regions.iter().rev().find(|(span, _)| span.start <= offset && offset < span.end).map(|&(_, call)| call)
    }

    fn list_call(&mut self, found: &Use<'a>, callee: usize, within: Option<usize>) -> bool {
        let Some(node) = found.call else { return false };
        let Some(argument) = self.tree.nodes.kind(node).as_call_expression().and_then(sole_argument) else {
            return false;
        };
        let path = self.path_formula(argument);
        if argument.is_function() || self.free_use(argument).is_some() {
            self.regions.push((argument.span(), self.calls.len()));
        } else if path.is_none() {
            return false;
        }
        self.calls.push(Call { callee, at: self.tree.position(node), path, within });
        true
    }

    /// The use of a free variable that makes up all of `expression`.
    pub fn free_use(&self, expression: &Expression) -> Option<&'t Use<'a>> {
        let span = expression.span();
        self.uses.within(span).first().filter(|found| found.span == span && self.is_free(found.root))
    }

    fn reader(&self) -> String {
        if self.slots.is_empty() {
            return "1".to_owned();
        }
        let copied = if self.kind == SiteKind::Operation { self.copied_names().join(",") } else { String::new() };
        let is_in_with =
            || self.tree.nodes.ancestor_kinds(self.node).any(|kind| matches!(kind, AstKind::WithStatement(_)));
        if copied.is_empty() && !self.reads_locals && !is_in_with() {
            return self.readers.share(&self.slots);
        }
        let reader = self.readers.own(&self.slots);
        if copied.is_empty() { reader } else { format!("(({copied})=>{reader})({copied})") }
    }

    /// The variables that an operation's reader takes by value: it needs them as they were when the expression ran,
    /// and a closure over them would move them from registers to the heap.
    fn copied_names(&self) -> Vec<&'t str> {
        let (tree, owner) = (self.tree, self.tree.owner(self.node));
        let mut direct: FxHashMap<SymbolId, bool> = FxHashMap::default();
        for found in self.uses.within(self.span) {
            if let Root::Symbol(symbol) = found.root {
                *direct.entry(symbol).or_insert(true) &= tree.owner(found.node) == owner;
            }
        }
        let is_ready = |symbol: SymbolId| {
            let is_fixed = tree.scoping.symbol_scope_id(symbol) == tree.scoping.root_scope_id()
                && !tree.scoping.symbol_is_mutated(symbol);
            !is_fixed && tree.symbol_owner(symbol) == owner && tree.declaration(symbol).span().end <= self.span.start
        };
        let copied = direct.into_iter().filter(|&(symbol, is_direct)| is_direct && is_ready(symbol));
        let mut names: Vec<&str> = copied.map(|(symbol, _)| tree.scoping.symbol_name(symbol)).collect();
        names.sort_unstable();
        names
    }

    fn pieces(&self) -> Vec<(String, Option<usize>)> {
        if self.regions.is_empty() {
            return Vec::new();
        }
        let mut cuts: Vec<u32> = self.regions.iter().flat_map(|(span, _)| [span.start, span.end]).collect();
        cuts.extend([self.span.start, self.span.end]);
        cuts.sort_unstable();
        cuts.windows(2)
            .map(|cut| {
                (
                    hash("", &as_variables(self.tree, &self.uses.secrets, Span::new(cut[0], cut[1]))),
                    self.region_at(cut[0]),
                )
            })
            .collect()
    }

    fn finish(self, name: &str, nameless: String) -> Site {
        let Self { tree, span, .. } = self;
        let source = tree.source_spans[self.node.index()];
        let spot = |&(offset, node, what): &(u32, NodeId, &'static str)| Spot {
            what,
            at: tree.position(node),
            within: self.region_at(offset),
        };
        let is_called_parameter = |found: &Use| {
            let is_parameter = matches!(found.root, Root::Symbol(symbol) if matches!(tree.declaration(symbol), AstKind::FormalParameter(_)));
            found.call.is_some() && found.steps.is_empty() && is_parameter && !self.is_free(found.root)
        };
        let is_literal = matches!(tree.nodes.kind(self.node), AstKind::ObjectExpression(_));
        let is_own_this = |found: &Use| matches!(found.root, Root::Receiver("this", Some(owner)) if is_literal || tree.span(owner).end == span.end);
        let text = as_variables(tree, &self.uses.secrets, span);
        let without_password = without_passwords(&text);
        Site {
            kind: self.kind,
            hash: hash(name, without_password.as_deref().unwrap_or(&text)),
            with_password: without_password.is_some().then(|| hash(name, &text)),
            nameless,
            name: name.to_owned(),
            at: tree.position(self.node),
            range: (tree.source_lines.units(source.start), tree.source_lines.units(source.end)),
            uses_this: self.uses.within(span).iter().any(is_own_this),
            uses_super: self.uses.within(span).iter().any(|found| self.is_super(found)),
            sloppy: self.kind != SiteKind::Operation && !tree.is_strict(self.node),
            calls_argument: self.uses.within(span).iter().any(is_called_parameter),
            pieces: self.pieces(),
            spots: self.uses.spots_within(span).iter().map(spot).collect(),
            captures: self.captures,
            calls: self.calls,
        }
    }
}

/// A function's name counts, because code can read it.
fn hash(name: &str, text: &str) -> String {
    rmake_hash::bytes([name, text].join("\0").as_bytes()).to_string()
}
