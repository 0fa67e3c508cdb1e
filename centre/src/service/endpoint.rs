//! The tonic services. They only turn streams into events for the server, on the runtime's thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::Sender;

use counterplan_proto::DESCRIPTORS;
use counterplan_proto::v1::centre_server::{Centre, CentreServer};
use counterplan_shared::local_user::{self, Peer};
use counterplan_shared::pieces::{self, Joiner, STREAMED_LIMIT};
use counterplan_shared::progress::SharedProgress;
use counterplan_shared::protocol::{
    AgentMessage, CentreMessage, KEEP_ALIVE_INTERVAL, KEEP_ALIVE_TIMEOUT, MESSAGE_LIMIT, SECRET_HEADER, STREAM_WINDOW,
    WatchRequest, centre_message,
};
use counterplan_shared::tls::{Gatekeeper, Mandate};
use subtle::ConstantTimeEq;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::sync::oneshot;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::service::{InterceptorLayer, Routes};
use tonic::transport::Server;
use tonic::{Code, Request, Response, Status, Streaming};

use super::gate::{self, GREETING};
use super::registry::Connection;
use super::{Meter, watching};

/// The longest message of an agent that is not registered yet.
const NEWCOMER_LIMIT: usize = 64 << 20;
const STREAMS_PER_CONNECTION: u32 = 16;

/// Who may speak to the centre.
pub enum Access {
    Anyone,
    /// The processes of the user who runs the centre, on its machine.
    OwnUser,
    Secret(String),
    Certificate(Arc<Gatekeeper>),
}

impl Access {
    pub(super) fn gatekeeper(&self) -> Option<Arc<Gatekeeper>> {
        if let Self::Certificate(gatekeeper) = self { Some(gatekeeper.clone()) } else { None }
    }
}

pub(super) enum Event {
    Opened(Line),
    Message(AgentMessage),
    /// With the cause.
    Closed(String),
    /// What came cannot be read as a message, for this cause.
    Garbled(String),
}

/// The server's end of a stream. Dropping it ends the stream.
pub(super) struct Line {
    pub peer: String,
    /// `None` without TLS.
    pub mandate: Option<Mandate>,
    outbox: UnboundedSender<Result<CentreMessage, Status>>,
    limit: Arc<AtomicUsize>,
    _keeps_reader: oneshot::Sender<()>,
}

impl Line {
    /// A failed send shows as the stream's `Closed` event.
    pub fn post(&self, body: centre_message::Body) {
        pieces::cut(CentreMessage { body: Some(body) }).into_iter().for_each(|piece| drop(self.outbox.send(Ok(piece))));
    }

    pub fn end(&self, status: Status) {
        let _ = self.outbox.send(Err(status));
    }

    pub fn allow_reports(&self) {
        self.limit.store(MESSAGE_LIMIT, Ordering::Relaxed);
    }
}

struct Endpoint {
    events: Sender<(Connection, Event)>,
    opened: AtomicU64,
    progress: SharedProgress,
    gatekeeper: Option<Arc<Gatekeeper>>,
}

pub(super) async fn serve(
    listener: tokio::net::TcpListener,
    access: Access,
    events: Sender<(Connection, Event)>,
    meter: Meter,
) {
    let (progress, gatekeeper) = (meter.progress().clone(), access.gatekeeper());
    let routes = routes(Endpoint { events, opened: AtomicU64::new(0), progress, gatekeeper }).await;
    let server = || {
        Server::builder()
            .http2_keepalive_interval(Some(KEEP_ALIVE_INTERVAL))
            .http2_keepalive_timeout(Some(KEEP_ALIVE_TIMEOUT))
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(STREAM_WINDOW)
    };
    let (plain, secure) = gate::open(listener, access.gatekeeper(), meter.clone());
    let access = Arc::new(access);
    let guard = InterceptorLayer::new(move |request| admit_without_tls(&access, &meter, request));
    let (plain, secure) = tokio::join!(
        server().layer(guard).add_routes(routes.clone()).serve_with_incoming(plain),
        server().add_routes(routes).serve_with_incoming(secure)
    );
    if let Err(error) = plain.and(secure) {
        tracing::error!("the centre's service ended: {error}");
    }
}

async fn routes(endpoint: Endpoint) -> Routes {
    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_serving::<CentreServer<Endpoint>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Routes::new(CentreServer::new(endpoint).max_decoding_message_size(STREAMED_LIMIT))
        .add_service(health_service)
        .add_service(reflection().build_v1().expect("the descriptors are compiled in"))
        .add_service(reflection().build_v1alpha().expect("the descriptors are compiled in"))
}

