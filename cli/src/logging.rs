//! The log on standard error, as text or as JSON lines.

use std::io::{self, IsTerminal, Write};

use counterplan_engine::views::NOTICE;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::Level;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::prelude::*;

use crate::arguments::{LogFormat, Logging};

pub struct Log {
    pub format: LogFormat,
    pub quiet: bool,
    /// The progress line. It shows only once it has a message, and only on a terminal.
    pub progress: ProgressBar,
}

pub fn start(options: &Logging) -> Log {
    let readable = options.log_format == LogFormat::Text && !options.quiet;
    let target = if readable { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
    let style = ProgressStyle::with_template("{msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    let progress = ProgressBar::with_draw_target(None, target).with_style(style);
    let writer = AboveProgress(progress.clone());
    let builder =
        tracing_subscriber::fmt().with_target(false).log_internal_errors(false).with_writer(move || writer.clone());
    let level = if options.quiet { Level::WARN } else { Level::INFO };
    let filter = filter_fn(move |line| *line.level() <= level || line.target() == NOTICE);
    let has_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    match options.log_format {
        LogFormat::Text => builder.without_time().with_ansi(has_colour).finish().with(filter).init(),
        LogFormat::Json => builder.json().flatten_event(true).with_span_list(false).finish().with(filter).init(),
    }
    Log { format: options.log_format, quiet: options.quiet, progress }
}

impl Log {
    /// Text for the reader: as it is, or as one event in a JSON log.
    pub fn tell(&self, text: &str) {
        match self.format {
            LogFormat::Text if !self.quiet => drop(writeln!(io::stderr(), "{text}")),
            _ => tracing::info!("{}", text.trim()),
        }
    }

    pub fn failure(&self, error: &anyhow::Error) {
        self.progress.finish_and_clear();
        match self.format {
            LogFormat::Text => drop(writeln!(io::stderr(), "error: {error:#}")),
            LogFormat::Json => tracing::error!("{error:#}"),
        }
    }
}

#[derive(Clone)]
struct AboveProgress(ProgressBar);

impl Write for AboveProgress {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        match self.0.message().is_empty() {
            true => io::stderr().write(line),
            false => self.0.suspend(|| io::stderr().write(line)),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
