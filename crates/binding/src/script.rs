//! Outlines of scripts and report chunks.
