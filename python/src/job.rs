//! A run on threads of its own. Python waits for it in short steps, so that it can handle Ctrl-C between them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use counterplan_engine::{Error, RoundLine, StopRequest, Watcher, is_simplex_running};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::figures::Figures;

/// As much as a process's first thread has.
const STACK_BYTES: usize = 8 << 20;

/// Each running job holds a clone of this.
static JOBS: LazyLock<Arc<()>> = LazyLock::new(Arc::default);

/// How many threads have run out of memory. They never go on.
static SUSPENDED: AtomicUsize = AtomicUsize::new(0);

/// An allocation cannot fail with an error or unwind. So its thread stops for good, and Python's thread raises the error.
fn suspend() {
    // SAFETY: it only reads a thread-local value, and needs no lock.
    #[expect(unsafe_code, reason = "PyO3 has no safe way to ask whether a thread is Python's")]
    if unsafe { pyo3::ffi::PyGILState_GetThisThreadState() }.is_null() {
        SUSPENDED.fetch_add(1, Ordering::Relaxed);
        loop {
            std::thread::sleep(Duration::MAX);
        }
    }
}

/// Whether a run, or a simplex solve that has lost its race, is still at work. A suspended one would never end.
#[pyfunction]
pub fn is_busy() -> bool {
    SUSPENDED.load(Ordering::Relaxed) == 0 && (Arc::strong_count(&JOBS) > 1 || is_simplex_running())
}

#[derive(IntoPyObject)]
#[expect(clippy::large_enum_variant, reason = "only one exists at a time")]
enum Event {
    Round(String),
    End(Figures),
}

/// The channel has no buffer, so a send returns only once Python has received it.
type Message = Result<Option<Event>, Error>;

struct Relay(Option<SyncSender<Message>>);

impl Watcher for Relay {
    fn round(&mut self, line: &RoundLine) {
        if let Some(sender) = &self.0 {
            // The second message holds the run until the callback has returned, so that it can stop this very round.
            drop((sender.send(Ok(Some(Event::Round(line.json())))), sender.send(Ok(None))));
        }
    }
}

#[pyclass(frozen)]
pub struct Job {
    messages: Mutex<Receiver<Message>>,
    stop: StopRequest,
    suspended_before: usize,
}

impl Job {
    pub fn start(
        stop: StopRequest,
        (threads, reports_rounds): (usize, bool),
        work: impl FnOnce(&mut dyn Watcher) -> Result<Figures, Error> + Send + 'static,
    ) -> PyResult<Self> {
        crate::log::start();
        counterplan::on_lack_of_memory(suspend);
        let suspended_before = SUSPENDED.load(Ordering::Relaxed);
        // The process's own pool would outlast the run, and hang in a child that Python forks.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).panic_handler(drop).build();
        let ((sender, messages), running) = (sync_channel(0), Arc::clone(&JOBS));
        let refusal = |cause| Error::cannot("start the threads")(std::io::Error::other(cause));
        pool.map_err(|cause| Python::attach(|py| raise(py, refusal(cause))))?.spawn(move || {
            let ended = work(&mut Relay(reports_rounds.then(|| sender.clone())));
            drop(running);
            drop(sender.send(ended.map(|figures| Some(Event::End(figures)))));
        });
        Ok(Self { messages: Mutex::new(messages), stop, suspended_before })
    }
}

#[pymethods]
impl Job {
    /// Lets the run go on, and waits at most this long. Returns its next round as JSON, its result, or nothing.
    fn next(&self, py: Python, timeout: Duration) -> PyResult<Option<Event>> {
        let message = py.detach(|| self.messages.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(timeout));
        let message = message.unwrap_or_else(|error| match error {
            RecvTimeoutError::Timeout if SUSPENDED.load(Ordering::Relaxed) == self.suspended_before => Ok(None),
            RecvTimeoutError::Timeout => Err(Error::cannot("finish the run")(std::io::ErrorKind::OutOfMemory.into())),
            _ => Err(Error::cannot("finish the run")(std::io::Error::other("its thread has panicked"))),
        });
        message.map_err(|error| raise(py, error))
    }

    fn stop(&self) {
        self.stop.make();
    }

    /// Stops the run, and lets it end with nobody waiting for it.
    fn abandon(&self) {
        self.stop();
        *self.messages.lock().unwrap_or_else(PoisonError::into_inner) = sync_channel(0).1;
    }
}
