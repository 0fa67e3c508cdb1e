//! The agent's one stream to the centre.
//!
//! The sectors work on the calling thread and the connection on the runtime's, so that an agent deep in a
//! solve still answers the centre's keep-alive.

use std::time::{Duration, Instant};

use counterplan_proto::v1::centre_client::CentreClient;
use counterplan_shared::divided::Sector;
use counterplan_shared::protocol::{
    AgentMessage, CentreMessage, Farewell, Join, KEEP_ALIVE_INTERVAL, KEEP_ALIVE_TIMEOUT, MESSAGE_LIMIT, PROTOCOL,
    Responder, STREAM_WINDOW, Welcome, agent_message, centre_message,
};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Streaming};

use crate::Host;

/// An agent may start before its centre, and keeps trying for this long.
const PATIENCE: Duration = Duration::from_secs(60);
const RETRY_PAUSE: Duration = Duration::from_millis(100);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    #[error("`{0}` is not a centre's address\n  hint: write it like http://127.0.0.1:7465")]
    Address(String),
    #[error("no centre answers at {url}: {cause}")]
    Unreachable { url: String, cause: String },
    #[error("the centre refuses this agent: {0}")]
    Refused(String),
    #[error("the connection to the centre was lost: {0}")]
    Lost(String),
    #[error("the run failed: {0}")]
    RunFailed(String),
    #[error("{0}")]
    Sector(String),
}

/// Joins the centre at `url`, and answers for `host` until the run ends.
pub fn serve(
    runtime: &Handle,
    url: &str,
    host: &mut Host,
    mut welcomed: impl FnMut(&Welcome, &[Sector]),
) -> Result<Farewell, AgentError> {
    let (outbox, outgoing) = mpsc::unbounded_channel();
    // A failed send shows as the stream's end at the next receive.
    let send = |body| drop(outbox.send(AgentMessage { body: Some(body) }));
    send(agent_message::Body::Join(Join {
        protocol: PROTOCOL,
        sectors: host.waiting().iter().map(|sector| sector.name.clone()).collect(),
    }));
    let mut inbox = runtime.block_on(async {
        let client = CentreClient::new(connect(url).await?);
        let mut client = client.max_decoding_message_size(MESSAGE_LIMIT).max_encoding_message_size(MESSAGE_LIMIT);
        client.plan(UnboundedReceiverStream::new(outgoing)).await.map(tonic::Response::into_inner).map_err(broken)
    })?;
    loop {
        let answer = match runtime.block_on(receive(&mut inbox))? {
            centre_message::Body::Welcome(welcome) => {
                welcomed(&welcome, host.waiting());
                host.prepare(&welcome).map(agent_message::Body::Ready)
            }
            centre_message::Body::Directives(directives) => host.answer(directives).map(agent_message::Body::Reports),
            centre_message::Body::Farewell(farewell) if farewell.failure.is_empty() => return Ok(farewell),
            centre_message::Body::Farewell(farewell) => return Err(AgentError::RunFailed(farewell.failure)),
        };
        match answer {
            Ok(body) => send(body),
            Err(failure) => {
                send(agent_message::Body::Failure(failure.clone()));
                // The centre's reply shows that the cause has reached it.
                let _ = runtime.block_on(async { tokio::time::timeout(CONNECT_TIMEOUT, receive(&mut inbox)).await });
                return Err(AgentError::Sector(failure.message));
            }
        }
    }
}

async fn connect(url: &str) -> Result<Channel, AgentError> {
    let full = if url.contains("://") { url.to_owned() } else { format!("http://{url}") };
    let endpoint = Endpoint::from_shared(full).ok().filter(|endpoint| endpoint.uri().scheme_str() == Some("http"));
    let endpoint = endpoint
        .ok_or_else(|| AgentError::Address(url.to_owned()))?
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEP_ALIVE_INTERVAL)
        .keep_alive_timeout(KEEP_ALIVE_TIMEOUT)
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(STREAM_WINDOW);
    let start = Instant::now();
    let mut told = false;
    loop {
        match endpoint.connect().await {
            Ok(channel) => return Ok(channel),
            Err(error) if start.elapsed() > PATIENCE => {
                return Err(AgentError::Unreachable { url: url.to_owned(), cause: root_cause(&error) });
            }
            Err(_) if !std::mem::replace(&mut told, true) => {
                tracing::info!("waiting up to {} s for a centre at {url}", PATIENCE.as_secs())
            }
            Err(_) => tokio::time::sleep(RETRY_PAUSE).await,
        }
    }
}

async fn receive(inbox: &mut Streaming<CentreMessage>) -> Result<centre_message::Body, AgentError> {
    match inbox.message().await.map_err(broken)? {
        Some(CentreMessage { body: Some(body) }) => Ok(body),
        Some(_) => Err(AgentError::Lost("it sent a message that this agent does not know".into())),
        None => Err(AgentError::Lost("it ended the stream".into())),
    }
}

fn broken(status: tonic::Status) -> AgentError {
    match status.code() {
        Code::FailedPrecondition => AgentError::Refused(status.message().to_owned()),
        _ => AgentError::Lost(root_cause(&status)),
    }
}

fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
