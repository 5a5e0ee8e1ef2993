//! What a remote needs from the place that holds it.

use std::io::Read;
use std::time::SystemTime;

use crate::Result;

/// Named bytes. A key is a name, or a folder and a name with `/` between them.
pub(crate) trait Objects: Send + Sync {
    /// The bytes from `offset` on, or `None` if there is no such object.
    fn get(&self, key: &str, offset: u64) -> Result<Option<Box<dyn Read>>>;

    /// An object's size, or `None` if there is no such object.
    fn size(&self, key: &str) -> Result<Option<u64>>;

    /// Writes the `size` bytes that `fill` gives, piece by piece. The object appears whole, and not if `fill` fails.
    fn put(&self, key: &str, size: u64, fill: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()>;

    fn list(&self, folder: &str) -> Result<Vec<Listed>>;

    /// Removing what is not there is no error.
    fn delete(&self, key: &str) -> Result<()>;

    /// Makes the place if that is rmake's to make.
    fn create(&self) -> Result<()> {
        Ok(())
    }

    fn put_bytes(&self, key: &str, mut bytes: &[u8]) -> Result<()> {
        self.put(key, bytes.len() as u64, &mut |piece| {
            piece.copy_from_slice(bytes.split_off(..piece.len()).expect("no more is asked for than the size"));
            Ok(())
        })
    }
}

/// An object in a folder.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub name: String,
    pub size: u64,
    /// By the server's clock.
    pub modified: SystemTime,
}
