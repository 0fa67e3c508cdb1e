//! PEM files as people pass them on.

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

const MOST_BYTES: u64 = 16 << 20;

/// At least one. `noun` is what each is called.
pub fn all<T: PemObject>(path: &Path, noun: &str) -> Result<Vec<T>, InputError> {
    let found: Result<Vec<_>, _> = T::pem_slice_iter(text(path)?.as_bytes()).collect();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| InputError::new(path, format!("there is no whole {noun} in PEM form")))
}

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, InputError> {
    all(path, "certificate")
}

pub fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, InputError> {
    if text(path)?.contains("ENCRYPTED") {
        return Err(InputError::new(path, "the key is under a passphrase")
            .hint("`openssl pkey -in KEY -out PLAIN` writes it without one"));
    }
    all(path, "private key").map(|mut keys| keys.swap_remove(0))
}

/// Without the indentation that pasting leaves, and with the usual title for a request.
pub fn text(path: &Path) -> Result<String, InputError> {
    let text: String = Source::open(path, MOST_BYTES)?.text().lines().flat_map(|line| [line.trim(), "\n"]).collect();
    Ok(text.replace(" NEW CERTIFICATE REQUEST-", " CERTIFICATE REQUEST-"))
}
