//! Mutual TLS: a party's files, what a certificate entitles it to, and whom it no longer trusts.

mod explanation;
mod gatekeeper;
mod key_types;
mod mandate;
pub mod pem;
mod revocation;
mod trust;

use std::path::Path;
use std::sync::Arc;

use counterplan_model::InputError;
use rustls::client::WebPkiServerVerifier;
use rustls::pki_types::CertificateDer;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore};

pub use self::explanation::explain;
pub use self::gatekeeper::Gatekeeper;
pub use self::key_types::check_key_type;
pub use self::mandate::{Mandate, Seat, WATCHER_URI, parent_uri, sector_uri};
pub use self::revocation::Revocations;
use self::trust::{HTTP2, Trust, VERSIONS, provider};

/// The names of a party's files in its folder. The first three are those of a Kubernetes TLS secret.
pub const AUTHORITY_FILE: &str = "ca.crt";
pub const CERTIFICATE_FILE: &str = "tls.crt";
pub const KEY_FILE: &str = "tls.key";
pub const REVOCATIONS_FILE: &str = "ca.crl";

#[derive(Clone, Copy)]
pub struct TlsFiles<'a> {
    /// The authority that the other side's certificate must come from.
    pub authority: &'a Path,
    pub certificate: &'a Path,
    pub key: &'a Path,
    /// It need not exist yet.
    pub revocations: Option<&'a Path>,
}

/// An agent's side of TLS.
pub struct Client {
    pub config: Arc<ClientConfig>,
    /// What its own certificate says of it.
    pub mandate: Mandate,
    /// The handshake heeds only an issuer's first list, so the other side must be looked up here too.
    pub revoked: Revocations,
}

impl TlsFiles<'_> {
    pub fn server(self) -> Result<Arc<Gatekeeper>, InputError> {
        Gatekeeper::new(self.trust()?, self.identity()?.0, self.revocations).map(Arc::new)
    }

    pub fn client(self) -> Result<Client, InputError> {
        let (trust, (identity, mandate)) = (self.trust()?, self.identity()?);
        let list = self.revocations.filter(|path| path.exists());
        let revoked = list.map(|path| Revocations::read(path, &trust.certificates)).transpose()?.unwrap_or_default();
        let verifier = WebPkiServerVerifier::builder_with_provider(trust.roots, provider());
        let verifier = verifier.with_crls(revoked.lists.clone()).allow_unknown_revocation_status().build();
        let mut config = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect(VERSIONS)
            .with_webpki_verifier(verifier.map_err(|error| InputError::new(list.unwrap_or(self.authority), error))?)
            .with_client_cert_resolver(identity);
        config.alpn_protocols = vec![HTTP2.to_vec()];
        Ok(Client { config: config.into(), mandate, revoked })
    }

    fn trust(self) -> Result<Trust, InputError> {
        let (certificates, mut roots) = (pem::certificates(self.authority)?, RootCertStore::empty());
        for certificate in &certificates {
            roots.add(certificate.clone()).map_err(|error| InputError::new(self.authority, error))?;
        }
        // Of several authorities, any may be the one that counts.
        if let [only] = &certificates[..] {
            examine(self.authority, only)?;
        }
        Ok(Trust { certificates, roots: roots.into() })
    }

    fn identity(self) -> Result<(Arc<SingleCertAndKey>, Mandate), InputError> {
        let chain = pem::certificates(self.certificate)?;
        let mandate = examine(self.certificate, &chain[0])?;
        let certified = CertifiedKey::from_der(chain, pem::private_key(self.key)?, &provider());
        Ok((Arc::new(certified.map_err(|error| self.unusable(&error))?.into()), mandate))
    }

    fn unusable(self, error: &rustls::Error) -> InputError {
        let certificate = self.certificate.display();
        match error {
            rustls::Error::InconsistentKeys(_) => {
                InputError::new(self.key, format!("this is not the key of {certificate}"))
                    .hint("in a chain, a party's own certificate comes first")
            }
            rustls::Error::InvalidCertificate(_) => {
                InputError::new(self.certificate, error).hint("it must be an X.509 version 3 certificate")
            }
            _ => InputError::new(self.key, "this key is damaged, or of a type that cannot be used")
                .hint(key_types::SUPPORTED),
        }
    }
}

/// Refuses a key that cannot be used, and warns of an expiry.
fn examine(path: &Path, certificate: &CertificateDer) -> Result<Mandate, InputError> {
    if let Ok((_, parsed)) = x509_parser::parse_x509_certificate(certificate) {
        check_key_type(path, parsed.public_key())?;
    }
    let mandate = Mandate::of(certificate);
    mandate.expiry_warning().inspect(|warning| tracing::warn!("{} {warning}", path.display()));
    Ok(mandate)
}
