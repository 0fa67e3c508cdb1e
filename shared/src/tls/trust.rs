//! What both sides of TLS are built from.

use std::sync::Arc;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;

pub(super) const HTTP2: &[u8] = b"h2";
pub(super) const VERSIONS: &str = "ring has ciphers for the default versions";

/// The authorities that a party trusts.
pub(super) struct Trust {
    pub certificates: Vec<CertificateDer<'static>>,
    pub roots: Arc<RootCertStore>,
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with no further tools")]
pub(super) fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}
