//! Settles each sector's output, and whether the block holds flows or coefficients.

use counterplan_model::InputError;
use counterplan_model::tolerance::{PUBLISHED_TOTAL, ROUGH_TOTAL, SAME_LINE, UNIT_OUTPUT};

use super::accounts::likely_parts;
use super::identities::{Candidate, Identities};
use super::vocabulary::INTERMEDIATE;
use crate::arithmetic::distance;
use crate::{Address, Formula, Grid, Line, Operand, Role, Side, TableSpec, Term};

const ROW_SUMS: &str = "row-sums";
const COLUMN_SUMS: &str = "column-sums";

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Support {
    /// It rests on a sum that may lack a part.
    Doubtful,
    None,
    /// It is stated, and one side adds up to it.
    OneSide,
    Balance,
}

/// A figure for each sector that may be the output.
#[derive(Clone)]
pub(super) struct Found {
    pub values: Vec<f64>,
    pub formula: Formula,
    source: String,
    support: Support,
    /// What the rows add up to, if that is the output and the imports that compete with it.
    pub supply: Option<Box<Found>>,
}

impl Found {
    fn stated(candidate: &Candidate) -> Self {
        let Candidate { line, is_row, parts, .. } = candidate;
        let support = match parts {
            _ if candidate.balances() => Support::Balance,
            Some(_) => Support::OneSide,
            None => Support::None,
        };
        let formula = Formula::of(Operand::Line(Address { is_row: *is_row, at: line.at }));
        Self { values: line.values.clone(), formula, source: line.place.clone(), support, supply: None }
    }

    fn sums(side: &Side, terms: &[Term], support: Support) -> Self {
        let source = format!("the sums of the {}", if side.are_rows { "columns" } else { "rows" });
        Self { values: side.sums(terms), formula: side.formula(terms, true), source, support, supply: None }
    }

    /// Whether a line of the table has it, so that it is independent of the table's sums.
    pub fn is_stated(&self) -> bool {
        self.formula.line().is_some()
    }

    /// The grid's row, if it is one.
    pub fn row(&self) -> Option<usize> {
        self.formula.line().filter(|line| line.is_row).map(|line| line.at)
    }
}

pub(super) struct Finder<'a> {
    pub grid: &'a Grid,
    /// The grid's first row of flows.
    pub top: usize,
    pub identities: Identities<'a>,
}

/// The same but for rounding or a few misprints.
fn is_near(a: &[f64], b: &[f64]) -> bool {
    distance(a, b) <= ROUGH_TOTAL || is_mostly_same(a, b, SAME_LINE)
}

fn is_mostly_same(a: &[f64], b: &[f64], share: f64) -> bool {
    let same = a.iter().zip(b).filter(|(a, b)| **a != 0.0 && (*a - *b).abs() <= share * a.abs()).count();
    2 * same >= a.iter().filter(|a| **a != 0.0).count().max(1)
}

fn is_value_added(line: &Line) -> bool {
    matches!(line.role, Role::ValueAdded | Role::Surplus | Role::Income)
}

/// What a total is that is smaller than the one at which the table balances.
#[derive(PartialEq)]
enum Smaller {
    /// It is the output, and the larger one has the imports too.
    Output,
    /// Nothing tells whether the rest is imports or value added.
    Unclear,
    Subtotal,
}

