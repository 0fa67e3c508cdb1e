//! A run as the terminal shows it.

use std::io::Write;

use counterplan_engine::report::RoundTable;
use counterplan_engine::{Error, RoundLine, RunResult, Watcher};

use crate::arguments::LogFormat;
use crate::logging::Log;

pub struct Terminal<'a> {
    log: &'a Log,
    /// `None` where rounds are logged as events.
    table: Option<RoundTable>,
    prints_json: bool,
}

impl<'a> Terminal<'a> {
    pub fn new(log: &'a Log, prints_json: bool) -> Self {
        let table = (log.format == LogFormat::Text && !log.quiet).then(|| RoundTable::new(log.progress.clone()));
        Self { log, table, prints_json }
    }
}

impl Watcher for Terminal<'_> {
    fn round(&mut self, line: &RoundLine) {
        let RoundLine { round, seconds, .. } = line;
        match &mut self.table {
            Some(table) => table.show(line),
            None => tracing::info!(
                round = round.round,
                objective = round.objective,
                bound = round.bound,
                gap = round.gap,
                primal_objective = round.detail.point_value,
                dual_objective = round.detail.price_value,
                primal_infeasibility = round.detail.breach,
                dual_infeasibility = round.detail.dual_infeasibility,
                lower_optimum = round.detail.lower_optimum,
                upper_optimum = round.detail.upper_optimum,
                seconds,
                "round"
            ),
        }
    }

    fn end_rounds(&mut self) {
        self.table.iter_mut().for_each(RoundTable::finish);
    }

    fn result(&mut self, result: &RunResult) -> Result<(), Error> {
        let after_rounds = if result.outcome.is_some() { "\n" } else { "" };
        self.log.tell(&format!("{after_rounds}{}", result.summary));
        let text = if self.prints_json { &result.json } else { "" };
        std::io::stdout().write_all(text.as_bytes()).map_err(Error::cannot("print the result"))
    }
}
