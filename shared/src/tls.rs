//! Mutual TLS: a party's three files, and the sectors that a certificate speaks for.

use std::path::Path;
use std::sync::Arc;

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use x509_parser::extensions::GeneralName;

const PEM_BYTES: u64 = 16 << 20;
const SECTOR_SCHEME: &str = "counterplan:sector:";
const HTTP2: &[u8] = b"h2";
const VERSIONS: &str = "ring has ciphers for the default versions";

/// The names of a party's files in its folder. They are those of a Kubernetes TLS secret.
pub const AUTHORITY_FILE: &str = "ca.crt";
pub const CERTIFICATE_FILE: &str = "tls.crt";
pub const KEY_FILE: &str = "tls.key";

#[derive(Clone, Copy)]
pub struct TlsFiles<'a> {
    /// The authority that the other side's certificate must come from.
    pub authority: &'a Path,
    pub certificate: &'a Path,
    pub key: &'a Path,
}

impl TlsFiles<'_> {
    pub fn server(self) -> Result<Arc<ServerConfig>, InputError> {
        let verifier = WebPkiClientVerifier::builder_with_provider(self.roots()?.into(), provider()).build();
        let verifier = verifier.map_err(|error| InputError::new(self.authority, error))?;
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect(VERSIONS)
            .with_client_cert_verifier(verifier);
        let config = config.with_single_cert(certificates(self.certificate)?, self.private_key()?);
        let mut config = config.map_err(|error| self.unusable(&error))?;
        config.alpn_protocols = vec![HTTP2.to_vec()];
        Ok(config.into())
    }

    pub fn client(self) -> Result<Arc<ClientConfig>, InputError> {
        let config = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect(VERSIONS)
            .with_root_certificates(self.roots()?);
        let config = config.with_client_auth_cert(certificates(self.certificate)?, self.private_key()?);
        let mut config = config.map_err(|error| self.unusable(&error))?;
        config.alpn_protocols = vec![HTTP2.to_vec()];
        Ok(config.into())
    }

    fn roots(self) -> Result<RootCertStore, InputError> {
        let mut roots = RootCertStore::empty();
        for certificate in certificates(self.authority)? {
            roots.add(certificate).map_err(|error| InputError::new(self.authority, error))?;
        }
        Ok(roots)
    }

    fn private_key(self) -> Result<PrivateKeyDer<'static>, InputError> {
        let text = pem_text(self.key)?;
        if text.contains("ENCRYPTED") {
            return Err(InputError::new(self.key, "the key is under a passphrase")
                .hint("`openssl pkey -in KEY -out PLAIN` writes it without one"));
        }
        PrivateKeyDer::from_pem_slice(text.as_bytes())
            .map_err(|_| InputError::new(self.key, "there is no whole private key in PEM form"))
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
            _ => InputError::new(self.key, format!("cannot be used with {certificate}: {error}")),
        }
    }
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with no further tools")]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, InputError> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem_text(path)?.as_bytes()).collect();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| InputError::new(path, "there is no whole certificate in PEM form"))
}

/// Without the indentation that pasting leaves.
fn pem_text(path: &Path) -> Result<String, InputError> {
    Ok(Source::open(path, PEM_BYTES)?.text().lines().flat_map(|line| [line.trim(), "\n"]).collect())
}

/// How a certificate names a sector: a URI among its alternative names.
pub fn sector_uri(sector: &str) -> String {
    let escaped = sector.bytes().map(|byte| match byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    });
    SECTOR_SCHEME.to_owned() + &escaped.collect::<String>()
}

/// The sectors that a certificate names by URI. If it names none so, its common name and its DNS names stand in.
#[derive(Debug, Clone, Default)]
pub struct Mandate {
    pub common_name: String,
    uris: foldhash::HashSet<String>,
}

impl Mandate {
    /// A certificate that cannot be parsed speaks for nobody.
    pub fn of(certificate: &[u8]) -> Self {
        let Ok((_, certificate)) = x509_parser::parse_x509_certificate(certificate) else { return Self::default() };
        let common_name = certificate.subject().iter_common_name().find_map(|name| name.as_str().ok());
        let (mut uris, mut plain) = (Vec::new(), Vec::from_iter(common_name));
        let alternatives = certificate.subject_alternative_name().ok().flatten();
        for name in alternatives.iter().flat_map(|names| &names.value.general_names) {
            match name {
                GeneralName::URI(uri) if uri.starts_with(SECTOR_SCHEME) => uris.push(uri.to_string()),
                GeneralName::DNSName(name) => plain.push(name),
                _ => {}
            }
        }
        if uris.is_empty() {
            uris.extend(plain.into_iter().map(sector_uri));
        }
        Self { common_name: common_name.unwrap_or_default().to_owned(), uris: uris.into_iter().collect() }
    }

    pub fn covers(&self, sector: &str) -> bool {
        self.uris.contains(&sector_uri(sector))
    }
}

/// The cause of a failed handshake, in plain words; `None` if it was the network. `peer` names the other side.
pub fn explain(error: &std::io::Error, peer: &str) -> Option<String> {
    use rustls::{AlertDescription as Alert, CertificateError as Fault, Error};
    Some(match error.get_ref()?.downcast_ref::<Error>()? {
        Error::NoCertificatesPresented => format!("{peer} has no certificate"),
        Error::InvalidCertificate(Fault::UnknownIssuer | Fault::BadSignature) => {
            format!("the certificate of {peer} comes from another authority")
        }
        Error::InvalidCertificate(fault) => format!("the certificate of {peer} is not valid: {fault}"),
        Error::AlertReceived(Alert::UnknownCA | Alert::DecryptError) => {
            format!("{peer} does not trust the authority that our certificate comes from")
        }
        Error::AlertReceived(Alert::CertificateExpired) => format!("{peer} finds our certificate out of date"),
        Error::AlertReceived(alert) => format!("{peer} does not accept our certificate ({alert:?})"),
        Error::InvalidMessage(_) => format!("{peer} does not speak TLS"),
        other => other.to_string(),
    })
}
