//! Sorts the lines of one side into the parts that close the sectors' accounts, their totals, and the rest.

use counterplan_model::tolerance::PUBLISHED_TOTAL;

use crate::arithmetic::distance;
use crate::{Role, Side, Term};

/// With more lines than this, one that is no part is not tried as a total of others.
const MAX_SEARCHED: usize = 150;

pub(super) struct Part {
    pub line: usize,
    pub sign: f64,
    /// Its own, or that of the total that it belongs to.
    pub role: Role,
}

pub(super) struct Accounts {
    /// The finest ones, in the table's order.
    pub parts: Vec<Part>,
    /// Each line that adds up some parts, with their lines.
    pub totals: Vec<(usize, Vec<usize>)>,
    /// Whether the parts were found by their sum, and not only by their labels.
    pub closes: bool,
}

impl Accounts {
    /// The lines of a sum are taken apart as far as other lines allow.
    pub fn closing(side: &Side, terms: Vec<Term>) -> Self {
        let mut accounts = Self { parts: Vec::new(), totals: Vec::new(), closes: true };
        let mut unused = unused(side, &terms);
        for &term in &terms {
            accounts.expand(side, term, &mut unused);
        }
        accounts.find_totals(side, &mut unused);
        // A line may be too small for the sums to miss it.
        let sums = side.sums(&terms);
        let is_negligible = |&line: &usize| {
            let is_small =
                |(value, sum): (&f64, &f64)| value.abs() <= side.precision.rounding(2) + PUBLISHED_TOTAL * sum.abs();
            let own = &side.lines[line];
            (!side.are_rows || own.role.is_specific())
                && !own.adds_sectors
                && own.values.iter().zip(&sums).all(is_small)
        };
        for line in unused.into_iter().filter(is_negligible) {
            let with_it = side.sums(&[&terms[..], &[(line, 1.0)]].concat());
            let is_nearer = |other: usize| {
                let stated = &side.lines[other].values;
                distance(stated, &sums) < PUBLISHED_TOTAL && distance(stated, &sums) * 2.0 < distance(stated, &with_it)
            };
            if !side.filled().any(is_nearer) {
                accounts.parts.push(Part { line, sign: 1.0, role: side.lines[line].role });
            }
        }
        accounts.with_roles(side)
    }

    /// For a side that closes nothing.
    pub fn by_labels(side: &Side, terms: Vec<Term>) -> Self {
        let parts = terms.iter().map(|&(line, sign)| Part { line, sign, role: side.lines[line].role }).collect();
        let mut accounts = Self { parts, totals: Vec::new(), closes: false };
        accounts.find_totals(side, &mut unused(side, &terms));
        accounts.with_roles(side)
    }

    /// Returns the lines of its finest parts.
    fn expand(&mut self, side: &Side, (line, sign): Term, unused: &mut Vec<usize>) -> Vec<usize> {
        let values = &side.lines[line].values;
        let differs = |&other: &usize| distance(values, &side.lines[other].values) > PUBLISHED_TOTAL / 2.0;
        let among = Vec::from_iter(unused.iter().copied().filter(differs));
        let is_searched = side.lines.len() <= MAX_SEARCHED || side.lines[line].role == Role::ValueAdded;
        let parts = is_searched.then(|| side.parts_of(values, &among)).flatten();
        let Some(parts) = parts.filter(|parts| parts.len() > 1) else {
            self.parts.push(Part { line, sign, role: side.lines[line].role });
            return vec![line];
        };
        unused.retain(|other| !parts.contains(other));
        let finest = Vec::from_iter(parts.into_iter().flat_map(|part| self.expand(side, (part, sign), unused)));
        self.totals.push((line, finest.clone()));
        finest
    }

    fn find_totals(&mut self, side: &Side, unused: &mut Vec<usize>) {
        self.parts.sort_by_key(|part| part.line);
        let (parts, mut searches) = (self.lines(|_| true), 0..MAX_SEARCHED);
        unused.retain(|&line| {
            let found = searches.next().and_then(|_| side.parts_of(&side.lines[line].values, &parts));
            found.map(|found| self.totals.push((line, found))).is_none()
        });
    }

