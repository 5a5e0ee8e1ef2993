//! The secrets of this process.

use napi_derive::napi;

/// Notes the value of a secret variable.
#[napi(catch_unwind)]
pub fn add_secret(name: String, value: String) {
    rmake_engine::secrets::add(&name, &value);
}

/// The text with a label in the place of each secret.
#[napi(catch_unwind)]
pub fn mask_secrets(text: String) -> String {
    rmake_engine::secrets::mask(&text).into_owned()
}
