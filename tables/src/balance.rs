//! Compares sums with the totals that a table states for them, and refuses a table that misses those.

use counterplan_model::InputError;
use counterplan_model::tolerance::{GROSS_IMBALANCE, LEAST_IMBALANCE, PUBLISHED_TOTAL, SLIGHT_IMBALANCE};
use counterplan_model::wording::{count, figure, list};
use serde::Serialize;

use crate::Label;

pub(crate) const ALLOW_HINT: &str = "--allow-unbalanced uses the figures as they are";

#[derive(Debug, Clone, Serialize)]
pub struct Imbalance {
    pub sector: String,
    /// `column`, `row`, `total column`, `subtotal`, `use` or `make table`.
    pub side: &'static str,
    /// The sum, less the total.
    pub excess: f64,
    /// For a miss that is too large to be tolerated.
    #[serde(skip)]
    pub refusal: Option<InputError>,
}

/// Each slice has a figure for each sector.
#[derive(Clone, Copy)]
pub(crate) struct Comparison<'a> {
    pub sums: &'a [f64],
    pub totals: &'a [f64],
    /// What a miss is measured against, which is usually the output.
    pub sizes: &'a [f64],
    /// How far rounding can take a sum.
    pub rounding: f64,
}

impl<'a> Comparison<'a> {
    pub fn new(sums: &'a [f64], totals: &'a [f64], rounding: f64) -> Self {
        Self { sums, totals, sizes: totals, rounding }
    }

    fn miss(self, at: usize) -> f64 {
        (self.sums[at] - self.totals[at]).abs()
    }

    /// Whether the sum is so close to its total that a withheld figure in it must be zero.
    pub fn agrees(self, at: usize) -> bool {
        let total = self.totals[at].abs();
        total > 0.0 && self.miss(at) <= self.rounding.min(PUBLISHED_TOTAL * total) + LEAST_IMBALANCE * total
    }

    /// Whether the totals are evidently those of these sums. A misprint leaves most of them right.
    pub fn mostly_agrees(self) -> bool {
        let agreeing = (0..self.sums.len()).filter(|&at| self.agrees(at)).count();
        agreeing > 1 && 2 * agreeing > self.totals.iter().filter(|total| **total != 0.0).count()
    }

    /// The sectors that miss by more than rounding.
    pub fn misses(self) -> Vec<usize> {
        let rounding = self.rounding + SLIGHT_IMBALANCE * self.sizes.iter().map(|size| size.abs()).sum::<f64>();
        (0..self.sums.len()).filter(|&at| self.miss(at) > rounding + LEAST_IMBALANCE * self.sizes[at].abs()).collect()
    }

    /// The largest first. `what` names the sums, as in "the row", and `error` gives a cause its place in the file.
    pub fn imbalances(
        self,
        (side, what): (&'static str, &str),
        sectors: &[Label],
        error: impl Fn(usize, String) -> InputError,
    ) -> Vec<Imbalance> {
        let imbalance = |at: usize| {
            let sector = &sectors[at].name;
            let (sum, total) = (figure(self.sums[at], 7), figure(self.totals[at], 7));
            let refusal = (self.miss(at) > GROSS_IMBALANCE * self.sizes[at].abs())
                .then(|| error(at, format!("{what} of `{sector}` comes to {sum} instead of {total}")));
            Imbalance { sector: sector.clone(), side, excess: self.sums[at] - self.totals[at], refusal }
        };
        let mut found = Vec::from_iter(self.misses().into_iter().map(imbalance));
        found.sort_by(|a, b| b.excess.abs().total_cmp(&a.excess.abs()));
        found
    }
}

/// What columns with these `sums` should add up to. The coefficients of a sector without output are all zero.
pub(crate) fn column_totals(sums: &[f64], output: &[f64], is_coefficients: bool) -> Vec<f64> {
    sums.iter().zip(output).map(|(&sum, &output)| if is_coefficients && sum == 0.0 { 0.0 } else { output }).collect()
}

/// Names the largest miss of each side, since a mistyped figure lies where a row and a column that miss cross.
pub(crate) fn refuse_imbalances(imbalances: &[Imbalance]) -> Result<(), InputError> {
    let sides = imbalances.chunk_by(|a, b| a.side == b.side);
    let largest = Vec::from_iter(sides.filter_map(|same| same.iter().find_map(|one| one.refusal.as_ref())).take(2));
    let Some(&first) = largest.first() else { return Ok(()) };
    let mut causes = Vec::from_iter(largest.iter().map(|error| error.cause.clone()));
    let more = imbalances.iter().filter(|one| one.refusal.is_some()).count() - causes.len();
    let verb = if more == 1 { "is" } else { "are" };
    causes.extend((more > 0).then(|| format!("{} {verb} off too", count(more, "more sum"))));
    let cause = format!("the table is unbalanced: {}", causes.join("; "));
    Err(InputError { cause, ..first.clone() }.hint(format!("correct the table; or {ALLOW_HINT}")))
}

/// Refuses the large misses unless they are allowed, and warns of all that remain.
pub fn accept_imbalances(
    imbalances: &[Imbalance],
    is_allowed: bool,
    error: impl Fn(String) -> InputError,
) -> Result<(), InputError> {
    if !is_allowed {
        refuse_imbalances(imbalances)?;
    }
    for same in imbalances.chunk_by(|a, b| a.side == b.side) {
        let sectors = list(same.iter().map(|one| format!("{} (by {})", one.sector, figure(one.excess, 4))));
        let (side, number) = (same[0].side, count(same.len(), "sector"));
        tracing::warn!("{}", error(format!("the table is unbalanced: the {side} is off in {number}: {sectors}")));
    }
    Ok(())
}
