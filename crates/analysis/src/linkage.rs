//! Rewrites imports and exports. An imported name holds a getter, so `x` becomes `x()` and stays live.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::{NodeId, SymbolId};
use oxc::span::{GetSpan, Span};
use rustc_hash::FxHashMap;

use crate::edits::Edits;
use crate::module::{Fault, Import, Links, Request, RequestKind};
use crate::tree::{Tree, quote, string_value};

/// The variable of a default export that has no name.
pub const DEFAULT: &str = "$r_default";

pub struct Linkage<'t, 'a> {
    tree: Tree<'t, 'a>,
    pub links: Links,
    /// The index in `links.imports` of each imported name.
    pub imported: FxHashMap<SymbolId, usize>,
    /// The request of each literal `import()` and `require()`.
    pub requested: FxHashMap<NodeId, usize>,
    import_names: Vec<&'a str>,
    export_names: Vec<&'a str>,
    has_unnamed_function: bool,
}

impl<'t, 'a> Linkage<'t, 'a> {
    /// Reads the module's links and removes their syntax.
    pub fn new(tree: Tree<'t, 'a>, edits: &mut Edits) -> Self {
        let (links, imported, requested, import_names, export_names, has_unnamed_function) = Default::default();
        let mut linkage = Self { tree, links, imported, requested, import_names, export_names, has_unnamed_function };
        for node in tree.nodes.iter() {
            linkage.read_request(node.id(), edits);
        }
        for statement in &tree.nodes.program().body {
            linkage.read_export(statement, edits);
        }
        linkage
    }

    /// Hands the loader the exports' getters and a way to set the imports', then waits to be evaluated.
    pub fn prologue(&self) -> String {
        let getters: Vec<String> = self.export_names.iter().map(|name| format!("()=>{name}")).collect();
        let names = self.import_names.join(",");
        let mut declaration = if names.is_empty() { String::new() } else { format!("var {names};") };
        if self.has_unnamed_function {
            declaration += &format!("({{}}).constructor.defineProperty({DEFAULT},\"name\",{{value:\"default\"}});");
        }
        format!("{declaration}$r_link([{}],$r_v=>{{[{names}]=$r_v}});yield;", getters.join(","))
    }

    fn read_request(&mut self, node: NodeId, edits: &mut Edits) {
        match self.tree.nodes.kind(node) {
            AstKind::ImportDeclaration(import) => {
                self.read_import(node, import);
                edits.replace(import.span, "");
            }
            AstKind::ExportFromDeclaration(export) => {
                let request = self.request(node, export.source.value.as_str(), RequestKind::Static);
                for specifier in &export.specifiers {
                    self.reexport(node, &specifier.exported, request, specifier.local.name().as_str());
                }
                edits.replace(export.span, "");
            }
            AstKind::ExportAllDeclaration(export) => {
                let request = self.request(node, export.source.value.as_str(), RequestKind::Static);
                match &export.exported {
                    Some(name) => self.reexport(node, name, request, "*"),
                    None => self.links.stars.push(request),
                }
                edits.replace(export.span, "");
            }
            AstKind::ImportExpression(import) => self.read_call(node, Some(&import.source), RequestKind::Dynamic),
            AstKind::CallExpression(call) => self.read_call(node, self.tree.required(call), RequestKind::Require),
            _ => {}
        }
    }

    fn read_call(&mut self, node: NodeId, argument: Option<&Expression<'a>>, kind: RequestKind) {
        if let Some(specifier) = argument.and_then(string_value) {
            let request = self.request(node, specifier, kind);
            self.requested.insert(node, request);
        }
    }

    fn read_import(&mut self, node: NodeId, import: &ImportDeclaration<'a>) {
        let request = self.request(node, import.source.value.as_str(), RequestKind::Static);
        for specifier in import.specifiers.iter().flatten() {
            let name = match specifier {
                ImportDeclarationSpecifier::ImportSpecifier(named) => named.imported.name().as_str(),
                ImportDeclarationSpecifier::ImportDefaultSpecifier(_) => "default",
                ImportDeclarationSpecifier::ImportNamespaceSpecifier(_) => "*",
            };
            let symbol = specifier.local().symbol_id();
            let at = self.tree.position(self.tree.scoping.symbol_declaration(symbol));
            self.imported.insert(symbol, self.links.imports.len());
            self.import_names.push(specifier.local().name.as_str());
            self.links.imports.push(Import { request, name: name.to_owned(), at });
        }
    }

    fn request(&mut self, node: NodeId, specifier: &str, kind: RequestKind) -> usize {
        let (deferred, at) = (self.tree.owner(node).is_some(), self.tree.position(node));
        self.links.requests.push(Request { specifier: specifier.to_owned(), kind, deferred, at });
        self.links.requests.len() - 1
    }

    fn reexport(&mut self, node: NodeId, exported: &ModuleExportName, request: usize, name: &str) {
        let import = Import { request, name: name.to_owned(), at: self.tree.position(node) };
        self.links.reexports.push((exported.name().to_string(), import));
    }

    fn export(&mut self, exported: &str, local: &'a str) {
        self.links.exports.push(exported.to_owned());
        self.export_names.push(local);
    }

