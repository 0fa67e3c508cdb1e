//! A run's certificate authority. Its key is never written, so it can sign nothing later.

use std::fs::Permissions;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use counterplan_shared::InputError;
use counterplan_shared::formats::output::write_file;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, sector_uri};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType, Error, ExtendedKeyUsagePurpose,
    IsCa, KeyPair, KeyUsagePurpose, SanType,
};
use time::{Duration, OffsetDateTime};

/// Every centre's certificate bears this name, for agents that cannot know its host in advance.
pub const CENTRE_NAME: &str = "centre";
const LOOPBACK: [&str; 3] = ["localhost", "127.0.0.1", "::1"];
/// Certificates are valid from so long ago, for machines whose clocks lag.
const CLOCK_SLACK: Duration = Duration::DAY;
const LONGEST_COMMON_NAME: usize = 64;

pub struct Authority {
    issuer: CertifiedIssuer<'static, KeyPair>,
    days: u16,
}

/// One party's three files, as PEM.
pub struct Credentials {
    authority: String,
    certificate: String,
    key: String,
}

impl Authority {
    /// `name` should be unique, so that a certificate of another authority is known as one.
    pub fn new(name: &str, days: u16) -> Result<Self, Error> {
        let mut params = blank(name, days);
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        Ok(Self { issuer: CertifiedIssuer::self_signed(params, KeyPair::generate()?)?, days })
    }

    pub fn for_centre(&self, hosts: &[String]) -> Result<Credentials, Error> {
        let names = [CENTRE_NAME].into_iter().chain(LOOPBACK).map(str::to_owned).chain(hosts.iter().cloned());
        let names = CertificateParams::new(names.collect::<Vec<_>>())?.subject_alt_names;
        self.issue(CENTRE_NAME, names, ExtendedKeyUsagePurpose::ServerAuth)
    }

    /// It cannot pass for the centre's.
    pub fn for_agent(&self, name: &str, sectors: &[String]) -> Result<Credentials, Error> {
        let names = sectors.iter().map(|sector| Ok(SanType::URI(sector_uri(sector).try_into()?)));
        self.issue(name, names.collect::<Result<_, Error>>()?, ExtendedKeyUsagePurpose::ClientAuth)
    }

    fn issue(&self, name: &str, names: Vec<SanType>, purpose: ExtendedKeyUsagePurpose) -> Result<Credentials, Error> {
        let (mut params, key) = (blank(name, self.days), KeyPair::generate()?);
        (params.subject_alt_names, params.extended_key_usages) = (names, vec![purpose]);
        (params.key_usages, params.use_authority_key_identifier_extension) =
            (vec![KeyUsagePurpose::DigitalSignature], true);
        let certificate = params.signed_by(&key, &self.issuer)?.pem();
        Ok(Credentials { authority: self.issuer.pem(), certificate, key: key.serialize_pem() })
    }
}

fn blank(name: &str, days: u16) -> CertificateParams {
    let (mut params, now) = (CertificateParams::default(), OffsetDateTime::now_utc());
    (params.not_before, params.not_after) = (now - CLOCK_SLACK, now + Duration::days(days.into()));
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name.chars().take(LONGEST_COMMON_NAME).collect::<String>());
    params
}

impl Credentials {
    pub(crate) fn files(&self) -> [(&'static str, &str); 3] {
        [(AUTHORITY_FILE, &self.authority), (CERTIFICATE_FILE, &self.certificate), (KEY_FILE, &self.key)]
    }

    pub fn write(&self, folder: &Path) -> Result<(), InputError> {
        self.files().into_iter().try_for_each(|(name, text)| match name {
            KEY_FILE => write_secret(&folder.join(name), text),
            _ => write_file(&folder.join(name), |out| out.write_all(text.as_bytes())),
        })
    }
}

/// Only its owner can read the file.
pub(crate) fn write_secret(path: &Path, text: &str) -> Result<(), InputError> {
    write_file(path, |out| {
        out.get_ref().set_permissions(Permissions::from_mode(0o600))?;
        out.write_all(text.as_bytes())
    })
}
