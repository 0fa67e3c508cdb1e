//! Ctrl-C and SIGTERM. The first asks the run to stop after its round; a second Ctrl-C ends it at once.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::runtime::Handle;
use tokio::signal::unix::{SignalKind, signal};
use tracing::Instrument;

/// The shell's code for a process that Ctrl-C ended.
const ABORTED: i32 = 130;
/// `timeout` and `make` pass a signal on twice in the same moment. That is not a second Ctrl-C.
const ECHO: std::time::Duration = std::time::Duration::from_millis(300);

pub struct StopRequest(Arc<AtomicBool>);

impl StopRequest {
    pub fn listen(runtime: &Handle) -> io::Result<Self> {
        let _context = runtime.enter();
        let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        let requested = Arc::new(AtomicBool::new(false));
        let flag = requested.clone();
        let watch = async move {
            tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
            flag.store(true, Ordering::Relaxed);
            tracing::warn!("stopping after this round; press Ctrl-C again to quit without a result");
            let first = std::time::Instant::now();
            while interrupt.recv().await.is_some() && first.elapsed() < ECHO {}
            std::process::exit(ABORTED);
        };
        runtime.spawn(watch.in_current_span());
        Ok(Self(requested))
    }

    pub fn is_made(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
