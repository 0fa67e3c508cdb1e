//! The engine's log, held until Python takes it. So no thread of the engine ever waits for the GIL.

use std::sync::{Mutex, Once, PoisonError};

use counterplan_engine::views::NOTICE;
use pyo3::prelude::*;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

static LINES: Mutex<Vec<(bool, String)>> = Mutex::new(Vec::new());

struct Holder;

impl<S: Subscriber> Layer<S> for Holder {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut line = String::new();
        event.record(&mut |_: &Field, value: &dyn std::fmt::Debug| line += &format!("{value:?}"));
        let is_warning = *event.metadata().level() <= Level::WARN || event.metadata().target() == NOTICE;
        LINES.lock().unwrap_or_else(PoisonError::into_inner).push((is_warning, line));
    }
}

pub fn start() {
    static START: Once = Once::new();
    let subscriber = || tracing_subscriber::registry().with(Holder).with(LevelFilter::INFO);
    START.call_once(|| drop(tracing::subscriber::set_global_default(subscriber())));
}

/// The new lines, each with whether it is a warning. A notice counts as one, since `logging` shows nothing less by default.
#[pyfunction]
pub fn take_log() -> Vec<(bool, String)> {
    std::mem::take(&mut LINES.lock().unwrap_or_else(PoisonError::into_inner))
}
