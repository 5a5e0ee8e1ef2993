/**
 * The first byte of each encoded value. The numbers are part of the store's format.
 *
 * An object is a header, which is enough to create it, and a body: its items, if it has any, and then its properties.
 * Properties are a shape's number (0 for none, and the next unused number is followed by the keys) and one value for
 * each key. Counts are unsigned LEB128, and all else is little-endian.
 */
export const Tag = {
  Undefined: 0,
  Null: 1,
  False: 2,
  True: 3,
  /** A 32-bit integer, as a count. */
  Positive: 4,
  Negative: 5,
  Float: 6,
  /** Its magnitude in hexadecimal, as a string. */
  BigInt: 7,
  NegativeBigInt: 8,
  /** A count of bytes, and UTF-8. */
  String: 9,
  /** A string with lone surrogates: a count of pieces, each a string or the number of a code unit. */
  Pieces: 10,
  /** An object met before, by its place in the order of headers. */
  Reference: 11,
  Object: 12,
  /** An object without a prototype. */
  Bare: 13,
  Array: 14,
  Map: 15,
  Set: 16,
  Date: 17,
  RegExp: 18,
  Url: 19,
  Error: 20,
  /** A place in `BINARY_TYPES`, a count of bytes, and the bytes. */
  Binary: 21,
  /** Binary data that overlaps other data: a type, a region's number (a new one has its bytes), an offset, a size. */
  View: 22,
  /** Before a header: a class's number, and for a new one its name and hash. */
  Instance: 23,
  /** Before a header: the body comes after the rest of the value, so that nesting needs no deep stack. */
  Later: 24,
  /** In a shape, before the key of a property that is not enumerable. */
  Hidden: 25,
  /** Ends an array's items at its first hole. Those after it are among its properties. */
  Hole: 26,
  /** What a `digest.custom` method returned. It is only ever hashed. */
  Custom: 27,
  /**
   * A value that a codec stands in for: the codec's number, and for a new one its name and hash; then its data, and
   * all the bodies that `Later` has put off, so that the data is whole when it is decoded.
   */
  Coded: 28,
  /** A string that holds a folder of the store: the folder's number, and a count of the pieces around it. */
  InStore: 29,
  /** This bit marks an integer below 128, held in the other seven. */
  Small: 128,
} as const;

/** The kinds of binary data, by their number in the format. */
export const BINARY_TYPES: readonly string[] = [
  "ArrayBuffer",
  "DataView",
  "Buffer",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int8Array",
  "Uint16Array",
  "Int16Array",
  "Uint32Array",
  "Int32Array",
  "Float16Array",
  "Float32Array",
  "Float64Array",
  "BigUint64Array",
  "BigInt64Array",
];

/** The kinds of error, by their number in the format. */
export const ERROR_TYPES: readonly string[] = [
  "Error",
  "AggregateError",
  "EvalError",
  "RangeError",
  "ReferenceError",
  "SyntaxError",
  "TypeError",
  "URIError",
];
