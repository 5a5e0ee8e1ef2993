//! Bob Jenkins's SpookyHash V2, 128 bits.
//!
//! It is written out here because the `hashers` crate prints to standard output when it is fed in pieces.

const WORDS: usize = 12;
const BLOCK: usize = WORDS * 8;
/// Input shorter than this goes through a smaller function.
const SHORT: usize = 2 * BLOCK;
const FILLER: u64 = 0xdead_beef_dead_beef;

pub(super) struct Spooky {
    state: [u64; WORDS],
    /// Input that has not been mixed in yet.
    pending: Vec<u8>,
    long: bool,
}

impl Spooky {
    /// The algorithm has two seeds, and both are set to `seed`.
    pub fn new(seed: u64) -> Self {
        let state = std::array::from_fn(|i| if i % 3 == 2 { FILLER } else { seed });
        Self { state, pending: Vec::with_capacity(SHORT), long: false }
    }

    pub fn update(&mut self, data: &[u8]) {
        for piece in data.chunks(128 * BLOCK) {
            self.pending.extend_from_slice(piece);
            self.long |= self.pending.len() >= SHORT;
            if self.long {
                let (blocks, _) = self.pending.as_chunks::<BLOCK>();
                blocks.iter().for_each(|block| mix(&mut self.state, words(block)));
                self.pending.drain(..blocks.len() * BLOCK);
            }
        }
    }

    /// The two halves, each little-endian.
    pub fn finish(self) -> [u8; 16] {
        let (low, high) = if self.long { end(self.state, &self.pending) } else { short(self.state[0], &self.pending) };
        (u128::from(high) << 64 | u128::from(low)).to_le_bytes()
    }
}

/// Little-endian words, filled up with zeros.
fn words<const N: usize>(data: &[u8]) -> [u64; N] {
    let mut bytes = [[0; 8]; N];
    bytes.as_flattened_mut()[..data.len()].copy_from_slice(data);
    bytes.map(u64::from_le_bytes)
}

fn mix(s: &mut [u64; WORDS], data: [u64; WORDS]) {
    for (i, turn) in [11, 32, 43, 31, 17, 28, 39, 57, 55, 54, 22, 46].into_iter().enumerate() {
        let at = |offset: usize| (i + offset) % WORDS;
        s[i] = s[i].wrapping_add(data[i]);
        s[at(2)] ^= s[at(10)];
        s[at(11)] ^= s[i];
        s[i] = s[i].rotate_left(turn);
        s[at(11)] = s[at(11)].wrapping_add(s[at(1)]);
    }
}

fn end(mut s: [u64; WORDS], rest: &[u8]) -> (u64, u64) {
    let mut last: [u64; WORDS] = words(rest);
    last[WORDS - 1] |= (rest.len() as u64) << 56;
    s = std::array::from_fn(|i| s[i].wrapping_add(last[i]));
    for _ in 0..3 {
        for (i, turn) in [44, 15, 34, 21, 38, 33, 10, 13, 38, 53, 42, 54].into_iter().enumerate() {
            let at = |offset: usize| (i + offset) % WORDS;
            s[at(11)] = s[at(11)].wrapping_add(s[at(1)]);
            s[at(2)] ^= s[at(11)];
            s[at(1)] = s[at(1)].rotate_left(turn);
        }
    }
    (s[0], s[1])
}

fn short(seed: u64, data: &[u8]) -> (u64, u64) {
    let mut s = [seed, seed, FILLER, FILLER];
    let (pairs, rest) = data.as_chunks::<16>();
    for (i, pair) in pairs.iter().enumerate() {
        if i % 2 == 0 {
            add(&mut s[2..], words(pair));
            short_mix(&mut s);
        } else {
            add(&mut s[..2], words(pair));
        }
    }
    add(&mut s[2..], [0, (data.len() as u64) << 56]);
    add(&mut s[2..], if rest.is_empty() { [FILLER; 2] } else { words(rest) });
    for (i, turn) in [15, 52, 26, 51, 28, 9, 47, 54, 32, 25, 63].into_iter().enumerate() {
        let (from, to) = ((i + 2) % 4, (i + 3) % 4);
        s[to] ^= s[from];
        s[from] = s[from].rotate_left(turn);
        s[to] = s[to].wrapping_add(s[from]);
    }
    (s[0], s[1])
}

fn short_mix(s: &mut [u64; 4]) {
    for (i, turn) in [50, 52, 30, 41, 54, 48, 38, 37, 62, 34, 5, 36].into_iter().enumerate() {
        let turned = (i + 2) % 4;
        s[turned] = s[turned].rotate_left(turn).wrapping_add(s[(i + 3) % 4]);
        s[i % 4] ^= s[turned];
    }
}

fn add(state: &mut [u64], pair: [u64; 2]) {
    state.iter_mut().zip(pair).for_each(|(word, addend)| *word = word.wrapping_add(addend));
}
