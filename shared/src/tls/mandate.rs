//! What a certificate entitles its holder to. It says so in URIs among its alternative names.

use counterplan_model::wording::printable;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use time::{Duration, OffsetDateTime};
use x509_parser::extensions::GeneralName;

use crate::fingerprint;

const SCHEME: &str = "counterplan:";
const SECTOR: &str = "counterplan:sector:";
const UNDER: &str = "counterplan:under:";
pub const WATCHER_URI: &str = "counterplan:watcher";
/// An expiry is warned of so long before.
const NOTICE: Duration = Duration::days(30);
/// All but the unreserved characters of RFC 3986.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The holder may take the seat of this sector or branch.
pub fn sector_uri(sector: &str) -> String {
    format!("{SECTOR}{}", utf8_percent_encode(sector, ESCAPED))
}

/// The holder answers to this branch, or else to the top centre.
pub fn parent_uri(branch: Option<&str>) -> String {
    branch.map_or(format!("{UNDER}centre"), |branch| format!("{UNDER}branch:{}", utf8_percent_encode(branch, ESCAPED)))
}

#[derive(Debug, Clone, Default)]
pub struct Mandate {
    pub common_name: String,
    /// Both in hexadecimal digits. The hash is SHA-256 of the whole certificate.
    pub serial: String,
    pub hash: String,
    pub(super) issuer: Vec<u8>,
    expires: Option<OffsetDateTime>,
    uris: foldhash::HashSet<String>,
    /// The common name and the DNS names. They count as sectors' names if no URI gives it a role.
    plain_names: Vec<String>,
}

/// An agent has been admitted for these sectors.
pub struct Seat<'a> {
    pub sectors: Vec<&'a str>,
    pub address: &'a str,
    pub mandate: &'a Mandate,
}

impl Mandate {
    /// A certificate that cannot be parsed speaks for nobody.
    pub fn of(encoded: &[u8]) -> Self {
        let Ok((_, certificate)) = x509_parser::parse_x509_certificate(encoded) else { return Self::default() };
        let common_name = certificate.subject().iter_common_name().find_map(|name| name.as_str().ok());
        let mut mandate = Self {
            common_name: common_name.unwrap_or_default().to_owned(),
            serial: hex::encode(certificate.serial.to_bytes_be()),
            hash: fingerprint::hash(encoded),
            issuer: certificate.issuer().as_raw().to_vec(),
            expires: Some(certificate.validity().not_after.to_datetime()),
            plain_names: common_name.into_iter().map(str::to_owned).collect(),
            ..Self::default()
        };
        let alternatives = certificate.subject_alternative_name().ok().flatten();
        for name in alternatives.iter().flat_map(|names| &names.value.general_names) {
            match *name {
                GeneralName::URI(uri) if uri.starts_with(SCHEME) => mandate.uris.extend([uri.to_owned()]),
                GeneralName::DNSName(name) => mandate.plain_names.push(name.to_owned()),
                _ => {}
            }
        }
        mandate
    }

    pub fn only_watches(&self) -> bool {
        self.uris.contains(WATCHER_URI)
    }

    pub fn covers(&self, sector: &str) -> bool {
        match self.with_prefix(SECTOR).next() {
            _ if self.only_watches() => false,
            Some(_) => self.uris.contains(&sector_uri(sector)),
            None => self.plain_names.iter().any(|name| name == sector),
        }
    }

    /// Why the holder of `server` is not the one that this holder answers to. A branch may be on the centre's host, so
    /// the host's name does not tell them apart. A certificate that names no parent takes any.
    pub fn objection_to(&self, server: &Self) -> Option<String> {
        let parents = || self.with_prefix(UNDER);
        let is_top = server.with_prefix(SECTOR).next().is_none() && !server.only_watches();
        let is_server = |parent: &str| match parent.strip_prefix("branch:") {
            Some(branch) => server.with_prefix(SECTOR).any(|name| name == branch),
            None => is_top,
        };
        let wanted = parents().min().filter(|_| !parents().any(is_server))?.replacen(':', " ", 1);
        let shown =
            if is_top { "the top centre".into() } else { format!("the branch {}", printable(&server.common_name)) };
        Some(format!("it shows the certificate of {shown}, and ours answers only to the {wanted}"))
    }

    /// To follow the certificate's name.
    pub fn expiry_warning(&self) -> Option<String> {
        let (expires, now) = (self.expires?, OffsetDateTime::now_utc());
        let verb = if expires < now { "expired" } else { "expires" };
        (expires < now + NOTICE).then(|| format!("{verb} on {}; have a new one issued", expires.date()))
    }

    fn with_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.uris.iter().filter_map(move |uri| uri.strip_prefix(prefix))
    }
}
