//! Ctrl-C and SIGTERM. The first asks a centre to stop after its round; a second Ctrl-C ends it at once.

use std::io;

use counterplan_engine::StopRequest;
use tokio::runtime::Handle;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::Instrument;

/// The shell's code for a process that Ctrl-C ended.
const ABORTED: i32 = 130;
/// `timeout` and `make` pass a signal on twice in the same moment. That is not a second Ctrl-C.
const ECHO: std::time::Duration = std::time::Duration::from_millis(300);

pub fn stop_on_signal(stop: StopRequest, runtime: &Handle) -> io::Result<()> {
    let (mut interrupt, mut terminate) = catch(runtime)?;
    let watch = async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        stop.make();
        tracing::warn!("stopping after this round; press Ctrl-C again to quit without a result");
        let first = std::time::Instant::now();
        while interrupt.recv().await.is_some() && first.elapsed() < ECHO {}
        std::process::exit(ABORTED);
    };
    runtime.spawn(watch.in_current_span());
    Ok(())
}

/// An agent's files are whole at every moment, so it can leave at once. As a container's first process it would
/// else ignore the signal.
pub fn leave_on_signal(runtime: &Handle, code: u8) -> io::Result<()> {
    let (mut interrupt, mut terminate) = catch(runtime)?;
    runtime.spawn(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        tracing::warn!("stopped by a signal; the centre waits for this agent to be started again");
        // Without the exit handlers, which would pull HiGHS's statics from under a solve.
        signal_hook::low_level::exit(code.into());
    });
    Ok(())
}

/// Also makes a write past the limit on file size fail like one on a full disk, where it would end the process.
fn catch(runtime: &Handle) -> io::Result<(Signal, Signal)> {
    let _context = runtime.enter();
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    Ok((signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?))
}
