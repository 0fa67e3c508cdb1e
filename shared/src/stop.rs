//! The request to stop, as it passes from a front or a deadline to the run.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use counterplan_model::outcome::Stop;
use tokio_util::sync::CancellationToken;

/// Asks a run to stop, or an agent to leave. Clones share one request, and only its first making counts.
#[derive(Clone, Default)]
pub struct StopRequest(Arc<(OnceLock<(Stop, Instant)>, AtomicBool)>, CancellationToken);

impl StopRequest {
    pub fn make(&self) {
        self.make_for(Stop::Signal);
    }

    pub fn make_for(&self, cause: Stop) {
        self.0.0.get_or_init(|| (cause, Instant::now()));
        self.1.cancel();
    }

    /// Returns once the request has been made.
    pub async fn made(&self) {
        self.1.cancelled().await;
    }

    pub fn is_made(&self) -> bool {
        self.0.0.get().is_some()
    }

    /// Zero if it has not been made.
    pub fn age(&self) -> Duration {
        self.0.0.get().map_or(Duration::ZERO, |(_, made)| made.elapsed())
    }

    /// Its cause, if it was made at least so long ago.
    pub fn older_than(&self, age: Duration) -> Option<Stop> {
        self.0.0.get().filter(|(_, made)| made.elapsed() >= age).map(|(cause, _)| *cause)
    }

    /// The input has been read. Until then nothing looks at the request, and nothing is lost if the process just ends.
    pub fn heed(&self) {
        self.0.1.store(true, Ordering::Relaxed);
    }

    pub fn is_heeded(&self) -> bool {
        self.0.1.load(Ordering::Relaxed)
    }
}
