//! Cuts long work short.
//!
//! A caller puts an [`Interrupt`] over its work. The kernels [`check`] it now and then, and once it is raised they unwind
//! to the nearest [`catch`]. So no solver can mistake an interruption for a numerical failure, and try again.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use counterplan_model::outcome::Stop;

/// A solve of up to this length is finished in any case. A stopped run needs a few for its plan.
const SHORT_SOLVE: Duration = Duration::from_millis(100);
const POLL: Duration = Duration::from_millis(10);
/// Work on fewer entries is over before anyone would miss it.
const LEAST_TO_ABANDON: usize = 20_000;
const CELLS_BETWEEN_CHECKS: usize = 1 << 21;
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static CURRENT: RefCell<Interrupt> = const { RefCell::new(Interrupt(None)) };
}

/// The default is never raised.
#[derive(Clone, Default)]
pub struct Interrupt(Option<Arc<dyn Fn() -> Option<Stop> + Send + Sync>>);

/// What the unwinding carries.
struct Interrupted(Stop);

impl Interrupt {
    pub fn when(is_raised: impl Fn() -> Option<Stop> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(is_raised)))
    }

    /// This thread's. Work that moves to another thread must take it along.
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    /// The caller must [`catch`] what comes of it.
    pub fn over<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Interrupt);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(std::mem::take(&mut self.0));
            }
        }
        let _restore = Restore(CURRENT.replace(self.clone()));
        work()
    }

    pub fn raised(&self) -> Option<Stop> {
        self.0.as_ref()?()
    }

    pub fn check(&self) {
        if let Some(stop) = self.raised() {
            resume_unwind(Box::new(Interrupted(stop)));
        }
    }

    /// For a solve that begins now: it is not raised while that is short.
    pub(crate) fn unless_short(self) -> Self {
        let start = Instant::now();
        self.0.map_or(Self(None), |raised| Self::when(move || raised().filter(|_| start.elapsed() > SHORT_SOLVE)))
    }
}

pub fn raised() -> Option<Stop> {
    CURRENT.with_borrow(Interrupt::raised)
}

pub fn check() {
    CURRENT.with_borrow(Interrupt::check);
}

/// Sets them to zero. The first touch of gigabytes takes seconds.
#[inline]
pub fn clear(mut cells: &mut [f64]) {
    while let Some(piece) = cells.split_off_mut(..CELLS_BETWEEN_CHECKS) {
        piece.fill(0.0);
        check();
    }
    cells.fill(0.0);
}

/// Whatever `work` was changing may be left half changed.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Stop> {
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|payload| payload.downcast::<Interrupted>().unwrap_or_else(|panic| resume_unwind(panic)).0)
}

/// For foreign code that checks nothing, on so many `entries`. It gets a thread of its own, and after an interruption
/// is left to end there.
pub(crate) fn abandonable<T: Send + 'static>(entries: usize, work: impl FnOnce() -> T + Send + 'static) -> T {
    let interrupt = Interrupt::current().unless_short();
    if interrupt.0.is_none() || entries < LEAST_TO_ABANDON {
        return work();
    }
    let ((orders, inbox), (outbox, result)) = (channel::<Box<dyn FnOnce() -> T + Send>>(), channel());
    let serve = move || inbox.recv().into_iter().for_each(|work| drop(outbox.send(work())));
    let Ok(thread) = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(serve) else { return work() };
    drop(orders.send(Box::new(work)));
    loop {
        match result.recv_timeout(POLL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => interrupt.check(),
            Err(RecvTimeoutError::Disconnected) => resume_unwind(thread.join().expect_err("it sends or panics")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_work_under_a_raised_interrupt_is_cut_short() {
        let raised = Interrupt::when(|| Some(Stop::TimeLimit));
        assert_eq!(catch(|| raised.over(check)), Err(Stop::TimeLimit));
        assert_eq!(catch(|| raised.over(|| Interrupt::default().over(check))), Ok(()));
        assert_eq!(catch(check), Ok(()));
    }

    #[test]
    fn foreign_work_that_never_ends_is_abandoned() {
        let (_holder, endless) = channel::<()>();
        let work = || abandonable(usize::MAX, move || endless.recv());
        assert_eq!(catch(|| Interrupt::when(|| Some(Stop::Signal)).over(work)), Err(Stop::Signal));
        assert_eq!(Interrupt::when(|| None).over(|| abandonable(usize::MAX, || 7)), 7);
    }
}
