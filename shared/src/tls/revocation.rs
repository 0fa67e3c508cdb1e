//! Lists of revoked certificates.

use std::path::Path;

use counterplan_model::InputError;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer};
use time::OffsetDateTime;
use x509_parser::time::ASN1Time;
use x509_parser::{parse_x509_certificate, parse_x509_crl};

use super::{Mandate, pem};

#[derive(Default)]
pub struct Revocations {
    pub(super) lists: Vec<CertificateRevocationListDer<'static>>,
    /// Of the lists that a trusted authority has signed: each issuer's name, a serial number, and when it was revoked.
    pub entries: Vec<(Vec<u8>, Vec<u8>, OffsetDateTime)>,
}

impl Revocations {
    /// The file has one list in DER form, or any number in PEM form.
    pub fn read(path: &Path, authorities: &[CertificateDer]) -> Result<Self, InputError> {
        let as_der =
            || std::fs::read(path).ok().filter(|bytes| parse_x509_crl(bytes).is_ok()).map(|bytes| vec![bytes.into()]);
        let lists: Vec<CertificateRevocationListDer> =
            pem::all(path, "revocation list").or_else(|error| as_der().ok_or(error))?;
        let authorities =
            Vec::from_iter(authorities.iter().filter_map(|one| Some(parse_x509_certificate(one).ok()?.1)));
        let mut entries = Vec::new();
        for list in &lists {
            let (_, list) =
                parse_x509_crl(list).map_err(|_| InputError::new(path, "the revocation list is damaged"))?;
            if list.next_update().is_some_and(|due| due < ASN1Time::now()) {
                tracing::warn!("{} is out of date, and there may be a newer list", path.display());
            }
            let mut issuers = authorities.iter().filter(|authority| authority.subject() == list.issuer()).peekable();
            if issuers.peek().is_none() {
                let (path, issuer) = (path.display(), list.issuer());
                tracing::warn!("{path} has a list from {issuer}, which is not the trusted authority");
            } else if !issuers.any(|issuer| list.verify_signature(issuer.public_key()).is_ok()) {
                return Err(InputError::new(path, "the revocation list does not bear its authority's signature"));
            } else {
                for revoked in list.iter_revoked_certificates() {
                    let (serial, time) = (revoked.serial().to_bytes_be(), revoked.revocation_date.to_datetime());
                    entries.push((list.issuer().as_raw().to_vec(), serial, time));
                }
            }
        }
        Ok(Self { lists, entries })
    }

    pub fn has(&self, mandate: &Mandate) -> bool {
        let mut entries = self.entries.iter();
        entries.any(|(issuer, serial, _)| *issuer == mandate.issuer && hex::encode(serial) == mandate.serial)
    }
}
