//! Finds the outputs at which a table balances: those that its columns and its rows both add up to.

use counterplan_model::tolerance::{ROUGH_TOTAL, SAME_LINE};

use super::accounts::likely_parts;
use super::margins::{Outside, Side, Term};
use super::sums::distance;
use super::vocabulary::Role;

/// Of each side, so many lines are tried as the output, and so many are left out of its sums in turn.
const MOST_CANDIDATES: usize = 24;
const MOST_OMITTED: usize = 12;

/// A line that could be the output, with what speaks for it.
pub(super) struct Candidate<'a> {
    pub line: &'a Outside,
    pub is_row: bool,
    /// The lines of its own side that it adds to the flows.
    pub parts: Option<Vec<Term>>,
    /// Likewise of the other side. For a use table it is empty, and says that the make table agrees.
    pub across: Option<Vec<Term>>,
    /// From the nearest line of the other side, or from that side's sums.
    pub twin_distance: f64,
}

impl Candidate<'_> {
    pub fn balances(&self) -> bool {
        self.across.is_some() || self.parts.is_some() && self.twin_distance <= ROUGH_TOTAL
    }

    pub fn is_labelled(&self) -> bool {
        self.line.role == Role::Output
    }
}

pub(super) struct Identities<'a> {
    pub down: &'a Side,
    /// `None` for a use table, whose rows are other things than its columns.
    pub along: Option<&'a Side>,
    /// The outputs by the make table.
    made: Option<&'a [f64]>,
    /// The rows first.
    pub candidates: Vec<Candidate<'a>>,
}

impl<'a> Identities<'a> {
    pub fn new([down, along]: &'a [Side; 2], made: Option<&'a [f64]>) -> Self {
        let along = Some(along).filter(|_| made.is_none());
        let mut identities = Self { down, along, made, candidates: Vec::new() };
        let flows: f64 = down.inner.iter().sum();
        for side in [Some(down), along].into_iter().flatten() {
            let is_more = |line: &&Outside| line.total() > flows && !side.is_inner(&line.values);
            let is_likely = |line: &&Outside| !line.is_blank() && (line.role == Role::Output || is_more(line));
            let mut lines = Vec::from_iter(side.lines.iter().filter(is_likely));
            lines.sort_by(|a, b| {
                (b.role == Role::Output).cmp(&(a.role == Role::Output)).then(a.total().total_cmp(&b.total()))
            });
            lines.truncate(MOST_CANDIDATES);
            lines.sort_by_key(|line| line.at);
            let found = Vec::from_iter(lines.into_iter().map(|line| identities.judge(line, side.are_rows)));
            identities.candidates.extend(found);
        }
        identities
    }

    pub fn judge(&self, line: &'a Outside, is_row: bool) -> Candidate<'a> {
        let (own, other) = if is_row { (Some(self.down), self.along) } else { (self.along, Some(self.down)) };
        let closing = |side: Option<&Side>| side.filter(|side| !side.is_inner(&line.values))?.closing(&line.values);
        let twins = other.iter().flat_map(|side| &side.lines).filter(|twin| !twin.adds_sectors);
        let twins = twins.map(|twin| distance(&line.values, &twin.values));
        let is_made = self.made.is_some_and(|made| distance(&line.values, made) <= SAME_LINE);
        let (parts, across) = (closing(own), is_made.then(Vec::new).or_else(|| closing(other)));
        let sums = other.filter(|_| parts.is_some() && across.is_none()).map(|side| (side, likely_parts(side)));
        let sums = sums.filter(|(_, parts)| !parts.is_empty()).map(|(side, parts)| side.sums(&parts));
        let twin_distance = twins.chain(sums.map(|sums| distance(&line.values, &sums))).fold(f64::INFINITY, f64::min);
        Candidate { line, is_row, parts, across, twin_distance }
    }

    /// The stated line that the other side confirms best. Of equals it is the largest, which may be the supply.
    pub fn stated(&self) -> Option<&Candidate<'a>> {
        let proofs = |one: &Candidate| (one.across.is_some() && one.parts.is_some(), one.across.is_some());
        let best = self.candidates.iter().filter(|one| one.balances());
        let best = best.max_by(|a, b| proofs(a).cmp(&proofs(b)).then(a.line.total().total_cmp(&b.line.total())))?;
        // A row and a column may both hold it, and a tiny last part may not show in the sums.
        let same = self
            .candidates
            .iter()
            .filter(|one| one.balances() && distance(&best.line.values, &one.line.values) <= SAME_LINE);
        same.max_by(|a, b| {
            let rank = |one: &Candidate| (one.is_row, one.is_labelled(), proofs(one));
            rank(a).cmp(&rank(b)).then(a.line.total().total_cmp(&b.line.total()))
        })
    }

    /// Outputs that no line states, but that both sides add up to.
    pub fn unstated(&self) -> Option<Vec<f64>> {
        let closes = |side: &Side, sums: &Vec<f64>| !side.is_inner(sums) && side.closing(sums).is_some();
        let Some(along) = self.along else {
            return self.made.map(<[f64]>::to_vec).filter(|made| closes(self.down, made));
        };
        [(along, self.down), (self.down, along)].into_iter().find_map(|(side, other)| {
            let likely = likely_parts(side);
            let all = Vec::from_iter(side.filled().map(|line| (line, 1.0)));
            let without = |at: usize| [&likely[..at], &likely[at + 1..]].concat();
            let tries =
                [likely.clone(), all].into_iter().chain((0..likely.len()).rev().take(MOST_OMITTED).map(without));
            tries.filter(|terms| !terms.is_empty()).map(|terms| side.sums(&terms)).find(|sums| closes(other, sums))
        })
    }

    /// By sector: whether its column and its row add up to the same. `None` if the table as a whole does not balance.
    pub fn soundness(&self) -> Option<Vec<bool>> {
        let (along, stated) = (self.along?, self.stated());
        let output = stated.map(|stated| stated.line.values.clone()).or_else(|| self.unstated())?;
        let figures = |side: &Side| {
            let nearest =
                side.lines.iter().min_by(|a, b| distance(&output, &a.values).total_cmp(&distance(&output, &b.values)));
            side.closing(&output).map(|terms| side.sums(&terms)).or(nearest.map(|line| line.values.clone()))
        };
        let (columns, rows) = (figures(self.down)?, figures(along)?);
        let allowed =
            |at: usize| along.precision.rounding(2 * output.len() + along.lines.len()) + SAME_LINE * output[at].abs();
        Some((0..output.len()).map(|at| (columns[at] - rows[at]).abs() <= allowed(at)).collect())
    }

    /// The grid's rows that close the columns, the largest first. A sector pays into that one, and a final use does not.
    pub fn primary_rows(&self) -> Vec<usize> {
        let output = self.stated().map(|stated| stated.line.values.clone()).or_else(|| self.unstated());
        let terms = output.and_then(|output| self.down.closing(&output)).unwrap_or_default();
        let mut lines = Vec::from_iter(terms.iter().map(|term| &self.down.lines[term.0]));
        lines.sort_by(|a, b| b.total().total_cmp(&a.total()));
        lines.iter().map(|line| line.at).collect()
    }
}
