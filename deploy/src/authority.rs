//! A certificate authority: one for a single run, whose key is never written, or one that is kept in a folder.

use std::path::{Path, PathBuf};

use counterplan_model::formats::output::{Inputs, OutputFolder, PUBLIC, of_text, write_file};
use counterplan_model::{InputError, Result};
use counterplan_shared::tls::{
    AUTHORITY_FILE, Mandate, REVOCATIONS_FILE, Revocations, WATCHER_URI, parent_uri, pem, sector_uri,
};
use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::{
    BasicConstraints, Certificate, CertificateParams, CertificateRevocationListParams, Error, IsCa, Issuer,
    KeyIdMethod, KeyPair, KeyUsagePurpose, PublicKeyData, RevokedCertParams, SanType, SerialNumber,
};
use time::{Duration, OffsetDateTime};

use crate::credentials::{Credentials, subject};

/// Every centre's certificate bears this name, for agents that cannot know its host in advance.
pub const CENTRE_NAME: &str = "centre";
const AUTHORITY_KEY_FILE: &str = "ca.key";
const LOOPBACK: [&str; 3] = ["localhost", "127.0.0.1", "::1"];
/// Certificates are valid from so long ago, for machines whose clocks lag.
const CLOCK_SLACK: Duration = Duration::DAY;

pub struct Authority {
    issuer: Issuer<'static, KeyPair>,
    /// As PEM.
    certificate: String,
    /// Of the certificates that it issues.
    days: u16,
}

/// Whom a certificate is for. A parent is a branch, or with `None` the top centre.
pub enum Role<'a> {
    Centre {
        hosts: &'a [String],
    },
    /// It cannot pass for a centre.
    Agent {
        name: &'a str,
        sectors: &'a [String],
        parents: Vec<Option<&'a str>>,
    },
    /// An agent to its parent, and at `hosts` a centre to those who name it as theirs.
    Branch {
        name: &'a str,
        hosts: &'a [String],
        parent: Option<&'a str>,
    },
    /// It can take no seat.
    Watcher {
        name: &'a str,
        parent: Option<&'a str>,
    },
}

impl Authority {
    /// It lasts as long as its certificates. Its name is unique, so that a certificate of another one is known as such.
    pub fn new(days: u16) -> Result<Self, Error> {
        let (mut params, key) = (blank(&format!("Counterplan {}", uuid::Uuid::new_v4()), days), KeyPair::generate()?);
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        Ok(Self { certificate: params.self_signed(&key)?.pem(), issuer: Issuer::new(params, key), days })
    }

    /// It never replaces another, which could then revoke nothing.
    pub fn keep_in(&self, folder: &Path) -> Result {
        let out = OutputFolder::lock(folder, "authority", &Inputs::default())?;
        out.check([AUTHORITY_KEY_FILE, AUTHORITY_FILE], false).map_err(|error| error.hint("choose another --out"))?;
        out.write_private(AUTHORITY_KEY_FILE, of_text(&self.issuer.key().serialize_pem()))?;
        out.write(AUTHORITY_FILE, of_text(&self.certificate))
    }

    /// One that has been kept. It issues certificates for so many `days`.
    pub fn open(folder: &Path, days: u16) -> Result<Self> {
        let [certificate_file, key_file] = [AUTHORITY_FILE, AUTHORITY_KEY_FILE].map(|name| folder.join(name));
        if !key_file.exists() {
            let cause = format!("this is no authority's folder, as it has no {AUTHORITY_KEY_FILE}");
            return Err(InputError::new(folder, cause).hint("`counterplan keys authority --out DIR` makes one"));
        }
        let key =
            KeyPair::try_from(&pem::private_key(&key_file)?).map_err(|error| InputError::new(&key_file, error))?;
        let encoded = pem::certificates(&certificate_file)?.swap_remove(0);
        let parsed =
            x509_parser::parse_x509_certificate(&encoded).map_err(|error| InputError::new(&certificate_file, error))?.1;
        if parsed.public_key().raw != key.subject_public_key_info() {
            return Err(InputError::new(&key_file, format!("this is not the key of {}", certificate_file.display())));
        }
        if let Some(warning) = Mandate::of(&encoded).expiry_warning() {
            tracing::warn!("the authority's certificate {warning}");
        }
        let issuer =
            Issuer::from_ca_cert_der(&encoded, key).map_err(|error| InputError::new(&certificate_file, error))?;
        Ok(Self { issuer, certificate: pem::text(&certificate_file)?, days })
    }

    /// With a new key.
    pub fn issue(&self, role: &Role) -> Result<Credentials, Error> {
        let key = KeyPair::generate()?;
        Ok(Credentials { key: Some(key.serialize_pem()), ..self.sign(role, &key)? })
    }

