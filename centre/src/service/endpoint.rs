//! The tonic service. It only turns streams into events for the hub, on the runtime's thread.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;

use counterplan_proto::v1::centre_server::{Centre, CentreServer};
use counterplan_shared::protocol::{
    AgentMessage, CentreMessage, KEEP_ALIVE_INTERVAL, KEEP_ALIVE_TIMEOUT, MESSAGE_LIMIT, STREAM_WINDOW,
};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use super::roster::Connection;

pub(super) type Outbox = UnboundedSender<Result<CentreMessage, Status>>;

pub(super) enum Event {
    Opened(Outbox),
    Message(AgentMessage),
    /// With the cause.
    Closed(String),
}

struct Endpoint {
    events: Sender<(Connection, Event)>,
    opened: AtomicU64,
}

pub(super) async fn serve(listener: tokio::net::TcpListener, events: Sender<(Connection, Event)>) {
    let service = CentreServer::new(Endpoint { events, opened: AtomicU64::new(0) })
        .max_decoding_message_size(MESSAGE_LIMIT)
        .max_encoding_message_size(MESSAGE_LIMIT);
    // The server's own nodelay setting does not reach a listener that it is handed; without it rounds stall 40 ms.
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    let server = Server::builder()
        .http2_keepalive_interval(Some(KEEP_ALIVE_INTERVAL))
        .http2_keepalive_timeout(Some(KEEP_ALIVE_TIMEOUT))
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(STREAM_WINDOW);
    if let Err(error) = server.serve_with_incoming(service, incoming).await {
        tracing::error!("the centre's service ended: {error}");
    }
}

#[tonic::async_trait]
impl Centre for Endpoint {
    type PlanStream = UnboundedReceiverStream<Result<CentreMessage, Status>>;

    async fn plan(&self, request: Request<Streaming<AgentMessage>>) -> Result<Response<Self::PlanStream>, Status> {
        let connection = self.opened.fetch_add(1, Ordering::Relaxed);
        let (outbox, outgoing) = unbounded_channel();
        let events = self.events.clone();
        events.send((connection, Event::Opened(outbox))).map_err(|_| Status::failed_precondition("the run is over"))?;
        let mut inbox = request.into_inner();
        tokio::spawn(async move {
            let cause = loop {
                match inbox.message().await {
                    Ok(Some(message)) => drop(events.send((connection, Event::Message(message)))),
                    Ok(None) => break "it closed its stream".to_owned(),
                    Err(status) if status.code() == tonic::Code::OutOfRange => break status.message().to_owned(),
                    Err(_) => break "its process ended, or its connection broke".to_owned(),
                }
            };
            let _ = events.send((connection, Event::Closed(cause)));
        });
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}
