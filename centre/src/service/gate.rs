//! Takes connections, and lets through those that may speak gRPC. None of them can hold up another.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use counterplan_shared::tls::{self, Gatekeeper};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tracing::Instrument;

use super::Meter;

/// A connection gets this long for its handshake, and a stream for its first message.
pub(super) const GREETING: Duration = Duration::from_secs(10);
/// After a failed accept, which means that the process is out of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const TLS_HANDSHAKE_BYTE: u8 = 0x16;

pub(super) type Incoming<S> = UnboundedReceiverStream<io::Result<S>>;

#[derive(Clone)]
struct Gate {
    tls: Option<Arc<Gatekeeper>>,
    plain: UnboundedSender<io::Result<TcpStream>>,
    secure: UnboundedSender<io::Result<TlsStream<TcpStream>>>,
    meter: Meter,
}

/// The connections without TLS, and those that have passed it.
pub(super) fn open(
    listener: TcpListener,
    tls: Option<Arc<Gatekeeper>>,
    meter: Meter,
) -> (Incoming<TcpStream>, Incoming<TlsStream<TcpStream>>) {
    let ((plain, plain_streams), (secure, secure_streams)) = (unbounded_channel(), unbounded_channel());
    let gate = Gate { tls, plain, secure, meter };
    let accept = async move {
        loop {
            match listener.accept().await {
                Ok((socket, peer)) => drop(tokio::spawn(
                    tokio::time::timeout(GREETING, gate.clone().examine(socket, peer)).in_current_span(),
                )),
                Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
            }
        }
    };
    tokio::spawn(accept.in_current_span());
    (plain_streams.into(), secure_streams.into())
}

impl Gate {
    async fn examine(self, socket: TcpStream, peer: SocketAddr) -> io::Result<()> {
        // Without it, rounds stall for 40 ms.
        socket.set_nodelay(true)?;
        let mut first = [0];
        if socket.peek(&mut first).await? == 0 {
            return Ok(());
        }
        let refuse = |cause: &str| self.meter.note_refusal(&format!("a connection from {peer}"), cause);
        match &self.tls {
            Some(tls) if first == [TLS_HANDSHAKE_BYTE] => match TlsAcceptor::from(tls.config()).accept(socket).await {
                Ok(stream) => drop(self.secure.send(Ok(stream))),
                Err(error) => tls::explain(&error, "the agent").iter().for_each(|cause| refuse(cause)),
            },
            Some(_) => {
                refuse("it does not use TLS, and so has no certificate");
                let _ = self.plain.send(Ok(socket));
            }
            None => drop(self.plain.send(Ok(socket))),
        }
        Ok(())
    }
}
