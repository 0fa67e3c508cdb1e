//! Makes two kinds of work cancellable that have no place for a check: foreign code, and the first touch of memory.

use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use counterplan_model::cancel::{Cancel, Cancelled};

/// A solve of up to this length is finished in any case. A stopped run needs a few for its plan.
pub(crate) const SHORT_SOLVE: Duration = Duration::from_millis(100);
const POLL: Duration = Duration::from_millis(10);
/// Work on fewer entries is over before anyone would miss it.
const LEAST_TO_ABANDON: usize = 20_000;
const CELLS_BETWEEN_CHECKS: usize = 1 << 21;
const STACK_BYTES: usize = 8 << 20;

/// Sets the cells to zero. The first touch of gigabytes takes seconds.
#[inline]
pub fn clear(mut cells: &mut [f64], cancel: &Cancel) -> Result<(), Cancelled> {
    while let Some(piece) = cells.split_off_mut(..CELLS_BETWEEN_CHECKS) {
        piece.fill(0.0);
        cancel.check()?;
    }
    cells.fill(0.0);
    Ok(())
}

/// Runs foreign code that checks nothing, on so many `entries`. It gets a thread of its own, and if it is cancelled it
/// is left to end there.
pub(crate) fn abandonable<T: Send + 'static>(
    entries: usize,
    cancel: &Cancel,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Cancelled> {
    if cancel.is_never() || entries < LEAST_TO_ABANDON {
        return Ok(work());
    }
    let cancel = cancel.not_before(SHORT_SOLVE);
    let ((orders, inbox), (outbox, result)) = (channel::<Box<dyn FnOnce() -> T + Send>>(), channel());
    let serve = move || inbox.recv().into_iter().for_each(|work| drop(outbox.send(work())));
    let Ok(thread) = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(serve) else { return Ok(work()) };
    drop(orders.send(Box::new(work)));
    loop {
        match result.recv_timeout(POLL) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => cancel.check()?,
            Err(RecvTimeoutError::Disconnected) => resume_unwind(thread.join().expect_err("it sends or panics")),
        }
    }
}

#[cfg(test)]
mod tests {
    use counterplan_model::outcome::Stop;

    use super::*;

    #[test]
    fn foreign_work_that_never_ends_is_abandoned() {
        let (_holder, endless) = channel::<()>();
        let raised = Cancel::when(|| Some(Stop::Signal));
        assert_eq!(abandonable(usize::MAX, &raised, move || endless.recv()), Err(Cancelled(Stop::Signal)));
        assert_eq!(abandonable(usize::MAX, &Cancel::when(|| None), || 7), Ok(7));
    }
}
