//! The way to a centre: its address, and what the agent proves itself with.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use counterplan_proto::v1::centre_client::CentreClient;
use counterplan_shared::local_user::{self, Peer};
use counterplan_shared::protocol::{
    Absentees, AgentMessage, CentreMessage, KEEP_ALIVE_INTERVAL, KEEP_ALIVE_TIMEOUT, MESSAGE_LIMIT, News,
    SECRET_HEADER, STREAM_WINDOW, WatchRequest, agent_message,
};
use counterplan_shared::stop::StopRequest;
use counterplan_shared::tls::{self, Mandate, Revocations};
use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::sync::mpsc::{UnboundedReceiver, WeakUnboundedSender};
use tokio_rustls::TlsConnector;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint, Uri};
use tonic::{Request, Streaming};

use super::error::{AgentError, root_cause};
use super::inbox::Tidings;
use super::proxy;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// For how long the other end of a new connection may be missing from the kernel's tables.
const UNKNOWN_FOR: Duration = Duration::from_millis(100);
/// An agent that is told to leave stays so long, in case the centre has had the same signal. If the centre is closing
/// the run, it stays for that, up to the second time.
const STAYING: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));

pub struct Link {
    pub(super) url: String,
    host: String,
    port: u16,
    endpoint: Endpoint,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    /// What its own certificate says of it.
    mandate: Mandate,
    revoked: Revocations,
    /// Whether a centre without TLS must be a process of the same user.
    insists_on_own_user: bool,
    secret: Option<String>,
    pub(super) leave: StopRequest,
    pub(super) tidings: Arc<Tidings>,
    /// Of the stream that is open, if one is.
    pub(super) outbox: Arc<Mutex<Option<WeakUnboundedSender<AgentMessage>>>>,
}

impl Link {
    /// The centre's certificate must bear `server_name`, or else the address's host. It must be that of the parent which
    /// our own certificate names.
    pub fn new(url: &str, tls: Option<tls::Client>, server_name: Option<&str>) -> Result<Self, AgentError> {
        let (scheme, usual_port) = if tls.is_some() { ("https", 443) } else { ("http", 80) };
        let malformed = || AgentError::Address(url.to_owned());
        let full = if url.contains("://") { url.to_owned() } else { format!("{scheme}://{url}") };
        let uri: Uri = full.parse().map_err(|_| malformed())?;
        match uri.scheme_str() {
            Some(given) if given == scheme => {}
            Some("http" | "https") => return Err(AgentError::Scheme),
            _ => return Err(malformed()),
        }
        let authority = uri.authority().ok_or_else(malformed)?;
        let has_no_port = authority.as_str() == authority.host();
        let port = authority.port_u16().or(has_no_port.then_some(usual_port)).ok_or_else(malformed)?;
        let host = authority.host().trim_matches(['[', ']']).to_owned();
        let name = server_name.unwrap_or(&host);
        let name = || {
            ServerName::try_from(name.to_owned()).map_err(|_| AgentError::Tls(format!("`{name}` is no host's name")))
        };
        let (config, (mandate, revoked)) = match tls {
            Some(tls::Client { config, mandate, revoked }) => (Some(config), (mandate, revoked)),
            None => Default::default(),
        };
        let tls = config.map(|config| name().map(|name| (config.into(), name))).transpose()?;
        // The handshake is made here, so tonic sees a plain stream.
        let endpoint = Endpoint::from_shared(format!("http://{authority}"))
            .map_err(|_| malformed())?
            .origin(uri.clone())
            .http2_keep_alive_interval(KEEP_ALIVE_INTERVAL)
            .keep_alive_timeout(KEEP_ALIVE_TIMEOUT)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(STREAM_WINDOW);
        Ok(Self {
            url: url.to_owned(),
            host,
            port,
            endpoint,
            tls,
            mandate,
            revoked,
            insists_on_own_user: false,
            secret: None,
            leave: StopRequest::default(),
            tidings: Arc::default(),
            outbox: Arc::default(),
        })
    }

    /// Without TLS, it then answers only a centre of its own user. `None` if the address leads beyond this machine.
    pub fn only_to_own_user(self) -> Option<Self> {
        let is_local = |address: SocketAddr| address.ip().is_loopback() || address.ip().is_unspecified();
        let stays_here = || (self.host.as_str(), self.port).to_socket_addrs().is_ok_and(|mut all| all.all(is_local));
        (self.tls.is_some() || stays_here()).then_some(Self { insists_on_own_user: true, ..self })
    }

    pub fn with_secret(self, secret: String) -> Self {
        Self { secret: Some(secret), ..self }
    }

    pub fn leaving_on(self, leave: StopRequest) -> Self {
        Self { leave, ..self }
    }

