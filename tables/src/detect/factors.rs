//! Income, value added and employment. The sums show which rows are money; the labels say whose it is.

use counterplan_model::InputError;
use counterplan_model::wording::list;

use super::accounts::{Accounts, Part};
use super::vocabulary::{COUNTED, ON_PRODUCTS, RATIO, REST};
use crate::io_table::Doubt;
use crate::{Grid, Line, Role, Side, TableSpec, Term};

pub(super) struct Factors<'a> {
    pub grid: &'a Grid,
    pub down: &'a Side,
    pub accounts: &'a Accounts,
    /// The rows that close nothing.
    pub rest: &'a [usize],
    /// In the units of the rows.
    pub output: &'a [f64],
}

impl Factors<'_> {
    /// The rows of income, of value added and of employment. Those that cannot be told go to `doubts`.
    pub fn all(&self, spec: &TableSpec, doubts: &mut Vec<Doubt>) -> Result<[Vec<Term>; 3], InputError> {
        let mut settle = |figure: &str, option: &str, given: &[String], found: Result<Vec<usize>, String>| {
            let found = found.map_err(|cause| Doubt { figure: figure.into(), cause, option: Some(option.into()) });
            let found = found
                .and_then(|lines| self.gap_in_kind(&lines).map_or(Ok(lines), |gap| Err(Doubt::of_gap(figure, &gap))));
            let lines = match given {
                [] => found.map_err(|doubt| doubts.push(doubt)).unwrap_or_default(),
                _ => self.given(figure, given)?,
            };
            Ok(lines.into_iter().map(|line| (line, self.accounts.part(line).map_or(1.0, |part| part.sign))).collect())
        };
        Ok([
            settle("income", "--income-row", &spec.income_rows, self.income())?,
            settle("value added", "--value-added-row", &spec.value_added_rows, self.value_added())?,
            settle("employment", "--employment-row", spec.employment_row.as_slice(), self.employment())?,
        ])
    }

    fn given(&self, figure: &str, names: &[String]) -> Result<Vec<usize>, InputError> {
        let (mut lines, mut counted) = (Vec::new(), Vec::new());
        for name in names {
            let line = self.down.named(self.grid, name)?;
            self.gap(line).map_or(Ok(()), Err)?;
            let Line { at, place, .. } = self.line(line);
            if figure != "employment" && !self.is_within(line, self.output) {
                let cause = format!("{place} cannot be {figure}: it is more than the output, so it is in other units");
                return Err(self.grid.error(*at, cause));
            }
            let parts = self.accounts.parts_under(line).unwrap_or(vec![line]);
            if parts.iter().any(|part| counted.contains(part)) {
                return Err(self.grid.error(*at, format!("{place} overlaps another row that is given as {figure}")));
            }
            counted.extend(parts);
            lines.push(line);
        }
        Ok(lines)
    }

    fn line(&self, line: usize) -> &Line {
        &self.down.lines[line]
    }

    fn places(&self, lines: &[usize]) -> String {
        list(lines.iter().map(|&line| &self.line(line).place))
    }

    /// In all, and in most sectors.
    fn is_within(&self, line: usize, bounds: &[f64]) -> bool {
        let (line, slack) = (self.line(line), self.down.precision.rounding(bounds.len()));
        let beyond = line.values.iter().zip(bounds).filter(|(value, bound)| **value > **bound + slack).count();
        line.total() <= bounds.iter().sum::<f64>() + slack && 4 * beyond <= bounds.len()
    }

    /// The rows that close nothing, and yet are called so and could be that part of the costs.
    fn memoranda(&self, role: Role) -> Vec<usize> {
        let room = Vec::from_iter(self.output.iter().zip(&self.down.inner).map(|(all, bought)| all - bought));
        let fits = |&line: &usize| {
            self.line(line).role == role && !self.line(line).label.says(COUNTED) && self.is_within(line, &room)
        };
        self.rest.iter().copied().filter(fits).collect()
    }

    /// The row that states the sum of these parts, or else the parts.
    fn as_stated(&self, parts: Vec<usize>) -> Vec<usize> {
        let is_same = |lines: &[usize]| lines.len() == parts.len() && lines.iter().all(|line| parts.contains(line));
        let total = self.accounts.totals.iter().find(|total| parts.len() > 1 && is_same(&total.1));
        total.map_or(parts, |total| vec![total.0])
    }

    /// The only one of these rows, or the one that adds the others up.
    fn only(&self, mut lines: Vec<usize>) -> Result<Vec<usize>, String> {
        lines.dedup_by(|a, b| self.line(*a).values == self.line(*b).values);
        let adds_up = |&&line: &&usize| {
            let others = Vec::from_iter(lines.iter().copied().filter(|&other| other != line));
            self.down.parts_of(&self.line(line).values, &others).is_some_and(|parts| parts.len() > 1)
        };
        let sums = lines.iter().take(64).filter(adds_up);
        let largest = sums.max_by(|a, b| self.line(**a).by_total(self.line(**b)));
        let called = Vec::from_iter(lines.iter().filter(|&&line| self.line(line).label.says_total()));
        match largest.or(called.first().copied().filter(|_| called.len() == 1)) {
            Some(&total) => Ok(vec![total]),
            None if lines.len() > 1 => Err(format!("it could be any of {}", self.places(&lines))),
            None => Ok(lines),
        }
    }

    /// The first figure that a row lacks. In the rows of costs, the reader shows such figures to be zero.
    fn gap(&self, line: usize) -> Option<InputError> {
        let matters = |sector: usize| self.output[sector] > 0.0 && self.accounts.parts_under(line).is_none();
        self.down.gap(self.grid, self.line(line), matters)
    }

    /// Likewise for these rows, and for others of their kind, of which they may be only a part.
    fn gap_in_kind(&self, lines: &[usize]) -> Option<InputError> {
        let may_be_part = |&line: &usize| {
            let is_proved = self.accounts.closes && self.accounts.parts_under(line).is_some();
            !is_proved && !self.line(line).label.says_total()
        };
        let roles = Vec::from_iter(lines.iter().copied().filter(may_be_part).map(|line| self.line(line).role));
        let is_same_kind = |line: &usize| lines.contains(line) || roles.contains(&self.line(*line).role);
        (0..self.down.lines.len()).filter(is_same_kind).find_map(|line| self.gap(line))
    }

    fn unless_unknown(&self, mut lines: Vec<usize>) -> Result<Vec<usize>, String> {
        lines.retain(|&line| self.line(line).role == Role::Unknown);
        let doubt = || format!("no label shows whether it is among {}", self.places(&lines));
        if lines.is_empty() { Ok(lines) } else { Err(doubt()) }
    }

    fn income(&self) -> Result<Vec<usize>, String> {
        // Where nothing closes, only its label and its size make a row money.
        let is_money = |part: &Part| {
            self.accounts.closes || !self.line(part.line).label.says(COUNTED) && self.is_within(part.line, self.output)
        };
        let with_role = |role| self.accounts.lines(|part| part.role == role && is_money(part));
        let (wages, memoranda, households) =
            (with_role(Role::Income), self.memoranda(Role::Income), with_role(Role::Households));
        match () {
            () if !wages.is_empty() && self.accounts.closes => Ok(self.as_stated(wages)),
            () if !wages.is_empty() => self.only(self.as_stated(wages)),
            () if !memoranda.is_empty() => self.only(memoranda),
            () if !households.is_empty() && self.accounts.closes => Ok(self.as_stated(households)),
            () if !households.is_empty() => {
                Err(format!("{} closes no account, so it may not be money", self.places(&households)))
            }
            () => self.unless_unknown(self.accounts.lines(|part| part.role == Role::Unknown)),
        }
    }

    fn value_added(&self) -> Result<Vec<usize>, String> {
        let says = |line: usize, words: &str| self.line(line).label.says(words);
        let is_earned = |part: &Part| {
            matches!(part.role, Role::Income | Role::Surplus | Role::ValueAdded | Role::Households)
                || part.role == Role::Unknown && says(part.line, "capital")
        };
        let (earned, imported) =
            (self.accounts.lines(is_earned), self.accounts.lines(|part| part.role == Role::Imports));
        let is_whole = |&line: &usize| {
            let covers = |parts: Vec<usize>| {
                earned.iter().all(|part| parts.contains(part)) && !imported.iter().any(|part| parts.contains(part))
            };
            self.line(line).role == Role::ValueAdded
                && !says(line, REST)
                && self.accounts.parts_under(line).is_some_and(covers)
        };
        let mut stated = Vec::from_iter(self.down.filled().filter(is_whole));
        if stated.is_empty() {
            stated.extend(self.memoranda(Role::ValueAdded).into_iter().filter(|&line| !says(line, REST)));
        }
        if stated.iter().any(|&line| says(line, "basic*|b1g")) {
            stated.retain(|&line| says(line, "basic*|b1g"));
        }
        stated.sort_by_key(|&line| (!says(line, "total"), line));
        stated.dedup_by(|a, b| {
            self.accounts.parts_under(*a).is_some_and(|parts| Some(parts) == self.accounts.parts_under(*b))
        });
        let is_alone = |line: usize| {
            self.accounts.closes || earned.iter().all(|&part| self.line(part).role != Role::ValueAdded || part == line)
        };
        let is_settled = |lines: &Vec<usize>| lines.len() == 1 && (is_alone(lines[0]) || says(lines[0], "total|gross"));
        if let Some(lines) = self.only(stated).ok().filter(is_settled) {
            return Ok(lines);
        }
        let unknown = self.accounts.lines(|part| part.role == Role::Unknown && !is_earned(part));
        let is_added = |part: &Part| is_earned(part) || part.role == Role::Taxes && !says(part.line, ON_PRODUCTS);
        let doubt = || format!("no label shows whether it includes {}", self.places(&unknown));
        match () {
            () if self.accounts.parts.is_empty() => Ok(Vec::new()),
            () if !self.accounts.closes => Err("the rows do not add up to the output".into()),
            () if unknown.is_empty() => Ok(self.as_stated(self.accounts.lines(is_added))),
            () => self.closing_line().ok_or_else(doubt),
        }
    }

    /// In any language: the one row that closes the columns after all purchases have been added up.
    fn closing_line(&self) -> Option<Vec<usize>> {
        let parts = self.accounts.lines(|_| true);
        if let [only] = parts[..] {
            return Some(vec![only]);
        }
        let purchases = self.down.filled().filter_map(|line| self.down.closing_among(&self.line(line).values, &parts));
        let purchases = purchases.filter(|bought| bought.len() < parts.len()).max_by_key(Vec::len)?;
        let is_bought = |part: &Part| purchases.contains(&part.line);
        let may_be_bought = |part: &Part| matches!(part.role, Role::Imports | Role::Taxes | Role::Unknown);
        let is_plain = self.accounts.parts.iter().all(|part| !is_bought(part) || may_be_bought(part));
        Some(self.as_stated(self.accounts.lines(|part| !is_bought(part))))
            .filter(|lines| is_plain && lines.len() == 1 && self.line(lines[0]).role == Role::Unknown)
    }

    fn employment(&self) -> Result<Vec<usize>, String> {
        let is_jobs = |&line: &usize| match self.line(line).role {
            Role::Households | Role::Income => self.line(line).label.says("persons|people|jobs|fte"),
            role => role == Role::Employment,
        };
        let mut lines = Vec::from_iter(self.rest.iter().copied().filter(is_jobs));
        if lines.iter().any(|&line| !self.line(line).label.says("hours")) {
            lines.retain(|&line| !self.line(line).label.says("hours"));
        }
        let are_coefficients = self.output.iter().all(|&output| output == 1.0);
        let is_ratio = |line: &mut usize| {
            let label = &self.line(*line).label;
            !are_coefficients && (label.says(RATIO) || label.name.contains('%'))
        };
        let ratios = Vec::from_iter(lines.extract_if(.., is_ratio));
        if lines.is_empty() && !ratios.is_empty() {
            return Err(format!("{} seems to be a ratio, and not a number of jobs", self.places(&ratios)));
        }
        if lines.is_empty() { self.unless_unknown(self.rest.to_vec()) } else { self.only(lines) }
    }
}
