//! TLS files, and the ports that a centre or a branch opens.

use std::net::TcpListener;
use std::path::PathBuf;

use counterplan_centre::{Access, SeatLog};
use counterplan_model::InputError;
use counterplan_model::divided::CentreModel;
use counterplan_model::formats::output::OutputFolder;
use counterplan_model::wording::count;
use counterplan_report::append_seat;
use counterplan_sector_agent::Link;
pub use counterplan_shared::protocol::{MemberNews, News, RoundNews};
pub use counterplan_shared::tls::KEY_FILE;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, REVOCATIONS_FILE, TlsFiles};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::Runtime;

use crate::Error;
use crate::address::Address;

/// One thread carries all streams; the work is done on the caller's.
pub fn runtime() -> Result<Runtime, Error> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(1).enable_all().build().map_err(Error::cannot("start a thread for the network"))
}

/// With no file named, there is no TLS.
#[derive(Clone, Default)]
pub struct Tls {
    /// It has those of the three files that are not named.
    pub folder: Option<PathBuf>,
    pub authority: Option<PathBuf>,
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    /// The folder need not have this one.
    pub revocations: Option<PathBuf>,
}

impl Tls {
    pub(crate) fn load<T>(&self, load: impl FnOnce(TlsFiles) -> Result<T, InputError>) -> Result<Option<T>, Error> {
        let file = |given: &Option<PathBuf>, name| given.clone().or_else(|| Some(self.folder.as_ref()?.join(name)));
        if let Some(missing) = self.revocations.as_ref().filter(|list| !list.exists()) {
            return Err(InputError::new(missing, "there is no such file").into());
        }
        let revocations = file(&self.revocations, REVOCATIONS_FILE);
        let named = [(&self.authority, AUTHORITY_FILE), (&self.certificate, CERTIFICATE_FILE), (&self.key, KEY_FILE)];
        match named.map(|(given, name)| file(given, name)) {
            [None, None, None] if revocations.is_none() => Ok(None),
            [Some(authority), Some(certificate), Some(key)] => {
                let revocations = revocations.as_deref();
                Ok(Some(load(TlsFiles { authority: &authority, certificate: &certificate, key: &key, revocations })?))
            }
            _ => Err(Error::usage(
                "each side needs a certificate: give --tls DIR, or all of --tls-ca, --tls-cert and --tls-key",
            )),
        }
    }
}

/// A centre that is to be reached.
#[derive(Clone, Default)]
pub struct Remote {
    pub url: String,
    pub tls: Tls,
    /// The name that its certificate must bear, if that is not the host in `url`.
    pub server_name: Option<String>,
    /// Without TLS, allows a centre on another machine or of another user.
    pub insecure: bool,
}

impl Remote {
    pub(crate) fn link(&self) -> Result<Link, Error> {
        let tls = self.tls.load(|files| files.client())?;
        if tls.is_none() && self.server_name.is_some() {
            let cause = "a TLS server name was given, but no certificates; add them, or leave the name out";
            return Err(Error::usage(cause));
        }
        let link = Link::new(&self.url, tls, self.server_name.as_deref())?;
        let link = if self.insecure { Some(link) } else { link.only_to_own_user() };
        link.ok_or_else(|| {
            Error::usage(
                "beyond loopback, anyone on the network could listen in or pose as the centre; use an https:// address \
                 and --tls DIR, or --insecure if you trust the network",
            )
        })
    }

    /// Follows its run without taking part. Returns the last news, which has the ending.
    pub fn watch(&self, hear: impl FnMut(&News)) -> Result<News, Error> {
        Ok(self.link()?.watch(runtime()?.handle(), hear)?)
    }
}

/// Where a centre or a branch listens for its members.
#[derive(Clone, Default)]
pub struct Listening {
    /// `HOST:PORT`.
    pub address: String,
    pub tls: Tls,
    /// Without TLS, admits other users, and allows an address beyond loopback.
    pub insecure: bool,
}

impl Listening {
    /// Finds what is wrong with it, but takes no port yet.
    pub(crate) fn check(&self) -> Result<Endpoint, Error> {
        let tls = self.tls.load(|files| files.server())?;
        let address = Address::of("--listen", &self.address, tls.is_some() || self.insecure)?;
        if tls.is_none() && !self.insecure && !address.is_loopback() {
            return Err(Error::usage(
                "beyond loopback, anyone on the network could join or listen in; add --tls DIR with certificates from \
                 `counterplan certify`, or --insecure if you trust the network",
            ));
        }
        let without_tls = if self.insecure { Access::Anyone } else { Access::OwnUser };
        Ok(Endpoint(address, tls.map_or(without_tls, Access::Certificate)))
    }
}

pub(crate) struct Endpoint(Address, Access);

/// An open port, and who may use it.
pub(crate) type Port = (TcpListener, Access);

impl Endpoint {
    pub fn open(self) -> Result<Port, Error> {
        allow_many_files();
        Ok((self.0.bind()?.0, self.1))
    }
}

/// Each agent takes a socket. If the limit cannot be raised, it may still be enough.
pub(crate) fn allow_many_files() {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

pub(crate) fn announce((listener, access): &Port, centre: &CentreModel) -> Result<(), Error> {
    let scheme = if matches!(access, Access::Certificate(_)) { "https" } else { "http" };
    let address = listener.local_addr().map_err(Error::cannot("listen"))?;
    tracing::info!("listening on {scheme}://{address} for {}", count(centre.sectors.len(), "sector"));
    Ok(())
}

/// Into the folder `out`, if there is one.
pub(crate) fn seat_log(out: Option<&OutputFolder>) -> Option<SeatLog> {
    let out = out?.clone();
    Some(Box::new(move |seat| append_seat(&out, seat).unwrap_or_else(|error| tracing::warn!("{error}"))))
}
