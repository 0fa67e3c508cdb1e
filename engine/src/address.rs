//! The addresses that a process listens on.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};

use socket2::{Domain, Socket, Type};

use crate::Error;

const BACKLOG: i32 = 1024;

pub(crate) struct Address {
    given: String,
    resolved: Vec<SocketAddr>,
}

impl Address {
    /// Debian gives a machine's own name a loopback address. Whoever names the machine wants others to reach it, so that
    /// stands for all of its addresses, if the port `may_be_open` to them.
    pub fn of(option: &str, given: &str, may_be_open: bool) -> Result<Self, Error> {
        let malformed = |_| Error::usage(format!("{option} takes HOST:PORT, such as 127.0.0.1:8000, not `{given}`"));
        let mut address =
            Self { given: given.to_owned(), resolved: given.to_socket_addrs().map_err(malformed)?.collect() };
        let host = given.rsplit_once(':').map_or(given, |(host, _)| host).to_ascii_lowercase();
        let is_name = host.contains(|c: char| c.is_ascii_alphabetic()) && !host.starts_with('[');
        let means_loopback = !is_name || host.contains("localhost") || host.contains("loopback");
        match address.resolved.first().filter(|_| address.is_loopback() && !means_loopback) {
            Some(own) if may_be_open => {
                tracing::info!("`{host}` is only {} here, so all of this machine's addresses are used", own.ip());
                address.resolved = vec![(Ipv6Addr::UNSPECIFIED, own.port()).into()];
            }
            Some(own) => tracing::warn!("{option}: `{host}` is {} here, which no other machine can reach", own.ip()),
            None => {}
        }
        Ok(address)
    }

    pub fn is_loopback(&self) -> bool {
        self.resolved.iter().all(|address| address.ip().is_loopback())
    }

    /// Also gives the address that the listener has got.
    pub fn bind(&self) -> Result<(TcpListener, SocketAddr), Error> {
        let listener = match self.resolved[..] {
            [all] if all.ip() == IpAddr::V6(Ipv6Addr::UNSPECIFIED) => bind_all(all),
            _ => TcpListener::bind(&self.resolved[..]),
        };
        let bound = listener.and_then(|listener| listener.local_addr().map(|got| (listener, got)));
        bound.map_err(Error::cannot(format!("listen on {}", self.given)))
    }
}

/// `[::]` takes IPv4 too, whatever the system's default, and that alone where there is no IPv6.
fn bind_all(address: SocketAddr) -> io::Result<TcpListener> {
    let Ok(socket) = Socket::new(Domain::IPV6, Type::STREAM, None) else {
        return TcpListener::bind((Ipv4Addr::UNSPECIFIED, address.port()));
    };
    socket.set_only_v6(false)?;
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG).map(|()| socket.into())
}

/// Port 0 takes a free one.
pub(crate) fn bind_loopback(port: u16) -> Result<(TcpListener, SocketAddr), Error> {
    Address { given: "loopback".into(), resolved: vec![(Ipv4Addr::LOCALHOST, port).into()] }.bind()
}