    /// For a key that its owner keeps.
    pub fn sign(&self, role: &Role, key: &impl PublicKeyData) -> Result<Credentials, Error> {
        let certificate = self.certify(role, key)?;
        let (authority, serial) = (self.certificate.clone(), Mandate::of(certificate.der()).serial);
        Ok(Credentials { authority, certificate: certificate.pem(), key: None, token: None, serial })
    }

    fn certify(&self, role: &Role, key: &impl PublicKeyData) -> Result<Certificate, Error> {
        let (name, uris, hosts, purposes) = match *role {
            Role::Centre { hosts } => {
                (CENTRE_NAME, Vec::new(), host_names(&[&[CENTRE_NAME.to_owned()], hosts].concat())?, vec![ServerAuth])
            }
            Role::Agent { name, sectors, ref parents } => {
                let uris =
                    sectors.iter().map(|sector| sector_uri(sector)).chain(parents.iter().copied().map(parent_uri));
                (name, uris.collect(), Vec::new(), vec![ClientAuth])
            }
            Role::Branch { name, hosts, parent } => {
                (name, vec![sector_uri(name), parent_uri(parent)], host_names(hosts)?, vec![ClientAuth, ServerAuth])
            }
            Role::Watcher { name, parent } => {
                (name, vec![WATCHER_URI.into(), parent_uri(parent)], Vec::new(), vec![ClientAuth])
            }
        };
        let mut params = blank(name, self.days);
        let uris = uris.into_iter().map(|uri| Ok(SanType::URI(uri.try_into()?)));
        params.subject_alt_names = uris.chain(hosts.into_iter().map(Ok)).collect::<Result<_, Error>>()?;
        (params.key_usages, params.extended_key_usages) = (vec![KeyUsagePurpose::DigitalSignature], purposes);
        params.use_authority_key_identifier_extension = true;
        params.signed_by(key, &self.issuer)
    }

    /// Adds serial numbers to the list in the authority's `folder`. Returns that file, and how many it now has.
    pub fn revoke(&self, folder: &Path, serials: Vec<Vec<u8>>) -> Result<(PathBuf, usize)> {
        let (path, now) = (folder.join(REVOCATIONS_FILE), OffsetDateTime::now_utc());
        let own = pem::certificates(&folder.join(AUTHORITY_FILE))?;
        let earlier = path.exists().then(|| Revocations::read(&path, &own)).transpose()?.unwrap_or_default().entries;
        let mut revoked = std::collections::BTreeMap::from_iter(serials.into_iter().map(|serial| (serial, now)));
        revoked.extend(earlier.into_iter().map(|(_, serial, time)| (serial, time)));
        let entry = |(serial, &revocation_time): (&Vec<u8>, _)| RevokedCertParams {
            serial_number: SerialNumber::from_slice(serial),
            revocation_time,
            reason_code: None,
            invalidity_date: None,
        };
        let params = CertificateRevocationListParams {
            this_update: now - CLOCK_SLACK,
            // A list stands until the next one replaces it.
            next_update: now + Duration::days(u16::MAX.into()),
            crl_number: (revoked.len() as u64).into(),
            issuing_distribution_point: None,
            revoked_certs: revoked.iter().map(entry).collect(),
            key_identifier_method: KeyIdMethod::Sha256,
        };
        let list = params.signed_by(&self.issuer).and_then(|list| list.pem());
        let list = list.map_err(|error| InputError::new(&path, error))?;
        // The list that it replaces has the authority's signature, and all its entries are in the new one.
        write_file(&path, PUBLIC, of_text(&list)).map(|()| (path, revoked.len()))
    }

    /// The serial number of the certificate in a file, if it is one that the authority in `folder` has issued.
    pub fn serial_of(folder: &Path, file: &Path) -> Result<Vec<u8>> {
        let (own, theirs) = (pem::certificates(&folder.join(AUTHORITY_FILE))?, pem::certificates(file)?);
        let parse = |encoded| x509_parser::parse_x509_certificate(encoded).ok().map(|parsed| parsed.1);
        match (parse(&own[0]), parse(&theirs[0])) {
            (Some(own), Some(theirs)) if theirs.verify_signature(Some(own.public_key())).is_ok() && !theirs.is_ca() => {
                Ok(theirs.serial.to_bytes_be())
            }
            _ => Err(InputError::new(file, "this authority has not issued it")),
        }
    }
}

fn host_names(hosts: &[String]) -> Result<Vec<SanType>, Error> {
    Ok(CertificateParams::new([&LOOPBACK.map(str::to_owned), hosts].concat())?.subject_alt_names)
}

fn blank(name: &str, days: u16) -> CertificateParams {
    let (mut params, now) = (subject(name), OffsetDateTime::now_utc());
    (params.not_before, params.not_after) = (now - CLOCK_SLACK, now + Duration::days(days.into()));
    // By default it would follow from the key, and a certificate for a revoked one's key would be revoked too.
    params.serial_number = Some(SerialNumber::from_slice(&[&[1], &uuid::Uuid::new_v4().as_bytes()[..]].concat()));
    params
}
