//! Lets identical sectors pass programs and branching decisions through the centre, which can store but not read them.
//!
//! The key is derived from the run's UUID and the sector's model, so only those who could compute the content have it.
//! The cipher is AES-SIV (RFC 5297). It is deterministic, so the centre can tell whether two seals have the same content.

use aes_siv::KeyInit;
use aes_siv::siv::Aes128Siv;
use ring::hmac;

pub struct Seal {
    /// Identifies the sectors that have the same key, and reveals nothing about the key.
    pub kind: Vec<u8>,
    key: [u8; 32],
}

impl Seal {
    pub fn new(run: &str, figures: &[u8]) -> Self {
        let secret = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA512, run.as_bytes()), figures);
        let (&key, kind) = secret.as_ref().split_first_chunk().expect("SHA-512 gives 64 bytes");
        Self { kind: kind.to_vec(), key }
    }

    /// The result can be opened only with the same `purpose`.
    pub fn close(&self, purpose: u8, figures: &[f64]) -> Vec<u8> {
        let content = Vec::from_iter(figures.iter().flat_map(|figure| figure.to_le_bytes()));
        Aes128Siv::new(&self.key.into()).encrypt([[purpose]], &content).expect("only too many headers fail")
    }

    pub fn open(&self, purpose: u8, sealed: &[u8]) -> Option<Vec<f64>> {
        let content = Aes128Siv::new(&self.key.into()).decrypt([[purpose]], sealed).ok()?;
        Some(content.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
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
        assert_eq!(Seal::new("run", b"mill").close(0, &[3.0, 0.5]), sealed);
        assert_eq!(Seal::new("run", b"mill").open(0, &sealed[..5]), None);
        sealed[20] ^= 1;
        assert_eq!(Seal::new("run", b"mill").open(0, &sealed), None);
    }
}
