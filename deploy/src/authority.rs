//! A run's certificate authority. Its key is never written, so it can sign nothing later.

use std::fs::Permissions;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::formats::output::write_file;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, sector_uri};
use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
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
        self.issue(CENTRE_NAME, host_names(&[&[CENTRE_NAME.to_owned()], hosts].concat())?, vec![ServerAuth])
    }

    /// It cannot pass for a centre's.
    pub fn for_agent(&self, name: &str, sectors: &[String]) -> Result<Credentials, Error> {
        self.issue(name, sectors.iter().map(|sector| uri(sector)).collect::<Result<_, _>>()?, vec![ClientAuth])
    }

    /// An agent's to its parent, and a centre's at `hosts`.
    pub fn for_branch(&self, name: &str, hosts: &[String]) -> Result<Credentials, Error> {
        self.issue(name, [vec![uri(name)?], host_names(hosts)?].concat(), vec![ClientAuth, ServerAuth])
    }

    fn issue(
        &self,
        name: &str,
        names: Vec<SanType>,
        purposes: Vec<ExtendedKeyUsagePurpose>,
    ) -> Result<Credentials, Error> {
        let (mut params, key) = (blank(name, self.days), KeyPair::generate()?);
        (params.subject_alt_names, params.extended_key_usages) = (names, purposes);
        (params.key_usages, params.use_authority_key_identifier_extension) =
            (vec![KeyUsagePurpose::DigitalSignature], true);
        let certificate = params.signed_by(&key, &self.issuer)?.pem();
        Ok(Credentials { authority: self.issuer.pem(), certificate, key: key.serialize_pem() })
    }
}

fn uri(sector: &str) -> Result<SanType, Error> {
    Ok(SanType::URI(sector_uri(sector).try_into()?))
}

fn host_names(hosts: &[String]) -> Result<Vec<SanType>, Error> {
    Ok(CertificateParams::new([&LOOPBACK.map(str::to_owned), hosts].concat())?.subject_alt_names)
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