    /// Tells whether an agent in the midst of a run has to leave now.
    pub(super) fn must_leave(&self) -> impl Fn() -> bool + Send + Sync + 'static {
        let (leave, tidings) = (self.leave.clone(), self.tidings.clone());
        move || leave.older_than(if tidings.is_closing.load(Relaxed) { STAYING.1 } else { STAYING.0 }).is_some()
    }

    /// Returns when that is so.
    pub(super) async fn until_leaving(&self) {
        self.leave.made().await;
        for stay in [STAYING.0, STAYING.1] {
            if !self.must_leave()() {
                tokio::time::sleep(stay.saturating_sub(self.leave.age())).await;
            }
        }
    }

    /// For a branch: tells whether its parent is closing the run.
    pub fn closing_relay(&self) -> impl Fn() -> bool + 'static {
        let tidings = self.tidings.clone();
        move || tidings.is_closing.load(Relaxed)
    }

    /// For a branch: tells the centre, between its reports, which sectors it has lost.
    pub fn absentee_relay(&self) -> impl Fn(Vec<String>) + Send + Sync + 'static {
        let outbox = self.outbox.clone();
        move |sectors| {
            if let Some(outbox) = outbox.lock().ok().and_then(|outbox| outbox.as_ref()?.upgrade()) {
                let message = AgentMessage { body: Some(agent_message::Body::Absentees(Absentees { sectors })) };
                counterplan_shared::pieces::cut(message).into_iter().for_each(|piece| drop(outbox.send(piece)));
            }
        }
    }

    /// Follows the run without taking part. It returns the last news, which has the ending.
    pub fn watch(&self, runtime: &Handle, mut hear: impl FnMut(&News)) -> Result<News, AgentError> {
        let open = async {
            let mut client = CentreClient::new(self.connect(self.mandate.only_watches()).await?)
                .max_decoding_message_size(MESSAGE_LIMIT);
            client.watch(WatchRequest {}).await.map_err(AgentError::from)
        };
        let unreachable = |cause| AgentError::Unreachable { url: self.url.clone(), cause };
        let mut stream = match runtime.block_on(async { tokio::time::timeout(CONNECT_TIMEOUT, open).await }) {
            Err(_) => return Err(unreachable("it is silent".into())),
            Ok(Err(AgentError::Lost(cause))) => return Err(unreachable(cause)),
            Ok(Err(AgentError::Refused(cause))) => return Err(AgentError::Unwatchable(cause)),
            Ok(opened) => opened?.into_inner(),
        };
        loop {
            let news = runtime.block_on(stream.message())?;
            let news = news.ok_or_else(|| AgentError::Lost("it ended the stream".into()))?;
            hear(&news);
            if !news.ending.is_empty() {
                return Ok(news);
            }
        }
    }

    pub(super) async fn open(
        &self,
        outgoing: UnboundedReceiver<AgentMessage>,
    ) -> Result<Streaming<CentreMessage>, AgentError> {
        let mut request = Request::new(UnboundedReceiverStream::new(outgoing));
        if let Some(secret) = self.secret.as_ref().and_then(|secret| secret.parse().ok()) {
            request.metadata_mut().insert(SECRET_HEADER, secret);
        }
        let open = async { CentreClient::new(self.connect(true).await?).plan(request).await.map_err(AgentError::from) };
        let opened = tokio::time::timeout(CONNECT_TIMEOUT, open).await;
        Ok(opened.map_err(|_| AgentError::Lost("it does not answer".into()))??.into_inner())
    }

    /// A member may watch any level, so it need not `insist_on_parent` for that.
    async fn connect(&self, insist_on_parent: bool) -> Result<Channel, AgentError> {
        let failed = |error: io::Error| {
            tls::explain(&error, "the centre").map_or_else(|| AgentError::Lost(error.to_string()), AgentError::Tls)
        };
        let socket = match self.tls {
            Some(_) => proxy::connect(&self.host, self.port).await,
            None => TcpStream::connect((self.host.as_str(), self.port)).await,
        };
        let socket = socket.map_err(failed)?;
        socket.set_nodelay(true).map_err(failed)?;
        let Some((connector, name)) = &self.tls else {
            if self.insists_on_own_user {
                await_own_user(&socket).await?;
            }
            return self.channel_over(socket).await;
        };
        let mut stream = connector.connect(name.clone(), socket).await.map_err(failed)?;
        let certificates = stream.get_ref().1.peer_certificates().unwrap_or_default();
        let chain = Vec::from_iter(certificates.iter().map(|shown| Mandate::of(shown)));
        if chain.iter().any(|shown| self.revoked.has(shown)) {
            return Err(AgentError::Tls("the certificate of the centre has been revoked".into()));
        }
        let parent = chain.first().filter(|_| insist_on_parent);
        if let Some(objection) = parent.and_then(|shown| self.mandate.objection_to(shown)) {
            return Err(AgentError::Tls(objection));
        }
        // In TLS 1.3 the centre judges our certificate after the handshake. Its first bytes bring the verdict.
        stream.fill_buf().await.map_err(failed)?;
        self.channel_over(stream).await
    }

    async fn channel_over(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    ) -> Result<Channel, AgentError> {
        let mut stream = Some(TokioIo::new(stream));
        let once = tower::service_fn(move |_| {
            std::future::ready(stream.take().ok_or(io::Error::from(io::ErrorKind::NotConnected)))
        });
        self.endpoint.connect_with_connector(once).await.map_err(|error| AgentError::Lost(root_cause(&error)))
    }
}

/// A connection has a user only once the centre has accepted it.
async fn await_own_user(socket: &TcpStream) -> Result<(), AgentError> {
    let mut pause = Duration::from_millis(1);
    loop {
        // A connection that has been reset has no peer.
        let ends = socket.local_addr().and_then(|own| Ok((own, socket.peer_addr()?)));
        let (own, centre) = ends.map_err(|error| AgentError::Lost(error.to_string()))?;
        match local_user::peer(own, centre) {
            Peer::OwnUser => return Ok(()),
            Peer::OtherUser(user) => return Err(AgentError::Stranger(format!("belongs to another user ({user})"))),
            Peer::Unknown if pause > UNKNOWN_FOR => {
                return Err(AgentError::Stranger("is no process of this machine".into()));
            }
            Peer::Unattended | Peer::Unknown => tokio::time::sleep(pause.min(UNKNOWN_FOR)).await,
        }
        pause *= 2;
    }
}
