//! The centre's messages. They are read while the sectors work, since some of them end that work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use counterplan_shared::pieces::Joiner;
use counterplan_shared::protocol::centre_message::Body;
use counterplan_shared::protocol::{CentreMessage, MESSAGE_LIMIT};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::task::JoinHandle;
use tonic::Streaming;

use super::error::AgentError;

/// What the centre has said, on the stream that is open, of the run's end.
#[derive(Default)]
pub(super) struct Tidings {
    pub is_closing: AtomicBool,
    /// The directives up to this sequence are to be broken off.
    pub interrupted: AtomicU64,
    pub has_said_farewell: AtomicBool,
}

impl Tidings {
    fn note_closing(&self, is_closing: bool, interrupted: u64) {
        self.is_closing.store(is_closing, Relaxed);
        self.interrupted.store(interrupted, Relaxed);
    }
}

type Heard = Result<Option<Body>, AgentError>;

pub(super) struct Inbox {
    heard: UnboundedReceiver<Heard>,
    reader: JoinHandle<()>,
    tidings: Arc<Tidings>,
}

impl Inbox {
    pub fn of(mut stream: Streaming<CentreMessage>, tidings: Arc<Tidings>, runtime: &Handle) -> Self {
        let ((sender, heard), noted) = (unbounded_channel(), tidings.clone());
        let reader = runtime.spawn(async move {
            loop {
                let heard = receive(&mut stream).await;
                match &heard {
                    Ok(Some(Body::Closing(closing))) => noted.note_closing(true, closing.interrupt),
                    Ok(Some(Body::Farewell(_))) => noted.has_said_farewell.store(true, Relaxed),
                    _ => {}
                }
                if heard.is_err() | sender.send(heard).is_err() {
                    break;
                }
            }
        });
        Self { heard, reader, tidings }
    }

    pub async fn next(&mut self) -> Heard {
        self.heard.recv().await.unwrap_or_else(|| Err(ended()))
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.reader.abort();
        self.tidings.note_closing(false, 0);
    }
}

async fn receive(stream: &mut Streaming<CentreMessage>) -> Heard {
    let mut joiner = Joiner::default();
    loop {
        let message = stream.message().await?.ok_or_else(ended)?;
        let whole = joiner.take(message, MESSAGE_LIMIT).map_err(|cause| AgentError::RunFailed(cause.to_string()))?;
        if let Some(whole) = whole {
            return Ok(whole.body);
        }
    }
}

fn ended() -> AgentError {
    AgentError::Lost("it ended the stream".into())
}
