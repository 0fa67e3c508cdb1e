//! The time file: the period of each row and column of the core.

use foldhash::HashMap;

use super::sections::{self, Section};
use crate::formats::Source;
use crate::formats::mps::{Detailed, Fields, Layout, misshapen};
use crate::{Names, Result, limits};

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

    pub fn find(&self, source: &Source, name: &str) -> Result<usize> {
        let unknown = || source.error(name, format!("`{name}` is not {}", self.what));
        self.get(name).ok_or_else(|| unknown().suggest(name, self.positions.keys().copied()))
    }
}

pub(super) struct Periods<'a> {
    pub names: Vec<&'a str>,
    known: Known<'a>,
    /// The names that hold white space, the longest first.
    spaced: Vec<&'a str>,
    layout: Layout,
    pub of_row: Vec<usize>,
    pub of_column: Vec<usize>,
}

impl<'a> Periods<'a> {
    pub fn read(source: &'a Source, core: &Detailed, rows: &Known, columns: &Known) -> Result<Self> {
        let sections = sections::find(source, "TIME", &["PERIODS", "ROWS", "COLUMNS"])?;
        let (listed, explicit): (Vec<_>, Vec<_>) = sections.iter().partition(|section| section.keyword == "PERIODS");
        let known = Known { positions: HashMap::default(), what: "a period of the time file" };
        let (names, spaced, of_row, of_column) = Default::default();
        let mut periods = Self { names, known, spaced, layout: core.layout, of_row, of_column };
        let mut starts = Vec::new();
        for &line in listed.iter().flat_map(|section| &section.lines) {
            // A period's name runs to the end of the line.
            let from = |word: &str| &line[source.offset(word) - source.offset(line)..];
            let name = match *split(core.layout, line) {
                [column, row, name, ..] if explicit.is_empty() => {
                    let name = from(name);
                    let row = if row == core.lp.objective_name { 0 } else { rows.find(source, row)? };
                    let start = [row, columns.find(source, column)?];
                    if starts.last().is_some_and(|last: &[usize; 2]| start[0] < last[0] || start[1] < last[1]) {
                        let error = source.error(line, format!("`{name}` begins before the period above it"));
                        let hint = "the core must have its rows and its columns in the order of the periods";
                        return Err(error.hint(hint));
                    }
                    starts.push(start);
                    name
                }
                [name] | [name, _] | [_, _, name, ..] if !explicit.is_empty() => from(name),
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

    fn add(&mut self, source: &Source, name: &'a str) -> Result {
        if self.names.len() == limits::PERIODS {
            return Err(source.too_many(name, "periods", limits::PERIODS));
        }
        if self.known.positions.insert(name, self.names.len()).is_some() {
            return Err(source.error(name, format!("there is already a period `{name}`")));
        }
        self.names.push(name);
        if name.contains(char::is_whitespace) {
            self.spaced.insert(self.spaced.partition_point(|other| other.len() > name.len()), name);
        }
        Ok(())
    }

    /// The fields of a line in the time or the stoch file. A period's name is one field, even if it holds spaces.
    pub fn fields<'l>(&self, line: &'l str) -> Fields<'l> {
        let stands_apart = |(before, after): &(&str, &str)| {
            before.ends_with(char::is_whitespace) && after.chars().next().is_none_or(char::is_whitespace)
        };
        let around = self.spaced.iter().find_map(|name| line.rsplit_once(name).filter(stands_apart));
        let Some((before, after)) = around else { return split(self.layout, line) };
        let name = &line[before.len()..line.len() - after.len()];
        split(self.layout, before).iter().copied().chain([name]).chain(after.split_ascii_whitespace()).collect()
    }

    /// The period that a stoch file names. Published files often spell it otherwise than their time file does, which
    /// leaves no doubt if there is only one period after the first. A number may be a misplaced value.
    pub fn named(&self, source: &Source, name: &str) -> Result<usize> {
        let in_any_case = || self.names.iter().position(|known| known.eq_ignore_ascii_case(name));
        let only_later = || (self.names.len() == 2 && (name == "2" || name.parse::<f64>().is_err())).then_some(1);
        let found = self.known.get(name).or_else(in_any_case).or_else(only_later);
        found.map_or_else(|| self.known.find(source, name), Ok)
    }

    fn read_explicit(
        &self,
        source: &Source,
        Detailed { lp, .. }: &Detailed,
        sections: &[&Section],
        keyword: &str,
        known: &Known,
    ) -> Result<Vec<usize>> {
        let is_rows = keyword == "ROWS";
        let names = if is_rows { &lp.constraints } else { &lp.activities };
        let mut periods: Vec<_> = (0..names.len()).map(|at| (is_rows && lp.sides[at].is_free()).then_some(0)).collect();
        for line in sections.iter().filter(|section| section.keyword == keyword).flat_map(|section| &section.lines) {
            match *self.fields(line) {
                [name, _] if is_rows && name == lp.objective_name => {}
                [name, period] => periods[known.find(source, name)?] = Some(self.known.find(source, period)?),
                _ => return Err(misshapen(source, line, "a name and its period")),
            }
        }
        let missing = |name| source.error_at_end(format!("{keyword} gives no period for `{name}`"));
        periods.into_iter().zip(names.iter()).map(|(period, name)| period.ok_or_else(|| missing(name))).collect()
    }
}

/// A core in fixed format may come with time and stoch files that are not.
fn split(layout: Layout, line: &str) -> Fields<'_> {
    match layout.fields(line) {
        fields if fields.is_empty() => Layout::Free.fields(line),
        fields => fields,
    }
}
