//! Addresses and TLS files, from their options.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;

use anyhow::Context;
use counterplan_centre::{Access, Meter};
use counterplan_shared::InputError;
use counterplan_shared::divided::CentreModel;
use counterplan_shared::progress::Board;
use counterplan_shared::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, TlsFiles};
use counterplan_shared::wording::count;
use tokio::runtime::Handle;

use crate::arguments::{Centre, Tls, wrong_usage};
use crate::fleet::allow_many_files;

/// If it is taken, any free one will do.
const PAGE_PORT: u16 = 7470;

struct Address {
    given: String,
    resolved: Vec<SocketAddr>,
}

impl Address {
    fn of(option: &str, given: &str) -> Self {
        let Ok(resolved) = given.to_socket_addrs() else {
            wrong_usage(&format!("{option} takes HOST:PORT, such as 127.0.0.1:8000, not `{given}`"));
        };
        Self { given: given.to_owned(), resolved: resolved.collect() }
    }

    fn is_loopback(&self) -> bool {
        self.resolved.iter().all(|address| address.ip().is_loopback())
    }

    fn bind(&self) -> anyhow::Result<TcpListener> {
        TcpListener::bind(&self.resolved[..]).with_context(|| format!("cannot listen on {}", self.given))
    }
}

/// Where a centre or a branch will listen, and for whom.
pub struct Door(Address, Access);

impl Door {
    pub fn of(arguments: &Centre) -> Result<Self, InputError> {
        let (address, tls) = (Address::of("--listen", &arguments.listen), arguments.tls.load(|files| files.server())?);
        if tls.is_none() && !arguments.insecure && !address.is_loopback() {
            wrong_usage(
                "beyond loopback, anyone on the network could join or listen in; add --tls DIR with certificates from \
                 `counterplan certify`, or --insecure if you trust the network",
            );
        }
        Ok(Self(address, tls.map_or(Access::Anyone, Access::Certificate)))
    }

    pub fn open(self) -> anyhow::Result<(TcpListener, Access)> {
        allow_many_files();
        Ok((self.0.bind()?, self.1))
    }
}

pub fn announce((listener, access): &(TcpListener, Access), centre: &CentreModel) -> std::io::Result<()> {
    let scheme = if matches!(access, Access::Anyone) { "http" } else { "https" };
    tracing::info!("listening on {scheme}://{} for {}", listener.local_addr()?, count(centre.sectors.len(), "sector"));
    Ok(())
}

pub fn serve_metrics(address: Option<&str>, meter: &Meter, runtime: &Handle) -> anyhow::Result<()> {
    let Some(address) = address else { return Ok(()) };
    let listener = Address::of("--metrics", address).bind()?;
    tracing::info!("metrics are at http://{}/metrics", listener.local_addr()?);
    Ok(meter.serve(runtime, listener)?)
}

/// `true` is what the option alone stands for, and what its environment variable may say.
pub fn serve_page(address: Option<&str>, board: &Board) -> anyhow::Result<()> {
    let listener = match address {
        None | Some("false" | "0") => return Ok(()),
        Some("true" | "1") => TcpListener::bind((Ipv4Addr::LOCALHOST, PAGE_PORT))
            .or_else(|_| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))?,
        Some(address) => Address::of("--watch", address).bind()?,
    };
    let address = listener.local_addr()?;
    tracing::info!("watch the run at http://{address}/");
    if !address.ip().is_loopback() {
        tracing::warn!("the live page shows quotas and prices to anyone who can connect to {address}");
    }
    Ok(counterplan_report::live::serve(listener, board.clone())?)
}

impl Tls {
    /// `None` if no option asks for TLS.
    pub fn load<T>(&self, load: impl FnOnce(TlsFiles) -> Result<T, InputError>) -> Result<Option<T>, InputError> {
        let file = |given: &Option<PathBuf>, name| given.clone().or_else(|| Some(self.tls.as_ref()?.join(name)));
        match [
            file(&self.tls_ca, AUTHORITY_FILE),
            file(&self.tls_cert, CERTIFICATE_FILE),
            file(&self.tls_key, KEY_FILE),
        ] {
            [None, None, None] => Ok(None),
            [Some(authority), Some(certificate), Some(key)] => {
                load(TlsFiles { authority: &authority, certificate: &certificate, key: &key }).map(Some)
            }
            _ => wrong_usage(
                "each side needs a certificate: give --tls DIR, or all of --tls-ca, --tls-cert and --tls-key",
            ),
        }
    }
}
