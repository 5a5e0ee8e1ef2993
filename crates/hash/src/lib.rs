//! Hashes bytes, files, folders and URLs.
