//! The time file: the period of each row and column of the core.

use foldhash::HashMap;

use super::sections::{self, Section};
use crate::formats::Source;
use crate::formats::mps::{Detailed, misshapen};
use crate::{InputError, Names, limits};

/// The core's rows or its columns, or the periods.
pub(super) struct Known<'a> {
    positions: HashMap<&'a str, usize>,
    /// To follow the words "is not".
    what: &'static str,
}

impl<'a> Known<'a> {
    pub fn new(names: &'a Names, what: &'static str) -> Self {
        Self { positions: names.positions(), what }
    }

    pub fn get(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn find(&self, source: &Source, name: &str) -> Result<usize, InputError> {
        let unknown = || source.error(name, format!("`{name}` is not {}", self.what));
        self.get(name).ok_or_else(|| unknown().suggest(name, self.positions.keys().copied()))
    }
}

pub(super) struct Periods<'a> {
    pub names: Vec<&'a str>,
    pub known: Known<'a>,
    pub of_row: Vec<usize>,
    pub of_column: Vec<usize>,
}

impl<'a> Periods<'a> {
    pub fn read(source: &'a Source, core: &Detailed, rows: &Known, columns: &Known) -> Result<Self, InputError> {
        let sections = sections::find(source, "TIME", &["PERIODS", "ROWS", "COLUMNS"])?;
        let (listed, explicit): (Vec<_>, Vec<_>) = sections.iter().partition(|section| section.keyword == "PERIODS");
        let known = Known { positions: HashMap::default(), what: "a period of the time file" };
        let mut periods = Self { names: Vec::new(), known, of_row: Vec::new(), of_column: Vec::new() };
        let mut starts = Vec::new();
        for &line in listed.iter().flat_map(|section| &section.lines) {
            let name = match *core.layout.fields(line) {
                [column, row, name] if explicit.is_empty() => {
                    let row = if row == core.lp.objective_name { 0 } else { rows.find(source, row)? };
                    let start = [row, columns.find(source, column)?];
                    if starts.last().is_some_and(|last: &[usize; 2]| start[0] < last[0] || start[1] < last[1]) {
                        let error = source.error(line, format!("`{name}` begins before the period above it"));
                        return Err(
                            error.hint("the core must have its rows and its columns in the order of the periods")
                        );
                    }
                    starts.push(start);
                    name
                }
                [name] | [_, _, name] if !explicit.is_empty() => name,
                _ => return Err(misshapen(source, line, "a period's first column, its first row and its name")),
            };
            periods.add(source, name)?;
        }
        if periods.names.is_empty() {
            return Err(source.error_at_end("the file names no period"));
        }
        let by_starts = |count: usize, kind: usize| {
            (0..count).map(|at| starts.partition_point(|start| start[kind] <= at).max(1) - 1).collect()
        };
        (periods.of_row, periods.of_column) = match explicit.is_empty() {
            true => (by_starts(core.lp.sides.len(), 0), by_starts(core.lp.bounds.len(), 1)),
            false => {
                let read = |keyword, known| periods.read_explicit(source, core, &explicit, keyword, known);
                (read("ROWS", rows)?, read("COLUMNS", columns)?)
            }
        };
        Ok(periods)
    }

    fn add(&mut self, source: &Source, name: &'a str) -> Result<(), InputError> {
        if self.names.len() == limits::PERIODS {
            return Err(source.error(name, format!("there are more periods than the limit of {}", limits::PERIODS)));
        }
        if self.known.positions.insert(name, self.names.len()).is_some() {
            return Err(source.error(name, format!("there is already a period `{name}`")));
        }
        self.names.push(name);
        Ok(())
    }

    fn read_explicit(
        &self,
        source: &Source,
        Detailed { lp, layout, .. }: &Detailed,
        sections: &[&Section],
        keyword: &str,
        known: &Known,
    ) -> Result<Vec<usize>, InputError> {
        let is_rows = keyword == "ROWS";
        let names = if is_rows { &lp.constraints } else { &lp.activities };
        let mut periods: Vec<_> = (0..names.len()).map(|at| (is_rows && lp.sides[at].is_free()).then_some(0)).collect();
        for line in sections.iter().filter(|section| section.keyword == keyword).flat_map(|section| &section.lines) {
            match *layout.fields(line) {
                [name, _] if is_rows && name == lp.objective_name => {}
                [name, period] => periods[known.find(source, name)?] = Some(self.known.find(source, period)?),
                _ => return Err(misshapen(source, line, "a name and its period")),
            }
        }
        let missing = |name| source.error_at_end(format!("{keyword} gives no period for `{name}`"));
        periods.into_iter().zip(names.iter()).map(|(period, name)| period.ok_or_else(|| missing(name))).collect()
    }
}
