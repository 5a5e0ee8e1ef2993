//! Which of a target's output files each item of its array depends on.
//!
//! An item mentions an output if its bytes hold the end of that output's path, from any folder on. It depends on those
//! that it mentions, and on those that no item clearly does, since any member may then read them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use aho_corasick::{AhoCorasick, Match};
use rmake_hash::Hash;
use rmake_store::Fact;
use rustc_hash::FxHashSet;

use crate::mix::Mix;

/// In the encoding of values, a string is this byte, its length, and its text.
const STRING_TAG: u8 = 9;

/// For each item, the hash of the outputs that it depends on, if there are any.
pub fn outputs_of_items(items: &[&[u8]], outputs: &[Fact]) -> Vec<Option<Hash>> {
    let mut by_ending = BTreeMap::<&str, Vec<&Fact>>::new();
    for output in outputs {
        endings(&output.name).for_each(|ending| by_ending.entry(ending).or_default().push(output));
    }
    let hashes: Vec<_> = by_ending.values().map(|outputs| hash_of(outputs)).collect();
    let finder = AhoCorasick::new(by_ending.keys()).ok();
    let mut is_clear = vec![false; hashes.len()];
    let mut mentioned = |item: &[u8]| -> Vec<Hash> {
        let found = finder.iter().flat_map(|finder| mentions(finder, item));
        let noted = found.inspect(|found| is_clear[found.pattern()] |= stands_alone(item, found));
        noted.map(|found| hashes[found.pattern()]).collect()
    };
    let own: Vec<_> = items.iter().map(|item| mentioned(item)).collect();
    let clear: FxHashSet<_> = by_ending.keys().zip(is_clear).filter_map(|(ending, is)| is.then_some(*ending)).collect();
    let unclaimed: Vec<_> =
        outputs.iter().filter(|output| !endings(&output.name).any(|ending| clear.contains(ending))).collect();
    let common = (!unclaimed.is_empty()).then(|| hash_of(&unclaimed));
    let mixed = |own: Vec<Hash>| own.into_iter().chain(common).reduce(|a, b| Mix::default().hash(a).hash(b).finish());
    own.into_iter().map(mixed).collect()
}

/// `a/b/c`, `b/c` and `c`.
fn endings(path: &str) -> impl Iterator<Item = &str> {
    let tails = path.match_indices('/').map(|(at, _)| &path[at + 1..]);
    std::iter::once(path).chain(tails).filter(|ending| !matches!(*ending, "" | "."))
}

fn hash_of(outputs: &[&Fact]) -> Hash {
    let mut mix = Mix::default();
    outputs.iter().for_each(|output| _ = mix.text(&output.name).hash(output.hash));
    mix.finish()
}

/// The matches that are not just a part of a longer one that stands alone, as `1.txt` is of `11.txt`.
fn mentions(finder: &AhoCorasick, item: &[u8]) -> Vec<Match> {
    let mut matches: Vec<_> = finder.find_overlapping_iter(item).collect();
    matches.sort_by_key(|found| (found.start(), Reverse(found.end())));
    let mut covered = 0;
    matches.retain(|found| {
        let is_new = found.end() > covered;
        if is_new && stands_alone(item, found) {
            covered = found.end();
        }
        is_new
    });
    matches
}

/// Whether the bytes on both sides cannot be more of a file's name.
fn stands_alone(item: &[u8], found: &Match) -> bool {
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    let begins = match item[..found.start()] {
        [] | [.., STRING_TAG, _] => true,
        [.., last] => last.is_ascii() && !is_in_name(last),
    };
    begins && item.get(found.end()).is_none_or(|&next| !is_in_name(next))
}