impl Finder<'_> {
    /// The output, which coefficients may lack, and whether the figures are coefficients.
    pub fn output(&self, flows: &[Vec<f64>], spec: &TableSpec) -> Result<(Option<Found>, bool), InputError> {
        let Self { grid, top, identities: Identities { down, candidates, .. } } = self;
        let is_small = flows.iter().flatten().all(|value| value.abs() <= 1.0);
        let is_one = |values: &[f64]| values.iter().all(|value| *value == 0.0 || (value - 1.0).abs() < UNIT_OUTPUT);
        let ones = vec![1.0; down.inner.len()];
        let are_shares = spec.coefficients || is_small && (down.is_inner(&ones) || down.closing(&ones).is_some());
        let found = match &spec.output_row {
            Some(name) => Some(self.given(name, are_shares)?),
            None if are_shares => self.labelled(|one| !is_one(&one.line.values))?.or_else(|| self.bare_total()),
            None => match self.detect() {
                Err(_) if is_small && candidates.iter().all(|one| !one.is_labelled() && !one.balances()) => None,
                found => found?,
            },
        };
        if !spec.coefficients && !is_small && found.is_none() {
            let cause = "there is no output row, nothing that adds up to output, and the figures are too large for coefficients";
            return Err(grid.error(*top, cause).hint("name the row with --output-row, or say --coefficients"));
        }
        let are_flows = |found: &Found| !is_one(&found.values) && (!is_small || found.support >= Support::OneSide);
        let is_coefficients = are_shares || !found.as_ref().is_some_and(are_flows);
        let is_output = |found: &Found| {
            found.is_stated() && !is_one(&found.values) && (found.support == Support::None || spec.output_row.is_some())
        };
        let found = found.filter(|found| !is_coefficients || is_output(found));
        if found.as_ref().is_some_and(|found| found.support == Support::Doubtful) {
            let last = down.filled().last().map_or(*top, |line| down.lines[line].at);
            let cause = "no row is called the output, and nothing shows that the rows hold all costs and profits";
            let row = if grid.is_rearranged { "ROW".into() } else { (last + 1).to_string() };
            let hint =
                format!("say --output-row {row} if that row is the output, or --output-row {COLUMN_SUMS} if they do");
            return Err(grid.error(last, cause).hint(hint));
        }
        Ok((found, is_coefficients))
    }

    fn ambiguous(&self, row: usize, a: &str, b: &str) -> InputError {
        let hint = format!("choose with --output-row ROW, {ROW_SUMS} or {COLUMN_SUMS}");
        self.grid.error(row, format!("the output could be {a} or {b}")).hint(hint)
    }

    fn detect(&self) -> Result<Option<Found>, InputError> {
        if let Some(balanced) = self.balanced() {
            return self.within(balanced).map(Some);
        }
        let has_counterpart = |one: &&Candidate| one.is_row && one.counterpart_distance <= SAME_LINE;
        let counterpart = self.identities.candidates.iter().rfind(has_counterpart);
        let counterpart = counterpart.map(|one| Found { support: Support::OneSide, ..Found::stated(one) });
        let found =
            self.labelled(|_| true)?.or(counterpart).or_else(|| self.last_total()).or_else(|| self.bare_total());
        if found.is_some() { Ok(found) } else { self.one_sum() }
    }

    fn balanced(&self) -> Option<Found> {
        self.identities.stated().map(Found::stated).or_else(|| {
            let of = if self.identities.along.is_some() { "rows and the columns" } else { "make table" };
            let ((values, formula), source) = (self.identities.unstated()?, format!("the sums of the {of}"));
            Some(Found { values, formula, source, support: Support::Balance, supply: None })
        })
    }

    /// The output, given the figures at which the table balances. Those may be the supply.
    fn within(&self, balanced: Found) -> Result<Found, InputError> {
        let candidates = &self.identities.candidates;
        let is_labelled =
            candidates.iter().any(|one| one.is_labelled() && distance(&one.line.values, &balanced.values) <= SAME_LINE);
        for smaller in candidates.iter().rev().filter(|one| one.is_labelled() || !is_labelled) {
            match self.classify(smaller, &balanced.values) {
                Smaller::Output => {
                    let supply = smaller.across.is_none().then_some(Box::new(balanced));
                    return Ok(Found { supply, support: Support::Balance, ..Found::stated(smaller) });
                }
                Smaller::Unclear => {
                    let supply = format!("{}, unless that has the imports too", balanced.source);
                    return Err(self.ambiguous(smaller.line.at, &smaller.line.place, &supply));
                }
                Smaller::Subtotal => {}
            }
        }
        // A published row is kept in spite of misprints, which the reader will name.
        let is_own = |one: &&Candidate| one.is_row && one.is_labelled() && !self.is_part_of(one.line, &balanced.values);
        let published = Vec::from_iter(candidates.iter().filter(is_own));
        let is_settled = balanced.row().is_some();
        match (published.iter().find(|one| is_near(&balanced.values, &one.line.values)), published.first()) {
            (Some(near), _) if !is_settled => Ok(Found { support: Support::Balance, ..Found::stated(near) }),
            (None, Some(far)) if !balanced.is_stated() => {
                Err(self.ambiguous(far.line.at, &far.line.place, &balanced.source))
            }
            _ => Ok(balanced),
        }
    }

    fn is_part_of(&self, row: &Line, total: &[f64]) -> bool {
        let down = self.identities.down;
        down.closing(total).is_some_and(|terms| terms.iter().any(|term| down.lines[term.0].at == row.at))
    }

    fn classify(&self, smaller: &Candidate, supply: &[f64]) -> Smaller {
        let (down, line) = (self.identities.down, smaller.line);
        let rest = Vec::from_iter(supply.iter().zip(&line.values).map(|(all, own)| all - own));
        let (more, flows) = (rest.iter().sum::<f64>(), down.inner.iter().sum::<f64>());
        if more <= 0.0 || distance(supply, &line.values) <= SAME_LINE || line.label.says(INTERMEDIATE) {
            return Smaller::Subtotal;
        }
        let uses = if smaller.is_row { &smaller.across } else { &smaller.parts };
        let subtracts = |along: &Side| uses.iter().flatten().any(|&(at, sign)| sign * along.lines[at].total() < 0.0);
        if smaller.balances() && (smaller.is_labelled() || self.identities.along.is_some_and(subtracts)) {
            return Smaller::Output;
        }
        let added = down.parts_of(&rest, &Vec::from_iter(down.filled())).filter(|_| smaller.is_row).unwrap_or_default();
        let added = Vec::from_iter(added.iter().map(|&at| &down.lines[at]));
        let is_import = |line: &&Line| line.role == Role::Imports;
        let is_like_imports = added.iter().all(|line| line.role == Role::Unknown)
            && rest.iter().all(|&amount| amount >= -down.precision.rounding(2))
            && (more < line.total() - flows
                || rest.iter().zip(supply).any(|(&amount, &all)| amount == 0.0 && all > 0.0));
        let has_costs = smaller.parts.is_some();
        let adds_no_cost = !added.iter().any(|line| is_value_added(line));
        match () {
            () if added.is_empty() => Smaller::Subtotal,
            () if smaller.is_labelled() && adds_no_cost && !self.is_part_of(line, supply) => Smaller::Output,
            () if has_costs && added.iter().all(is_import) => Smaller::Output,
            () if has_costs && is_like_imports => Smaller::Unclear,
            () => Smaller::Subtotal,
        }
    }

    /// A row that is called output, or else such a column.
    fn labelled(&self, is_wanted: impl Fn(&Candidate) -> bool) -> Result<Option<Found>, InputError> {
        let mut all =
            Vec::from_iter(self.identities.candidates.iter().filter(|one| one.is_labelled() && is_wanted(one)));
        for better in [|one: &Candidate| one.is_row, |one: &Candidate| one.parts.is_some()] {
            if all.iter().any(|one| better(one)) {
                all.retain(|one| better(one));
            }
        }
        let Some(first) = all.first() else { return Ok(None) };
        match all.iter().find(|other| other.is_row && distance(&first.line.values, &other.line.values) > SAME_LINE) {
            Some(other) => Err(self.ambiguous(other.line.at, &first.line.place, &other.line.place)),
            None => Ok(Some(Found::stated(first))),
        }
    }

    /// The largest total of one side, if nothing speaks against it.
    fn last_total(&self) -> Option<Found> {
        let Identities { down, along, candidates, .. } = &self.identities;
        let is_whole = |one: &&Candidate| {
            let (side, other) = if one.is_row { (*down, *along) } else { (along.unwrap_or(down), Some(*down)) };
            let has_costs = one.parts.iter().flatten().any(|term| is_value_added(&side.lines[term.0]));
            let may_be_part = |line: &Line| line.at > one.line.at && line.role != Role::Employment && !line.is_blank();
            let is_alone = other.is_none_or(|other| other.filled().next().is_none());
            let is_last = || !side.lines.iter().any(may_be_part) && (is_alone || one.line.label.says_total());
            !one.line.label.says(INTERMEDIATE) && (has_costs || is_last())
        };
        let largest = |are_rows: bool| {
            let totals = candidates.iter().filter(|one| one.is_row == are_rows && one.parts.is_some());
            totals.max_by(|a, b| a.line.by_total(b.line))
        };
        let total = [true, false].into_iter().find_map(|are_rows| largest(are_rows).filter(is_whole))?;
        let is_output = |one: &&Candidate| total.is_row && self.classify(one, &total.line.values) == Smaller::Output;
        Some(Found::stated(candidates.iter().find(is_output).unwrap_or(total)))
    }

    /// A last line that is only called a total, of parts that the table does not show.
    fn bare_total(&self) -> Option<Found> {
        let Identities { down, candidates, .. } = &self.identities;
        let is_bare = |Candidate { line, is_row, parts, .. }: &&Candidate| {
            let has_parts_after = *is_row && down.lines.iter().any(|other| other.at > line.at && is_value_added(other));
            let is_total = line.label.says_total() && line.role == Role::Unknown && !line.label.says(INTERMEDIATE);
            is_total && parts.is_none() && !has_parts_after
        };
        // The last row, or else the last column.
        candidates.iter().filter(is_bare).max_by_key(|one| one.is_row).map(Found::stated)
    }

    /// The sums of one side, for a table in which nothing confirms an output.
    fn one_sum(&self) -> Result<Option<Found>, InputError> {
        let Identities { down, along, candidates, .. } = &self.identities;
        let costs = likely_parts(down);
        let has = |role: Role| costs.iter().any(|term| down.lines[term.0].role == role);
        let is_whole = (has(Role::ValueAdded) || has(Role::Surplus)) && !has(Role::Unknown);
        let uses = along.map(|along| (along, likely_parts(along))).filter(|(_, uses)| !uses.is_empty());
        let columns = |support| Found::sums(down, &costs, support);
        let total =
            candidates.iter().rfind(|one| one.is_row && one.parts.is_some() && !one.line.label.says(INTERMEDIATE));
        match (uses, total) {
            _ if is_whole => Ok(Some(columns(Support::None))),
            (_, Some(total)) => {
                Err(self.ambiguous(total.line.at, &total.line.place, "a sum that the table does not state"))
            }
            (Some((along, uses)), _) => {
                let room = along.sums(&uses).iter().sum::<f64>() - down.inner.iter().sum::<f64>();
                let rows = costs.iter().map(|term| &down.lines[term.0]);
                // Several rows that may be costs suggest a full table, whose columns ought to confirm the rows.
                if let Some(row) = rows.filter(|row| row.role == Role::Unknown && row.total() < room).nth(1) {
                    let cause = "there is no output row, and the columns do not add up to the sums of the rows";
                    let hint = format!("correct the table; or say --output-row {ROW_SUMS} if the rows are complete");
                    return Err(self.grid.error(row.at, cause).hint(hint));
                }
                Ok(Some(Found::sums(along, &uses, Support::None)))
            }
            _ if costs.len() > 1 && has(Role::Unknown) => {
                let unknown = costs.iter().map(|term| &down.lines[term.0]).rfind(|line| line.role == Role::Unknown);
                let (row, place) = unknown.map_or((0, ""), |line| (line.at, &line.place));
                let cause = format!("there is no output row, and nothing shows whether {place} is a cost");
                Err(self.grid.error(row, cause).hint(format!("if every row is one, say --output-row {COLUMN_SUMS}")))
            }
            _ => Ok((!costs.is_empty()).then(|| columns(Support::Doubtful))),
        }
    }

    /// For a line that is near the `balanced` one, as another year's is too. A misprint leaves most figures right.
    fn is_plausible(&self, given: &Found, balanced: &Found) -> bool {
        let allowed = if balanced.row().is_some() { PUBLISHED_TOTAL } else { SAME_LINE };
        given.row().is_none()
            || distance(&balanced.values, &given.values) <= allowed
            || is_mostly_same(&balanced.values, &given.values, PUBLISHED_TOTAL)
            || self.detect().is_ok_and(|own| own.is_some_and(|own| own.row() == given.row()))
    }

    /// What the user has named, unless the table's sums contradict it.
    fn given(&self, name: &str, are_shares: bool) -> Result<Found, InputError> {
        let Identities { down, along, .. } = &self.identities;
        let sums = |side: &Side| Found::sums(side, &likely_parts(side), Support::OneSide);
        let (given, candidate) = match (name, along) {
            (ROW_SUMS, Some(along)) => (sums(along), None),
            (COLUMN_SUMS, _) => (sums(down), None),
            _ => {
                let candidate = self.identities.judge(&down.lines[down.named(self.grid, name)?], true);
                (Found::stated(&candidate), Some(candidate))
            }
        };
        let balanced = self.balanced();
        let proved = balanced.clone().or_else(|| self.detect().ok()?.filter(|own| own.support > given.support));
        let Some(proved) = proved.filter(|_| !are_shares && given.support < Support::Balance) else { return Ok(given) };
        let smaller =
            candidate.filter(|_| balanced.is_some()).map(|candidate| self.classify(&candidate, &proved.values));
        if matches!(smaller, Some(Smaller::Output | Smaller::Unclear)) {
            return Ok(Found { supply: Some(Box::new(proved)), support: Support::Balance, ..given });
        }
        if is_near(&proved.values, &given.values) && (balanced.is_none() || self.is_plausible(&given, &proved)) {
            return Ok(Found { support: proved.support, ..given });
        }
        let cause = format!("the output cannot be {}, since the table adds up to {}", given.source, proved.source);
        Err(self.grid.error(given.row().unwrap_or(self.top), cause).hint("leave --output-row out"))
    }
}