fn admit_without_tls(access: &Access, meter: &Meter, request: Request<()>) -> Result<Request<()>, Status> {
    let given = request.metadata().get(SECRET_HEADER).map_or(&[][..], |secret| secret.as_bytes());
    match access {
        Access::Anyone => Ok(request),
        Access::OwnUser => {
            let ends = request.local_addr().zip(request.remote_addr());
            let who = match ends.map(|(own, other)| local_user::peer(own, other)) {
                Some(Peer::OwnUser) => return Ok(request),
                Some(Peer::OtherUser(user)) => format!("the user {user}"),
                _ => "an unknown user".into(),
            };
            let cause = "without TLS the centre admits only its own user; start it with --tls DIR, or with --insecure";
            meter.note_refusal(&format!("a connection of {who}"), cause);
            Err(Status::unauthenticated(cause))
        }
        Access::Secret(secret) if given.ct_eq(secret.as_bytes()).into() => Ok(request),
        Access::Secret(_) => Err(Status::unauthenticated("this port is for the agents that `solve` has started")),
        Access::Certificate(_) => {
            Err(Status::unauthenticated("it has no certificate; use an https:// address, and --tls DIR"))
        }
    }
}

fn mandate_of<T>(request: &Request<T>) -> Option<Mandate> {
    request.peer_certs().map(|chain| chain.first().map(|own| Mandate::of(own)).unwrap_or_default())
}

#[tonic::async_trait]
impl Centre for Endpoint {
    type PlanStream = UnboundedReceiverStream<Result<CentreMessage, Status>>;

    type WatchStream = watching::Stream;

    async fn watch(&self, request: Request<WatchRequest>) -> Result<Response<Self::WatchStream>, Status> {
        let holder = self.gatekeeper.clone().zip(mandate_of(&request));
        let is_revoked =
            move || holder.iter().any(|(gatekeeper, mandate)| !gatekeeper.revoked([((), mandate)]).is_empty());
        Ok(Response::new(watching::stream(self.progress.clone(), is_revoked)))
    }

    async fn plan(&self, request: Request<Streaming<AgentMessage>>) -> Result<Response<Self::PlanStream>, Status> {
        let connection = self.opened.fetch_add(1, Ordering::Relaxed);
        let ((outbox, outgoing), (keeps_reader, dismissed)) = (unbounded_channel(), oneshot::channel());
        let limit = Arc::new(AtomicUsize::new(NEWCOMER_LIMIT));
        let line = Line {
            peer: request.remote_addr().map_or("an unknown address".into(), |address| address.to_string()),
            mandate: mandate_of(&request),
            outbox,
            limit: limit.clone(),
            _keeps_reader: keeps_reader,
        };
        let events = self.events.clone();
        events.send((connection, Event::Opened(line))).map_err(|_| Status::unavailable("the run is over"))?;
        tokio::spawn(async move {
            let pass_on = |event| drop(events.send((connection, event)));
            tokio::select! {
                last = read(request.into_inner(), &limit, pass_on) => pass_on(last),
                _ = dismissed => {}
            }
        });
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}

/// Passes on the messages, and returns the event that ended them.
async fn read(mut inbox: Streaming<AgentMessage>, limit: &AtomicUsize, pass_on: impl Fn(Event)) -> Event {
    let Ok(mut next) = tokio::time::timeout(GREETING, next_message(&mut inbox, limit)).await else {
        return Event::Garbled(format!("it did not join within {} s", GREETING.as_secs()));
    };
    loop {
        match next {
            Event::Message(_) => pass_on(next),
            last => return last,
        }
        next = next_message(&mut inbox, limit).await;
    }
}

async fn next_message(inbox: &mut Streaming<AgentMessage>, limit: &AtomicUsize) -> Event {
    let mut joiner = Joiner::default();
    loop {
        let cause = match inbox.message().await {
            Ok(Some(message)) => match joiner.take(message, limit.load(Ordering::Relaxed)) {
                Ok(None) => continue,
                Ok(Some(whole)) => return Event::Message(whole),
                Err(cause) => cause.to_string(),
            },
            Ok(None) => return Event::Closed("it closed its stream".into()),
            Err(status) if status.code() == Code::OutOfRange => {
                format!("it sent more than {} MiB at once; a longer message goes in pieces", STREAMED_LIMIT >> 20)
            }
            Err(status) if status.message().contains("decode Protobuf") => "it sent a malformed message".into(),
            Err(_) => return Event::Closed("its process ended, or its connection broke or fell silent".into()),
        };
        return Event::Garbled(cause);
    }
}
