//! Rewrites the language's decorators and `accessor` fields, which Node cannot run yet. A class's hash is of its own text.
//!
//! A class with any becomes `(($r_d,C)=>($r_d.onClass([…]),class{…},C))($r_decorators("C"))`, where `$r_d` is the state
//! of one evaluation of the class; `ts/loader/syntax/decorators.ts` has it. A member's decorators stay where they are, as
//! the computed key of a method that is removed again, so that they are evaluated in their turn.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::edits::Edits;
use crate::functions::given_name;
use crate::tree::{Tree, quote};

/// A method, a field or an accessor.
struct Member<'t, 'a> {
    span: Span,
    decorators: &'t [Decorator<'a>],
    key: &'t PropertyKey<'a>,
    is_computed: bool,
    is_static: bool,
    kind: &'static str,
    value: Option<Span>,
}

fn member<'t, 'a>(element: &'t ClassElement<'a>) -> Option<Member<'t, 'a>> {
    let (decorators, kind, value) = match element {
        ClassElement::MethodDefinition(method) => match method.kind {
            MethodDefinitionKind::Get => (&method.decorators, "getter", None),
            MethodDefinitionKind::Set => (&method.decorators, "setter", None),
            _ => (&method.decorators, "method", None),
        },
        ClassElement::PropertyDefinition(field) => (&field.decorators, "field", field.value.as_ref()),
        ClassElement::AccessorProperty(field) => (&field.decorators, "accessor", field.value.as_ref()),
        _ => return None,
    };
    let (span, key, value) = (element.span(), element.property_key()?, value.map(GetSpan::span));
    let (is_computed, is_static) = (element.computed(), element.r#static());
    (kind == "accessor" || !decorators.is_empty()).then_some(Member {
        span,
        decorators,
        key,
        is_computed,
        is_static,
        kind,
        value,
    })
}

/// The private field that holds the value of an `accessor`.
pub fn storage(accessor: Span) -> String {
    format!("#$r_a{}", accessor.start)
}

/// Where a parameter still has a decorator once TypeScript's older ones have been rewritten.
pub fn on_parameter(program: &Program) -> Option<u32> {
    struct Finder(Option<u32>);
    impl<'a> Visit<'a> for Finder {
        fn visit_formal_parameter(&mut self, parameter: &FormalParameter<'a>) {
            self.0 = self.0.or(parameter.decorators.first().map(|decorator| decorator.span.start));
            walk::walk_formal_parameter(self, parameter);
        }
    }
    let mut finder = Finder(None);
    if program.source_text.contains('@') {
        finder.visit_program(program);
    }
    finder.0
}

/// Call it after the class has been tagged, so that the tag sees the members as they were written.
pub fn lower(tree: Tree, node: NodeId, edits: &mut Edits) {
    let AstKind::Class(class) = tree.nodes.kind(node) else { return };
    let members: Vec<_> = class.body.body.iter().filter_map(member).collect();
    if members.is_empty() && class.decorators.is_empty() {
        return;
    }
    let own_name = class.id.as_ref().map(|id| id.name.as_str());
    let name = own_name.map(str::to_owned).or_else(|| given_name(tree, node)).unwrap_or_default();
    let binding = own_name.unwrap_or("$r_c");
    let is_declared = class.is_declaration() && own_name.is_some();
    let (open, close) = if is_declared { (format!(" let {binding}="), ";") } else { (String::new(), "") };
    let close = format!(",$r_d.finish()))($r_decorators({}))){close}", quote(&name));
    edits.wrap(class.span, format!("{open}((($r_d,{binding})=>("), close);
    list(&class.decorators, "$r_d.onClass(", "),", edits);
    if let Some(id) = &class.id {
        edits.replace(id.span, "");
    }
    let starts = members.iter().any(|each| !each.is_static && !matches!(each.kind, "field" | "accessor"));
    let start = if starts { "#$r_start=$r_d.start(this);" } else { "" };
    edits.insert(class.body.span.start + 1, format!("static{{{binding}=$r_d.apply(this)}}{start}"));
    for (index, each) in members.iter().enumerate() {
        each.lower(tree, index, edits);
    }
}

/// Turns `@a @b` into `[(a),(b)]`, between `open` and `close`.
fn list(decorators: &[Decorator], open: &str, close: &str, edits: &mut Edits) {
    for (at, decorator) in decorators.iter().enumerate() {
        edits
            .replace(Span::sized(decorator.span.start, 1), if at == 0 { format!("{open}[(") } else { ",(".to_owned() });
        edits.wrap(decorator.span, "", if at + 1 == decorators.len() { format!(")]{close}") } else { ")".to_owned() });
    }
}

impl Member<'_, '_> {
    fn lower(&self, tree: Tree, index: usize, edits: &mut Edits) {
        let private = self.key.private_name().map(|name| format!("#{name}"));
        let name = private.clone().or_else(|| self.key.static_name().filter(|_| !self.is_computed).map(String::from));
        let access =
            private.as_ref().map(|name| format!(",{{has:o=>{name} in o,get:o=>o.{name},set:(o,v)=>{{o.{name}=v}}}}"));
        let about =
            format!("{index},\"{}\",{},{}", self.kind, self.is_static, name.as_deref().map_or("null".into(), quote));
        list(
            self.decorators,
            &format!("static[$r_d.onMember({about},"),
            &format!("{})](){{}}", access.unwrap_or_default()),
            edits,
        );
        if self.is_computed {
            edits.wrap(self.key.span(), format!("$r_d.key({index},("), "))");
        }
        let is_hidden = private.is_some() && !self.decorators.is_empty();
        match self.kind {
            "field" => self.initialise(index, edits),
            "accessor" => self.accessor(tree, index, private.filter(|_| is_hidden), edits),
            _ if is_hidden => {
                // A private method cannot be replaced, so it is defined under a symbol, and its name leads there.
                edits.replace(self.key.span(), format!("[$r_d.hide({index})]"));
                edits.wrap(self.span, "", self.forward(index, &private.unwrap_or_default()));
            }
            _ => {}
        }
    }

    fn modifier(&self) -> &'static str {
        if self.is_static { "static " } else { "" }
    }

    /// The private members that lead to the decorated ones.
    fn forward(&self, index: usize, name: &str) -> String {
        let modifier = self.modifier();
        let get = format!("{modifier}get {name}(){{return $r_d.get({index},this)}}");
        let set = format!("{modifier}set {name}(v){{$r_d.set({index},this,v)}}");
        match self.kind {
            "setter" => set,
            "accessor" => get + &set,
            _ => get,
        }
    }

    fn initialise(&self, index: usize, edits: &mut Edits) {
        if self.decorators.is_empty() {
            return;
        }
        let after = format!(";{}#$r_e{index}=$r_d.initialised({index},this)", self.modifier());
        match self.value {
            Some(value) => edits.wrap(value, format!("$r_d.initial({index},this,("), format!(")){after}")),
            None => edits.insert(self.key_end(), format!("=$r_d.initial({index},this){after}")),
        }
    }

    fn key_end(&self) -> u32 {
        self.key.span().end + u32::from(self.is_computed)
    }

    fn accessor(&self, tree: Tree, index: usize, hidden: Option<String>, edits: &mut Edits) {
        let (modifier, storage, key) = (self.modifier(), storage(self.span), self.key.span());
        let start = self.decorators.last().map_or(self.span.start, |last| last.span.end);
        edits.replace(Span::new(start, key.start - u32::from(self.is_computed)), format!("{modifier}get "));
        let again = match &hidden {
            Some(_) => format!("[$r_d.hide({index})]"),
            None if self.is_computed => format!("[$r_d.key({index})]"),
            None => tree.slice(key).to_owned(),
        };
        if hidden.is_some() {
            edits.replace(key, again.clone());
        }
        let forward = hidden.map(|name| self.forward(index, &name)).unwrap_or_default();
        let setter = format!("{modifier}set {again}(v){{this.{storage}=v}}");
        edits.insert(self.key_end(), format!("(){{return this.{storage}}}{setter}{forward}{modifier}{storage}"));
        self.initialise(index, edits);
    }
}
