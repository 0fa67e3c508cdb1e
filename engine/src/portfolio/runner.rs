//! A solver on a thread of its own. HiGHS needs one even if it has no rival, since its presolve cannot be cancelled.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::Duration;

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::outcome::{Solver, Stop};
use rustix::process::{Pid, setpriority_process};

use super::finding::Finding;
use crate::Error;

const LOWEST_PRIORITY: i32 = 19;

#[derive(Default)]
struct Shared {
    id: OnceLock<Pid>,
    has_verdict: AtomicBool,
    is_called_off: AtomicBool,
}

/// Dropping it calls the solver off. What is left of its presolve then runs only on cores that are idle.
pub(super) struct Runner {
    pub solver: Solver,
    thread: JoinHandle<()>,
    ended: Receiver<Finding>,
    shared: Arc<Shared>,
}

impl Runner {
    /// It begins after the `delay`, or as soon as anyone waits for it.
    pub fn start(
        solver: Solver,
        delay: Duration,
        solve: impl FnOnce(&Cancel) -> Result<Finding, Cancelled> + Send + 'static,
    ) -> Result<Self, Error> {
        let ((tell, ended), shared) = (channel(), Arc::<Shared>::default());
        let [own, watched] = [shared.clone(), shared.clone()];
        let cancel = Cancel::when(move || watched.is_called_off.load(Ordering::Relaxed).then_some(Stop::Overtaken));
        let work = move || {
            own.id.get_or_init(rustix::thread::gettid);
            std::thread::park_timeout(delay);
            if let Ok(finding) = cancel.check().and_then(|()| solve(&cancel)) {
                own.has_verdict.store(finding.is_verdict(), Ordering::Relaxed);
                drop(tell.send(finding));
            }
        };
        let thread = std::thread::Builder::new().name(solver.to_string()).stack_size(8 << 20).spawn(work);
        let thread = thread.map_err(Error::cannot(format!("start a thread for {solver}")))?;
        Ok(Self { solver, thread, ended, shared })
    }

    /// A token that is raised once the solver has a verdict.
    pub fn overtaking(&self) -> Cancel {
        let shared = self.shared.clone();
        Cancel::when(move || shared.has_verdict.load(Ordering::Relaxed).then_some(Stop::Overtaken))
    }

    pub fn is_running(&self) -> bool {
        !self.thread.is_finished()
    }

    /// `None` if it has not ended in this time.
    pub fn wait(&self, time: Duration) -> Result<Option<Finding>, Error> {
        self.thread.thread().unpark();
        match self.ended.recv_timeout(time) {
            Err(RecvTimeoutError::Disconnected) => {
                Err(Error::cannot(format!("run {}", self.solver))(std::io::Error::other("its thread has panicked")))
            }
            ended => Ok(ended.ok()),
        }
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.shared.is_called_off.store(true, Ordering::Relaxed);
        self.thread.thread().unpark();
        if let Some(&thread) = self.shared.id.get().filter(|_| self.is_running()) {
            // On Linux each thread has a priority of its own.
            setpriority_process(Some(thread), LOWEST_PRIORITY).ok();
        }
    }
}
