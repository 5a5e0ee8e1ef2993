//! What is known about the language's own names.

/// Globals whose calls give primitives or objects that can be hashed, and that are never the project's.
pub fn is_transparent(name: &str) -> bool {
    matches!(
        name,
        "undefined"
            | "NaN"
            | "Infinity"
            | "Math"
            | "JSON"
            | "Object"
            | "Array"
            | "Number"
            | "String"
            | "Boolean"
            | "BigInt"
            | "Symbol"
            | "Date"
            | "RegExp"
            | "Map"
            | "Set"
            | "URL"
            | "Error"
            | "TypeError"
            | "RangeError"
            | "Buffer"
            | "ArrayBuffer"
            | "DataView"
            | "Int8Array"
            | "Uint8Array"
            | "Uint8ClampedArray"
            | "Int16Array"
            | "Uint16Array"
            | "Int32Array"
            | "Uint32Array"
            | "Float32Array"
            | "Float64Array"
            | "BigInt64Array"
            | "BigUint64Array"
            | "parseInt"
            | "parseFloat"
            | "isNaN"
            | "isFinite"
            | "structuredClone"
            | "console"
    )
}

/// Methods of arrays, strings and collections: too common in hot loops to record what they return.
pub fn is_everyday_method(name: &str) -> bool {
    matches!(
        name,
        "map"
            | "filter"
            | "reduce"
            | "flatMap"
            | "flat"
            | "slice"
            | "subarray"
            | "concat"
            | "join"
            | "split"
            | "sort"
            | "toSorted"
            | "reverse"
            | "fill"
            | "push"
            | "pop"
            | "shift"
            | "unshift"
            | "at"
            | "find"
            | "findIndex"
            | "indexOf"
            | "includes"
            | "some"
            | "every"
            | "forEach"
            | "has"
            | "trim"
            | "toFixed"
            | "toString"
            | "charCodeAt"
            | "bind"
    )
}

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

fn first_word(name: &str) -> &str {
    name.split(|letter: char| !letter.is_ascii_lowercase()).next().unwrap_or_default()
}

/// Methods of loggers. What a plan logs as it loads is no part of a logger's state.
pub fn is_logging_method(name: &str) -> bool {
    matches!(name, "log" | "print" | "trace" | "debug" | "verbose" | "info" | "warn" | "error" | "fatal")
}
