//! Ctrl-C and SIGTERM. The first asks a run to stop, or an agent to leave. A second Ctrl-C ends the process at once.

use std::io;
use std::time::{Duration, Instant};

use counterplan_engine::StopRequest;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
// This skips the exit handlers, which would pull HiGHS's statics from under a solve.
use signal_hook::low_level::exit;

/// The shell's code for a process that Ctrl-C ended.
const ABORTED: i32 = 130;
/// `timeout` and `make` pass a signal on twice in the same moment. That is not a second Ctrl-C.
const ECHO: Duration = Duration::from_millis(300);

/// A process that is still reading its input exits with `code`. As a container's first process it would else ignore
/// the signal.
pub fn stop_on_signal(code: u8) -> io::Result<StopRequest> {
    // With the last caught, a write past the limit on file size fails like one on a full disk.
    let (mut signals, stop) = (Signals::new([SIGINT, SIGTERM, SIGXFSZ])?, StopRequest::default());
    let request = stop.clone();
    std::thread::Builder::new().name("signals".into()).spawn(move || {
        let mut signals = signals.forever().filter(|&signal| signal != SIGXFSZ);
        signals.next();
        request.make();
        if !request.is_heeded() {
            tracing::warn!("stopped by a signal before the run began");
            exit(code.into());
        }
        tracing::info!("stopping; press Ctrl-C again to quit without a result");
        let first = Instant::now();
        signals.find(|&signal| signal == SIGINT && first.elapsed() >= ECHO);
        exit(ABORTED)
    })?;
    Ok(stop)
}
