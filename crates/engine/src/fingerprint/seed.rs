//! Each target's seed. `ts/worker/random.ts` has the same function, for scripts that run without the engine.

/// FNV-1a of `<root>:<name>` in UTF-16, then MurmurHash3's finaliser, since similar names must give unrelated seeds.
pub fn seed_of(root: i64, name: &str) -> u32 {
    let prefix = format!("{root}:");
    let units = prefix.encode_utf16().chain(name.encode_utf16());
    let mut hash = units.fold(0x811c_9dc5u32, |hash, unit| (hash ^ u32::from(unit)).wrapping_mul(0x0100_0193));
    hash = (hash ^ hash >> 16).wrapping_mul(0x85eb_ca6b);
    hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
    hash ^ hash >> 16
}