    fn read_export(&mut self, statement: &Statement<'a>, edits: &mut Edits) {
        match statement {
            Statement::ExportDeclaration(export) => {
                for name in declared_names(&export.declaration) {
                    self.export(name, name);
                }
                edits.replace(Span::new(export.span.start, export.declaration.span().start), "");
            }
            Statement::ExportNamedDeclaration(export) => {
                export.specifiers.iter().for_each(|specifier| self.read_specifier(specifier));
                edits.replace(export.span, "");
            }
            Statement::ExportDefaultDeclaration(export) => self.read_default(export, edits),
            _ => {}
        }
    }

    fn read_specifier(&mut self, specifier: &ExportSpecifier<'a>) {
        let ModuleExportName::IdentifierReference(local) = &specifier.local else { return };
        let Some(symbol) = self.tree.symbol(local) else { return };
        let exported = specifier.exported.name();
        match self.imported.get(&symbol) {
            Some(&index) => self.links.reexports.push((exported.to_string(), self.links.imports[index].clone())),
            None => self.export(&exported, local.name.as_str()),
        }
    }

    fn read_default(&mut self, export: &ExportDefaultDeclaration<'a>, edits: &mut Edits) {
        use ExportDefaultDeclarationKind::{ClassDeclaration, FunctionDeclaration};
        let id = match &export.declaration {
            FunctionDeclaration(function) => function.id.as_ref(),
            ClassDeclaration(class) => class.id.as_ref(),
            _ => None,
        };
        let keywords = Span::sized(export.span.start, "export default".len() as u32);
        self.export("default", id.map_or(DEFAULT, |id| id.name.as_str()));
        let is_declared = id.is_some() || matches!(export.declaration, FunctionDeclaration(_));
        edits.replace(keywords, if is_declared { String::new() } else { format!("const {DEFAULT}=") });
        match &export.declaration {
            // It stays a declaration, so that a module in a cycle can call it early.
            FunctionDeclaration(function) if id.is_none() => {
                edits.insert(function.params.span.start, format!(" {DEFAULT}"));
                self.has_unnamed_function = true;
            }
            ClassDeclaration(class) if id.is_none() => edits.wrap(class.span, "{default:", "}.default;"),
            _ => {}
        }
    }

    /// Rewrites a use of an imported name, of `import()` or of `import.meta`.
    pub fn rewrite(&self, node: NodeId, edits: &mut Edits) -> Result<(), Fault> {
        match self.tree.nodes.kind(node) {
            AstKind::IdentifierReference(identifier) => return self.rewrite_name(node, identifier, edits),
            AstKind::ImportMeta(meta) => edits.replace(meta.span, "$r_meta"),
            AstKind::ImportExpression(import) => edits.replace(Span::sized(import.span.start, 6), "$r_import"),
            _ => {}
        }
        Ok(())
    }

    fn rewrite_name(&self, node: NodeId, identifier: &IdentifierReference, edits: &mut Edits) -> Result<(), Fault> {
        let reference = self.tree.scoping.get_reference(identifier.reference_id());
        if !reference.symbol_id().is_some_and(|symbol| self.imported.contains_key(&symbol)) {
            return Ok(());
        }
        let name = identifier.name;
        if reference.is_write() {
            let hint = "Change it through a function of the module that exports it.";
            return Err(Fault::new(format!("Cannot assign to the import `{name}`"), hint, self.tree.position(node)));
        }
        match self.tree.nodes.parent_kind(node) {
            AstKind::ExportSpecifier(_) => {}
            AstKind::ObjectProperty(property) if property.shorthand => {
                edits.wrap(identifier.span, format!("{name}:"), "()")
            }
            _ => edits.wrap(identifier.span, "(", format!("({}))", self.wanted_keys(identifier))),
        }
        Ok(())
    }

    /// The properties that a use of a default import reads, as arguments for its getter. The default of a CommonJS module
    /// has two readings, and they choose between them.
    pub fn wanted_keys(&self, identifier: &IdentifierReference) -> String {
        let import = self.tree.symbol(identifier).and_then(|symbol| self.imported.get(&symbol));
        if import.is_none_or(|&index| self.links.imports[index].name != "default") {
            return String::new();
        }
        match self.tree.nodes.parent_kind(identifier.node_id.get()) {
            AstKind::StaticMemberExpression(member) => quote(&member.property.name),
            AstKind::ComputedMemberExpression(member) => {
                string_value(&member.expression).map(quote).unwrap_or_default()
            }
            AstKind::VariableDeclarator(VariableDeclarator { id: BindingPattern::ObjectPattern(pattern), .. }) => {
                let keys = pattern.properties.iter().filter_map(|property| property.key.static_name());
                keys.map(|key| quote(&key)).collect::<Vec<_>>().join(",")
            }
            _ => String::new(),
        }
    }
}

pub fn declared_names<'a>(declaration: &Declaration<'a>) -> Vec<&'a str> {
    match declaration {
        Declaration::VariableDeclaration(variables) => {
            let bindings = variables.declarations.iter().flat_map(|declarator| declarator.id.get_binding_identifiers());
            bindings.map(|binding| binding.name.as_str()).collect()
        }
        _ => declaration.id().map(|id| id.name.as_str()).into_iter().collect(),
    }
}
