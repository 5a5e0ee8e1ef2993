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

/// The methods of arrays that give a new array, and the others that leave theirs as it is.
pub const ARRAY_MAKERS: [&str; 7] = ["map", "filter", "flatMap", "flat", "slice", "toSorted", "toReversed"];
pub const ARRAY_READERS: [&str; 8] = ["reduce", "forEach", "find", "findIndex", "some", "every", "includes", "join"];

/// Methods of arrays, strings and collections. What they give is no new target, so a constant need not name it.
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
