//! Bytes that can be read back only while the conditions under which they were made still hold.
//!
//! What was made from variables and settings may hold their secrets, so it is enciphered with a key made of them.
//! The form is a checksum of the rest, then postcard of the conditions, a test of the key, and the enciphered bytes.

use std::collections::BTreeMap;

use crate::Conditions;

type Environment = BTreeMap<String, String>;

const CHECKSUM: usize = 16;

/// `identity` stands for all else that must be the same. `None` if a path is not Unicode.
pub fn seal(
    conditions: &Conditions,
    identity: &str,
    environment: &Environment,
    mut content: Vec<u8>,
) -> Option<Vec<u8>> {
    // With the content in it, no two contents share a stream.
    let salt = rmake_hash::bytes(&content).to_bytes();
    let mut cipher = conditions.cipher(identity, environment, salt);
    let mut sealed = postcard::to_extend(&(conditions, salt, cipher.label()), vec![0; CHECKSUM]).ok()?;
    cipher.apply(&mut content);
    sealed.append(&mut content);
    let checksum = rmake_hash::bytes(&sealed[CHECKSUM..]).to_bytes();
    sealed[..CHECKSUM].copy_from_slice(&checksum);
    Some(sealed)
}

/// The content, unless `sealed` is damaged or its conditions do not hold.
pub fn unseal<'a>(sealed: &'a mut [u8], identity: &str, environment: &Environment) -> Option<&'a [u8]> {
    let (checksum, rest) = sealed.split_at_mut_checked(CHECKSUM)?;
    if rmake_hash::bytes(rest).to_bytes() != *checksum {
        return None;
    }
    let ((conditions, salt, test), content): ((Conditions, _, [u8; 16]), _) = postcard::take_from_bytes(rest).ok()?;
    let start = rest.len() - content.len();
    let mut cipher = conditions.paths_hold().then(|| conditions.cipher(identity, environment, salt))?;
    (cipher.label() == test).then(|| {
        cipher.apply(&mut rest[start..]);
        &rest[start..]
    })
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::time::{Duration, SystemTime};

    use super::*;
    use crate::{Footprint, Kind};

    fn environment(token: &str, other: &str) -> Environment {
        [("TOKEN".into(), token.into()), ("OTHER".into(), other.into())].into()
    }

    #[test]
    fn it_opens_only_whole_and_under_the_same_conditions() {
        let folder = tempfile::tempdir().unwrap();
        let mut footprint = Footprint::default();
        footprint.note(Kind::Read, &folder.path().join("missing"));
        let conditions = Conditions::new(footprint, Some(vec!["TOKEN".into()]), SystemTime::now()).unwrap();
        let sealed = seal(&conditions, "node", &environment("a", "a"), b"a secret".into()).unwrap();
        assert!(!sealed.windows(6).any(|part| part == b"secret"));
        let opens = |sealed: &[u8], identity, token, other| {
            unseal(&mut sealed.to_owned(), identity, &environment(token, other)) == Some(b"a secret")
        };
        assert!(opens(&sealed, "node", "a", "b"));
        assert!(!opens(&sealed, "node", "b", "a") && !opens(&sealed, "bun", "a", "a"));
        assert!((0..sealed.len()).all(|end| !opens(&sealed[..end], "node", "a", "a")));
        fs::write(folder.path().join("missing"), "").unwrap();
        assert!(!opens(&sealed, "node", "a", "a"));
    }

    #[test]
    fn a_file_that_changed_during_the_work_gives_no_conditions() {
        let folder = tempfile::tempdir().unwrap();
        let (file, mut footprint) = (folder.path().join("a"), Footprint::default());
        fs::write(&file, "1").unwrap();
        footprint.note(Kind::Read, &file);
        let later = SystemTime::now() + Duration::from_secs(5);
        assert!(Conditions::new(footprint.clone(), None, SystemTime::now() - Duration::from_secs(5)).is_none());
        assert!(Conditions::new(footprint.clone(), None, later).is_some());
        fs::remove_file(&file).unwrap();
        assert!(Conditions::new(footprint, None, later).is_none());
    }
}
