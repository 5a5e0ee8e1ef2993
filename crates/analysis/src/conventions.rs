//! What the name of a package's function says about whether a call changes anything.

use crate::globals::is_everyday_method;

/// Methods whose name says that they only look at their object: `get`, `isReady`, `toJSON`, `safeParse`.
pub fn is_query_method(name: &str) -> bool {
    const WORDS: [&str; 31] = [
        "get", "is", "has", "to", "as", "all", "find", "count", "num", "size", "keys", "values", "entries", "list",
        "read", "format", "parse", "safe", "validate", "test", "match", "compare", "encode", "decode", "render",
        "predict", "resolve", "resolved", "query", "select", "fetch",
    ];
    is_everyday_method(name) || WORDS.contains(&first_word(name))
}

/// Functions whose name says that they may set their package up: `use`, `setDefaultOptions`, `formatDefaultLocale`.
pub fn is_set_up(name: &str) -> bool {
    const WORDS: [&str; 15] = [
        "set",
        "setup",
        "config",
        "configure",
        "init",
        "initialize",
        "register",
        "use",
        "extend",
        "mixin",
        "install",
        "locale",
        "enable",
        "disable",
        "seed",
    ];
    WORDS.contains(&first_word(name)) || name.ends_with("DefaultLocale") || name == "updateLocale"
}

/// The names under which utility packages work on their arguments: `_.defaults(options, …)`, `_.forEach(rows, …)`.
pub fn is_utility(name: &str) -> bool {
    const NAMES: [&str; 20] = [
        "assign",
        "assignIn",
        "defaults",
        "defaultsDeep",
        "extend",
        "merge",
        "mergeWith",
        "set",
        "update",
        "each",
        "forEach",
        "forIn",
        "forOwn",
        "times",
        "map",
        "fill",
        "pull",
        "remove",
        "reverse",
        "shuffle",
    ];
    NAMES.contains(&name)
}

/// Whether the function that `maker` gives is, by that name, one whose calls do not change its later results.
pub fn makes_pure_function(maker: &str) -> bool {
    let maker = maker.to_ascii_lowercase();
    let words = ["format", "parse", "memoi", "compile", "template", "interpolate", "scale"];
    words.iter().any(|word| maker.contains(word)) && !maker.contains("ordinal")
}

fn first_word(name: &str) -> &str {
    name.split(|letter: char| !letter.is_ascii_lowercase()).next().unwrap_or_default()
}

/// Methods of loggers. What a plan logs as it loads is no part of a logger's state.
pub fn is_logging_method(name: &str) -> bool {
    matches!(name, "log" | "print" | "trace" | "debug" | "verbose" | "info" | "warn" | "error" | "fatal")
}
