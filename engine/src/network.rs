//! TLS files, and the ports that a centre or a branch opens.

use std::net::TcpListener;
use std::path::{Path, PathBuf};

use counterplan_centre::{Access, Meter, SeatLog};
use counterplan_model::InputError;
use counterplan_model::divided::CentreModel;
use counterplan_model::formats::output::OutputFolder;
use counterplan_model::wording::count;
use counterplan_report::append_seat;
use counterplan_report::live::Serving;
use counterplan_sector_agent::Link;
use counterplan_shared::progress::SharedProgress;
pub use counterplan_shared::protocol::{MemberNews, News, RoundNews};
pub use counterplan_shared::tls::KEY_FILE;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, REVOCATIONS_FILE, TlsFiles};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::{Handle, Runtime};

use crate::Error;
use crate::address::{Address, bind_loopback};

/// If it is taken, any free one will do.
const PAGE_PORT: u16 = 7470;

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
        match [
            file(&self.authority, AUTHORITY_FILE),
            file(&self.certificate, CERTIFICATE_FILE),
            file(&self.key, KEY_FILE),
        ] {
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
}

impl Remote {
    pub(crate) fn link(&self) -> Result<Link, Error> {
        let (config, mandate) = self.tls.load(|files| files.client())?.unzip();
        Ok(Link::new(&self.url, config, self.server_name.as_deref())?.with_mandate(mandate.unwrap_or_default()))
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
    /// Allows an address beyond loopback without TLS.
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
        Ok(Endpoint(address, tls.map_or(Access::Anyone, Access::Certificate)))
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
    let scheme = if matches!(access, Access::Anyone) { "http" } else { "https" };
    let address = listener.local_addr().map_err(Error::cannot("listen"))?;
    tracing::info!("listening on {scheme}://{address} for {}", count(centre.sectors.len(), "sector"));
    Ok(())
}

/// Into the folder `out`, if there is one.
pub(crate) fn seat_log(out: Option<&OutputFolder>) -> Option<SeatLog> {
    let out = out?.clone();
    Some(Box::new(move |seat| append_seat(&out, seat).unwrap_or_else(|error| tracing::warn!("{error}"))))
}

pub(crate) fn serve_metrics(address: Option<&str>, meter: &Meter, runtime: &Handle) -> Result<(), Error> {
    let Some(address) = address else { return Ok(()) };
    let (listener, address) = Address::of("--metrics", address, false)?.bind()?;
    tracing::info!("metrics are at http://{address}/metrics");
    meter.serve(runtime, listener).map_err(Error::cannot("serve the metrics"))
}

/// Where the live page is served.
#[derive(Clone)]
pub enum Page {
    Loopback,
    /// `HOST:PORT`.
    At(String),
}

impl Page {
    pub(crate) fn serve(&self, progress: &SharedProgress) -> Result<Serving, Error> {
        let (listener, address) = match self {
            Self::Loopback => bind_loopback(PAGE_PORT).or_else(|_| bind_loopback(0))?,
            Self::At(address) => Address::of("--watch", address, false)?.bind()?,
        };
        tracing::info!("watch the run at http://{address}/");
        if !address.ip().is_loopback() {
            tracing::warn!("the live page shows quotas and prices to anyone who can connect to {address}");
        }
        counterplan_report::live::serve(listener, progress.clone()).map_err(Error::cannot("serve the live page"))
    }
}
