//! Reads project source: strips types, finds each function's free names and hashes its code.
