//! Digests of bytes and files.
