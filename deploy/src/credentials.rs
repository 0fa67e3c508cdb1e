//! A party's files, and the request by which it gets a certificate for a key that nobody else sees.

use std::path::{Path, PathBuf};

use counterplan_model::formats::output::{Inputs, OutputFolder, of_text};
use counterplan_model::{InputError, Result};
use counterplan_shared::fingerprint;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, check_key_type, pem};
use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair, PublicKeyData, SubjectPublicKeyInfo};
use rustls::pki_types::CertificateSigningRequestDer;
use x509_parser::certification_request::X509CertificationRequest;
use x509_parser::prelude::FromDer;

/// The kind of output that keys, requests and certificates are.
pub const KEYS: &str = "keys";
pub const TOKEN_FILE: &str = "metrics-token";
const REQUEST_FILE: &str = "request.csr";
const LONGEST_COMMON_NAME: usize = 64;
/// So many digits of a key's hash are enough to compare it by telephone.
const DIGITS_SHOWN: usize = 32;

/// As PEM.
pub struct Credentials {
    pub(crate) authority: String,
    pub(crate) certificate: String,
    /// `None` if its owner has kept it.
    pub(crate) key: Option<String>,
    /// For a centre's metrics.
    pub(crate) token: Option<String>,
    /// The certificate's, in hexadecimal digits.
    pub serial: String,
}

impl Credentials {
    pub(crate) fn files(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let public = [(AUTHORITY_FILE, &*self.authority), (CERTIFICATE_FILE, &self.certificate)];
        let secret =
            [(KEY_FILE, &self.key), (TOKEN_FILE, &self.token)].map(|(name, text)| Some((name, text.as_deref()?)));
        public.into_iter().chain(secret.into_iter().flatten())
    }

    pub fn paths(&self, folder: &Path) -> Vec<PathBuf> {
        self.files().map(|(name, _)| folder.join(name)).collect()
    }

    /// Writes into a `folder` within `out`.
    pub fn write(&self, out: &OutputFolder, folder: &Path) -> Result {
        self.files().try_for_each(|(name, text)| match name {
            KEY_FILE | TOKEN_FILE => out.write_private(folder.join(name), of_text(text)),
            _ => out.write(folder.join(name), of_text(text)),
        })
    }
}

/// A signing request. Only its key counts: the issuer says whom the certificate is for.
pub struct Request {
    pub path: PathBuf,
    pub key: SubjectPublicKeyInfo,
}

impl Request {
    /// Writes a new key, and the request for it.
    pub fn make(folder: &Path, overwrite: bool) -> Result<Self> {
        let [key_file, path] = [KEY_FILE, REQUEST_FILE].map(|name| folder.join(name));
        let out = OutputFolder::lock(folder, KEYS, &Inputs::default())?;
        out.check([KEY_FILE, REQUEST_FILE], overwrite)?;
        let texts = KeyPair::generate()
            .and_then(|key| Ok((key.serialize_pem(), subject("Counterplan").serialize_request(&key)?.pem()?)));
        let (key, request) = texts.map_err(|error| InputError::new(&key_file, error))?;
        out.write_private(KEY_FILE, of_text(&key))?;
        out.write(REQUEST_FILE, of_text(&request))?;
        Self::read(&path)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let encoded: Vec<CertificateSigningRequestDer> = pem::all(path, "signing request")?;
        let damaged = || InputError::new(path, "the request is damaged");
        let (_, request) = X509CertificationRequest::from_der(&encoded[0]).map_err(|_| damaged())?;
        let key = &request.certification_request_info.subject_pki;
        check_key_type(path, key)?;
        let unsigned = |_| InputError::new(path, "the request is not signed by its own key, or is signed with SHA-1");
        request.verify_signature().map_err(unsigned)?;
        Ok(Self { path: path.to_owned(), key: SubjectPublicKeyInfo::from_der(key.raw).map_err(|_| damaged())? })
    }

    /// By which owner and issuer can make sure that they speak of the same key.
    pub fn key_hash(&self) -> String {
        fingerprint::hash(&self.key.subject_public_key_info())[..DIGITS_SHOWN].to_owned()
    }
}

pub(crate) fn subject(name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name.chars().take(LONGEST_COMMON_NAME).collect::<String>());
    params
}
