//! Digests of bytes and files.

use napi::bindgen_prelude::{BigInt, Uint8Array};
use napi::{Error, Result};
use napi_derive::napi;
use rmake_hash::Hasher;
use rmake_hash::digest::Recipe;

/// The options of `rmake/digest` that the core applies.
#[napi(object)]
pub struct DigestRecipe {
    pub algo: String,
    pub seed: BigInt,
    pub skip: f64,
    pub length: Option<f64>,
}

impl DigestRecipe {
    /// Its errors are plain text, since they go straight to the caller of `digest`.
    fn checked(&self) -> Result<Recipe> {
        let (negative, magnitude, exact) = self.seed.get_u64();
        let seed = if exact && !negative { magnitude.into() } else { -1 };
        let recipe = Recipe::new(&self.algo, seed).map_err(|error| Error::from_reason(error.to_string()))?;
        Ok(recipe.within(self.skip as u64, self.length.map(|length| length as u64)))
    }
}

/// The XXH3-128 of the bytes, as 32 hex digits.
#[napi(catch_unwind)]
pub fn hash_bytes(bytes: &[u8]) -> String {
    rmake_hash::bytes(bytes).to_string()
}

/// The XXH3-128 of the chunks joined, as 32 hex digits.
#[napi(catch_unwind)]
pub fn hash_chunks(chunks: Vec<Uint8Array>) -> String {
    let mut hasher = Hasher::new();
    chunks.iter().for_each(|chunk| hasher.update(chunk));
    hasher.finish().to_string()
}

/// The digest of the chunks joined, in hexadecimal.
#[napi(catch_unwind)]
pub fn digest_chunks(chunks: Vec<Uint8Array>, recipe: DigestRecipe) -> Result<String> {
    Ok(recipe.checked()?.chunks(chunks.iter().map(|chunk| &chunk[..])))
}

/// The digest of each item, in parallel.
#[napi(catch_unwind)]
pub fn digest_many(items: Vec<Uint8Array>, recipe: DigestRecipe) -> Result<Vec<String>> {
    let items: Vec<&[u8]> = items.iter().map(|item| &item[..]).collect();
    Ok(recipe.checked()?.each(&items))
}

/// The digest of each file, in parallel.
#[napi(catch_unwind)]
pub fn digest_files(paths: Vec<String>, recipe: DigestRecipe) -> Result<Vec<String>> {
    recipe.checked()?.files(&paths).map_err(|error| Error::from_reason(format!("Cannot hash {error}")))
}
