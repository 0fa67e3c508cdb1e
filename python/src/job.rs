//! A run on threads of its own. Python waits for it in short steps, and so can take Ctrl-C between them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use counterplan_engine::{Error, RoundLine, StopRequest, Watcher, is_simplex_running};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::figures::Figures;

/// As much as a process's first thread has.
const STACK_BYTES: usize = 8 << 20;

static JOBS: AtomicUsize = AtomicUsize::new(0);

/// Whether a run, or a simplex solve that has lost its race, is still at work.
#[pyfunction]
pub fn is_busy() -> bool {
    JOBS.load(Ordering::SeqCst) > 0 || is_simplex_running()
}

enum Event {
    /// The run waits until the sender is dropped.
    Round(String, Sender<()>),
    End(Box<Result<Figures, Error>>),
}

#[derive(IntoPyObject)]
enum News {
    Round(String),
    End(Py<Figures>),
}

struct Relay(Option<Sender<Event>>);

impl Watcher for Relay {
    fn round(&mut self, line: &RoundLine) {
        let (hold, release) = channel();
        self.0.iter().zip([hold]).for_each(|(events, hold)| drop(events.send(Event::Round(line.json(), hold))));
        let _ = release.recv();
    }
}

#[pyclass(frozen)]
pub struct Job {
    events: Mutex<Receiver<Event>>,
    held_round: Mutex<Option<Sender<()>>>,
    stop: StopRequest,
}

impl Job {
    pub fn start(
        stop: StopRequest,
        tells_rounds: bool,
        work: impl FnOnce(&mut dyn Watcher) -> Result<Figures, Error> + Send + 'static,
    ) -> PyResult<Self> {
        crate::log::start();
        // The process's own pool would outlast the run, and hang in a child that Python forks.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).panic_handler(drop).build();
        let (sender, events) = channel();
        let (pool, counted) = (pool.map_err(std::io::Error::other)?, Counted::new());
        pool.spawn(move || {
            let ended = work(&mut Relay(tells_rounds.then(|| sender.clone())));
            drop(counted);
            drop(sender.send(Event::End(ended.into())));
        });
        Ok(Self { events: Mutex::new(events), held_round: Mutex::default(), stop })
    }

    fn hold(&self, round: Option<Sender<()>>) {
        *self.held_round.lock().unwrap_or_else(PoisonError::into_inner) = round;
    }
}

#[pymethods]
impl Job {
    /// Lets the run go on. Returns its next round as JSON, or its figures, or nothing after so many seconds.
    fn next(&self, py: Python, seconds: f64) -> PyResult<Option<News>> {
        self.hold(None);
        let wait = || {
            self.events.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(Duration::from_secs_f64(seconds))
        };
        match py.detach(wait) {
            Ok(Event::Round(line, hold)) => {
                self.hold(Some(hold));
                Ok(Some(News::Round(line)))
            }
            Ok(Event::End(ended)) => Ok(Some(News::End(Py::new(py, ended.map_err(|error| raise(py, error))?)?))),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => {
                Err(raise(py, Error::cannot("finish the run")(std::io::Error::other("its thread has panicked"))))
            }
        }
    }

    fn stop(&self) {
        self.stop.make();
    }

    /// Stops the run, and lets it end unheard.
    fn abandon(&self) {
        self.stop();
        self.hold(None);
        *self.events.lock().unwrap_or_else(PoisonError::into_inner) = channel().1;
    }
}

struct Counted;

impl Counted {
    fn new() -> Self {
        JOBS.fetch_add(1, Ordering::SeqCst);
        Self
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        JOBS.fetch_sub(1, Ordering::SeqCst);
    }
}
