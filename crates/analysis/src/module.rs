//! What analysis tells the loader. `ts/loader/analysis.ts` describes the same JSON.

use serde::Serialize;

/// A line and a column in UTF-16 units, both from 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Position(pub u32, pub u32);

/// Why a file cannot be loaded.
#[derive(Debug, Clone, Serialize)]
pub struct Fault {
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    pub at: Position,
}

impl Fault {
    pub(crate) fn new(message: impl Into<String>, hint: &str, at: Position) -> Self {
        Self { message: message.into(), hint: (!hint.is_empty()).then(|| hint.to_owned()), at }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Module,
    /// A module with a top-level `await`.
    Async,
    CommonJs,
    Json,
}

/// A file, ready to evaluate.
#[derive(Debug, Default, Serialize)]
pub struct Module {
    pub format: Format,
    pub code: String,
    pub source: String,
    /// The JSON of the options that it was compiled with, for compiling it again.
    pub dialect: String,
    #[serde(flatten)]
    pub links: Links,
    pub sites: Vec<Site>,
    /// The variables that it names in calls of `secret`.
    pub secrets: Vec<String>,
}

#[derive(Debug, Default, Serialize)]
pub struct Links {
    pub requests: Vec<Request>,
    /// In the order in which the code takes their getters.
    pub imports: Vec<Import>,
    /// In the order in which the code gives their getters.
    pub exports: Vec<String>,
    pub reexports: Vec<(String, Import)>,
    /// The requests of `export *`.
    pub stars: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RequestKind {
    Static,
    Dynamic,
    Require,
}

#[derive(Debug, Serialize)]
pub struct Request {
    pub specifier: String,
    pub kind: RequestKind,
    /// Whether a function makes it, perhaps after the plan has loaded.
    pub deferred: bool,
    pub at: Position,
}

#[derive(Debug, Clone, Serialize)]
pub struct Import {
    pub request: usize,
    /// `*` for the namespace.
    pub name: String,
    pub at: Position,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SiteKind {
    /// An arrow function or a method: it has no `prototype`.
    Arrow,
    Function,
    Class,
    /// An expression that may make or change an opaque object.
    Operation,
}

/// A piece of code with a hash of its own.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Site {
    pub kind: SiteKind,
    pub hash: String,
    /// The hash with the passwords of its URLs, if it leaves any out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub with_password: Option<String>,
    /// Its hash without names, and how it uses its free variables: see `nameless`.
    pub nameless: String,
    pub name: String,
    pub at: Position,
    /// Its text in the source, in UTF-16 units.
    pub range: (u32, u32),
    pub captures: Vec<Capture>,
    #[serde(skip_serializing_if = "is_false")]
    pub uses_this: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub uses_super: bool,
    /// Whether it stands in code that is not strict, where the same text can mean something else.
    #[serde(skip_serializing_if = "is_false")]
    pub sloppy: bool,
    /// Whether it calls one of its own parameters.
    #[serde(skip_serializing_if = "is_false")]
    pub calls_argument: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<Call>,
    /// The hashes of its text cut at the arguments of `calls`, each with the call that it lies within.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pieces: Vec<(String, Option<usize>)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub spots: Vec<Spot>,
}

/// A free variable and the properties read from it.
#[derive(Debug, Default, Serialize)]
pub struct Capture {
    /// The variable's name, then the path after each key.
    pub labels: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub keys: Vec<Key>,
    /// What to ask the site's reader for. A literal `import()` or `require()` has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub import: Option<usize>,
    /// Where it is used, if the module does not declare it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub global: Option<Position>,
    /// Whether `typeof` tests it, so that it may be missing.
    #[serde(skip_serializing_if = "is_false")]
    pub probed: bool,
    /// Whether the site assigns to it.
    #[serde(skip_serializing_if = "is_false")]
    pub assigned: bool,
    /// Whether it starts at a variable that some function assigns to.
    #[serde(skip_serializing_if = "is_false")]
    pub mutable: bool,
    /// Whether the last key names a method that is called.
    #[serde(skip_serializing_if = "is_false")]
    pub called: bool,
    /// Whether every use is one of the site's `calls`.
    #[serde(skip_serializing_if = "is_false")]
    pub listed: bool,
    /// The calls in whose arguments it is used, unless it is also used outside all of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<Vec<usize>>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Key {
    Name(String),
    Computed(Formula),
}

/// An expression without effects, which the reader evaluates from the values of earlier captures.
#[derive(Debug, Default, Serialize)]
pub struct Formula {
    pub slot: usize,
    /// Captures that must be primitives.
    pub operands: Vec<usize>,
    /// Captures that must be pure functions.
    pub callees: Vec<usize>,
}

/// A call that may prove to be `fileIn`, `fileOut`, `ignore` or `noDeps` once its callee has a value.
#[derive(Debug, Serialize)]
pub struct Call {
    pub callee: usize,
    pub at: Position,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<Formula>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<usize>,
}

/// Code that analysis cannot see through.
#[derive(Debug, Serialize)]
pub struct Spot {
    pub what: &'static str,
    pub at: Position,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<usize>,
}

fn is_false(value: &bool) -> bool {
    !value
}
