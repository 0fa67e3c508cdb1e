//! Finds the outputs at which a table balances: those that its columns and its rows both add up to.

use counterplan_model::tolerance::{ROUGH_TOTAL, SAME_LINE};

use super::accounts::likely_parts;
use crate::arithmetic::distance;
use crate::{Formula, Line, Operand, Role, Side, Term};

/// Of each side, this many lines are tried as the output, and this many are left out of its sums in turn.
const MAX_CANDIDATES: usize = 24;
const MAX_OMITTED: usize = 12;

/// A line that could be the output, with what speaks for it.
pub(super) struct Candidate<'a> {
    pub line: &'a Line,
    pub is_row: bool,
    /// The lines of its own side that it adds to the flows.
    pub parts: Option<Vec<Term>>,
    /// Likewise of the other side. For a use table it is empty, and says that the make table agrees.
    pub across: Option<Vec<Term>>,
    /// From the nearest line of the other side, or from that side's sums.
    pub counterpart_distance: f64,
}

impl Candidate<'_> {
    pub fn balances(&self) -> bool {
        self.across.is_some() || self.parts.is_some() && self.counterpart_distance <= ROUGH_TOTAL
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
            let is_more = |line: &&Line| line.total() > flows && !side.is_inner(&line.values);
            let is_likely = |line: &&Line| !line.is_blank() && (line.role == Role::Output || is_more(line));
            let mut lines = Vec::from_iter(side.lines.iter().filter(is_likely));
            lines.sort_by(|a, b| (b.role == Role::Output).cmp(&(a.role == Role::Output)).then(a.by_total(b)));
            lines.truncate(MAX_CANDIDATES);
            lines.sort_by_key(|line| line.at);
            let found = Vec::from_iter(lines.into_iter().map(|line| identities.judge(line, side.are_rows)));
            identities.candidates.extend(found);
        }
        identities
    }

    pub fn judge(&self, line: &'a Line, is_row: bool) -> Candidate<'a> {
        let (own, other) = if is_row { (Some(self.down), self.along) } else { (self.along, Some(self.down)) };
        let closing = |side: Option<&Side>| side?.completing(&line.values);
        let counterparts = other.iter().flat_map(|side| &side.lines).filter(|counterpart| !counterpart.adds_sectors);
        let counterparts = counterparts.map(|counterpart| distance(&line.values, &counterpart.values));
        let is_made = self.made.is_some_and(|made| distance(&line.values, made) <= SAME_LINE);
        let (parts, across) = (closing(own), is_made.then(Vec::new).or_else(|| closing(other)));
        let sums = other.filter(|_| parts.is_some() && across.is_none()).map(|side| (side, likely_parts(side)));
        let sums = sums.filter(|(_, parts)| !parts.is_empty()).map(|(side, parts)| side.sums(&parts));
        let counterpart_distance =
            counterparts.chain(sums.map(|sums| distance(&line.values, &sums))).fold(f64::INFINITY, f64::min);
        Candidate { line, is_row, parts, across, counterpart_distance }
    }

    /// The stated line that the other side confirms best. Of equals it is the largest, which may be the supply.
    pub fn stated(&self) -> Option<&Candidate<'a>> {
        let support = |one: &Candidate| (one.across.is_some() && one.parts.is_some(), one.across.is_some());
        let balancing = || self.candidates.iter().filter(|one| one.balances());
        let best = balancing().max_by(|a, b| support(a).cmp(&support(b)).then(a.line.by_total(b.line)))?;
        // A row and a column may both hold it, and a tiny last part may not show in the sums.
        let same = balancing().filter(|one| distance(&best.line.values, &one.line.values) <= SAME_LINE);
        let rank = |one: &Candidate| (one.is_row, one.is_labelled(), support(one));
        same.max_by(|a, b| rank(a).cmp(&rank(b)).then(a.line.by_total(b.line)))
    }

    /// Outputs that no line states, but that both sides add up to.
    pub fn unstated(&self) -> Option<(Vec<f64>, Formula)> {
        let closes = |side: &Side, sums: &[f64]| side.completing(sums).is_some();
        let Some(along) = self.along else {
            let made = self.made.filter(|made| closes(self.down, made))?;
            return Some((made.to_vec(), Formula::of(Operand::MakeOutput)));
        };
        [(along, self.down), (self.down, along)].into_iter().find_map(|(side, other)| {
            let likely = likely_parts(side);
            let all = Vec::from_iter(side.filled().map(|line| (line, 1.0)));
            let without = |at: usize| [&likely[..at], &likely[at + 1..]].concat();
            let tries = [likely.clone(), all].into_iter().chain((0..likely.len()).rev().take(MAX_OMITTED).map(without));
            let terms = tries.filter(|terms| !terms.is_empty()).find(|terms| closes(other, &side.sums(terms)))?;
            Some((side.sums(&terms), side.formula(&terms, true)))
        })
    }
}