    /// "Other countries" under "Exports" are exports too.
    fn with_roles(mut self, side: &Side) -> Self {
        self.parts.sort_by_key(|part| part.line);
        self.totals.sort_by_key(|(_, parts)| parts.len());
        for (total, lines) in &self.totals {
            let role = side.lines[*total].role;
            let is_under = |part: &Part| lines.contains(&part.line);
            let conflicts = |part: &Part| is_under(part) && part.role.is_specific() && part.role != role;
            if role.is_specific() && !self.parts.iter().any(conflicts) {
                self.parts.iter_mut().filter(|part| is_under(part)).for_each(|part| part.role = role);
            }
        }
        self
    }

    pub fn lines(&self, is_wanted: impl Fn(&Part) -> bool) -> Vec<usize> {
        self.parts.iter().filter(|part| is_wanted(part)).map(|part| part.line).collect()
    }

    pub fn part(&self, line: usize) -> Option<&Part> {
        self.parts.iter().find(|part| part.line == line)
    }

    /// The parts that a line stands for, if it is a part or a total of these accounts.
    pub fn parts_under(&self, line: usize) -> Option<Vec<usize>> {
        let own = self.part(line).map(|_| vec![line]);
        own.or_else(|| self.totals.iter().find(|total| total.0 == line).map(|total| total.1.clone()))
    }

    pub fn terms(&self) -> Vec<Term> {
        self.parts.iter().map(|part| (part.line, part.sign)).collect()
    }

    /// The lines that are no part of these accounts, and no sum of their parts, with or without the flows.
    pub fn rest(&self, side: &Side) -> Vec<usize> {
        let parts = self.lines(|_| true);
        let is_running = |line: usize| {
            let values = &side.lines[line].values;
            side.is_inner(values) || side.closing_among(values, &parts).is_some()
        };
        let is_known = |line: usize| parts.contains(&line) || self.totals.iter().any(|total| total.0 == line);
        side.filled().filter(|&line| !is_known(line) && !side.lines[line].adds_sectors && !is_running(line)).collect()
    }
}

/// The lines that have figures, and are none of these terms.
fn unused(side: &Side, terms: &[Term]) -> Vec<usize> {
    side.filled().filter(|line| terms.iter().all(|term| term.0 != *line)).collect()
}

/// The lines that could be parts, where no total is known: all that add up nothing else, and are called money.
pub(super) fn likely_parts(side: &Side) -> Vec<Term> {
    let is_called_otherwise = |&line: &usize| {
        let line = &side.lines[line];
        matches!(line.role, Role::Output | Role::Employment)
            || line.adds_sectors && !line.role.is_specific() && line.role != Role::ValueAdded
            || line.label.says("of which|thereof")
            || line.role == Role::Unknown && line.label.is_plain_total()
    };
    let mut parts = Vec::from_iter(side.filled().filter(|line| !is_called_otherwise(line)));
    for line in Some(parts.clone()).filter(|all| all.len() <= MAX_SEARCHED).into_iter().flatten().rev() {
        let (own, others) = (&side.lines[line], Vec::from_iter(parts.iter().copied().filter(|&other| other != line)));
        // Households may happen to take as much as investment and exports.
        let is_same_kind =
            |part: &usize| !own.role.is_specific() || [own.role, Role::Unknown].contains(&side.lines[*part].role);
        let is_sum = |found: Vec<usize>| found.iter().all(is_same_kind) && (found.len() > 1 || !own.role.is_specific());
        let may_add_flows = !own.role.is_specific() && own.role != Role::ValueAdded;
        let is_running_total = || may_add_flows && side.closing_among(&own.values, &others).is_some();
        if side.parts_of(&own.values, &others).is_some_and(is_sum) || is_running_total() {
            parts = others;
        }
    }
    let is_negated = |line: usize| !side.are_rows && side.lines[line].may_lack_minus(false);
    parts.into_iter().map(|line| (line, if is_negated(line) { -1.0 } else { 1.0 })).collect()
}
