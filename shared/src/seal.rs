//! Lets identical sectors pass programs and branching decisions through the centre, which can store but not read them.
//!
//! The key is made from the run's UUID and the sector's figures, so just those have it who could work out the content
//! anyway. The nonce is a keyed hash of the content, so the same content always gives the same bytes.

use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hmac;

pub struct Seal {
    /// It tells sectors with the same key, and nothing of the key.
    pub kind: Vec<u8>,
    cipher: LessSafeKey,
    for_nonces: hmac::Key,
}

impl Seal {
    pub fn new(run: &str, figures: &[u8]) -> Self {
        let secret = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, run.as_bytes()), figures);
        let derived =
            |purpose: &str| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret.as_ref()), purpose.as_bytes());
        let key = UnboundKey::new(&CHACHA20_POLY1305, derived("cipher").as_ref()).expect("a hash is as long as a key");
        Self {
            kind: derived("kind").as_ref().to_vec(),
            cipher: LessSafeKey::new(key),
            for_nonces: hmac::Key::new(hmac::HMAC_SHA256, derived("nonces").as_ref()),
        }
    }

    /// It can be opened only for the same `purpose`.
    pub fn close(&self, purpose: u8, figures: &[f64]) -> Vec<u8> {
        let mut content = Vec::from_iter(figures.iter().flat_map(|figure| figure.to_le_bytes()));
        let hash = hmac::sign(&self.for_nonces, &[&[purpose], &content[..]].concat());
        let nonce: [u8; NONCE_LEN] = *hash.as_ref().first_chunk().expect("a hash is longer than a nonce");
        let sealed = self.cipher.seal_in_place_append_tag(
            Nonce::assume_unique_for_key(nonce),
            Aad::from([purpose]),
            &mut content,
        );
        sealed.expect("a program is far shorter than the cipher's limit");
        [&nonce[..], &content].concat()
    }

    pub fn open(&self, purpose: u8, sealed: &[u8]) -> Option<Vec<f64>> {
        let (nonce, mut content) = sealed.split_first_chunk().map(|(nonce, rest)| (*nonce, rest.to_vec()))?;
        let opened = self.cipher.open_in_place(Nonce::assume_unique_for_key(nonce), Aad::from([purpose]), &mut content);
        Some(opened.ok()?.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_figures_in_the_same_run_open_it_and_only_unchanged() {
        let mut sealed = Seal::new("run", b"mill").close(0, &[3.0, 0.5]);
        assert!(!sealed.windows(8).any(|bytes| bytes == 3f64.to_le_bytes()));
        assert_eq!(Seal::new("run", b"mill").open(0, &sealed), Some(vec![3.0, 0.5]));
        for (run, figures, purpose) in [("run", b"mine", 0), ("other", b"mill", 0), ("run", b"mill", 1)] {
            assert_eq!(Seal::new(run, figures).open(purpose, &sealed), None);
        }
        sealed[NONCE_LEN] ^= 1;
        assert_eq!(Seal::new("run", b"mill").open(0, &sealed), None);
    }
}
