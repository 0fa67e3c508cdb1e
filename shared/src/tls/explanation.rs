//! Failed handshakes, in plain words.

use rustls::{AlertDescription as Alert, CertificateError as Fault, Error, PeerIncompatible};

use super::key_types::SUPPORTED;

/// `None` if it was the network. `peer` names the other side.
pub fn explain(error: &std::io::Error, peer: &str) -> Option<String> {
    Some(match error.get_ref()?.downcast_ref::<Error>()? {
        Error::NoCertificatesPresented => format!("{peer} has no certificate"),
        Error::InvalidCertificate(Fault::UnknownIssuer | Fault::BadSignature) => {
            format!("the certificate of {peer} comes from another authority")
        }
        Error::InvalidCertificate(Fault::Revoked) => format!("the certificate of {peer} has been revoked"),
        Error::InvalidCertificate(
            Fault::UnsupportedSignatureAlgorithmContext { .. }
            | Fault::UnsupportedSignatureAlgorithmForPublicKeyContext { .. },
        )
        | Error::PeerIncompatible(PeerIncompatible::NoSignatureSchemesInCommon) => {
            format!(
                "the certificate of {peer} is signed with SHA-1, or has a type of key that cannot be used; {SUPPORTED}"
            )
        }
        Error::InvalidCertificate(fault) => format!("the certificate of {peer} is not valid: {fault}"),
        Error::AlertReceived(Alert::UnknownCA | Alert::DecryptError) => {
            format!("{peer} does not trust the authority that our certificate comes from")
        }
        Error::AlertReceived(Alert::CertificateExpired) => format!("{peer} finds our certificate out of date"),
        Error::AlertReceived(Alert::CertificateRevoked) => {
            format!("{peer} finds that our certificate has been revoked")
        }
        Error::AlertReceived(alert) => format!("{peer} does not accept our certificate ({alert:?})"),
        Error::InvalidMessage(_) => format!("{peer} does not speak TLS"),
        other => other.to_string(),
    })
}
