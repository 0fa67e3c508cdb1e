//! What a message must be like before anyone computes with it.

use counterplan_proto::v1::*;

use super::{groups, unpack};

const FINGERPRINT_LIMIT: usize = 64;

/// A report that can be checked before a method computes with it.
pub trait Validate {
    /// Whether the lengths fit a sector with so many shares, and the figures are numbers.
    fn is_valid(&self, shares: usize) -> bool;
}

pub fn all_finite(values: &[f64], length: usize) -> bool {
    values.len() == length && values.iter().all(|value| value.is_finite())
}

impl Validate for Proposals {
    fn is_valid(&self, shares: usize) -> bool {
        (0.0..=self.slack).contains(&self.boxed_out)
            && self.boxed_out.is_finite()
            && self.proposals.first().is_some_and(|first| !first.ray)
            && all_valid(&self.proposals, shares)
    }
}

impl Validate for Pool {
    fn is_valid(&self, shares: usize) -> bool {
        all_valid(&self.proposals, shares)
    }
}

impl Validate for Enrolled {
    fn is_valid(&self, _: usize) -> bool {
        (1..=FINGERPRINT_LIMIT).contains(&self.kind.len())
    }
}

impl Validate for Explored {
    fn is_valid(&self, shares: usize) -> bool {
        self.findings.iter().all(|finding| !finding.bound.is_nan() && all_valid(&finding.proposals, shares))
    }
}

impl Validate for Classified {
    fn is_valid(&self, _: usize) -> bool {
        true
    }
}

impl Validate for Separated {
    fn is_valid(&self, _: usize) -> bool {
        self.fractions.iter().all(|part| !part.conditions.is_empty() && part.count > 0.0 && part.count.fract() > 0.0)
    }
}

impl Validate for Assembled {
    fn is_valid(&self, shares: usize) -> bool {
        self.programs.iter().all(|program| program.summary.as_ref().is_some_and(|summary| summary.is_valid(shares)))
    }
}

impl Validate for Cited {
    fn is_valid(&self, shares: usize) -> bool {
        self.adopted.as_ref().is_some_and(|adopted| adopted.is_valid(shares))
            && all_valid(self.proposal.as_slice(), shares)
            && self.proposal.as_ref().map_or(!self.breaches.is_empty(), |proposal| !proposal.ray)
            && self.breaches.iter().all(|breach| breach.amount.is_finite())
    }
}

impl Validate for Draft {
    fn is_valid(&self, shares: usize) -> bool {
        UseRanges { least: self.least.clone(), greatest: self.most.clone() }.is_valid(shares)
            && all_finite(&self.prices, shares)
            && self.objective_weight.is_finite()
    }
}

impl Validate for Drafted {
    fn is_valid(&self, shares: usize) -> bool {
        self.proposal.is_none()
            || all_valid(self.proposal.as_slice(), shares) && all_finite(&self.shadow_prices, shares)
    }
}

impl Validate for Levels {
    fn is_valid(&self, _: usize) -> bool {
        is_valid_part(&self.activities, [&self.levels, &self.margins], &self.rows, &self.prices)
    }
}

fn is_valid_part(activities: &[String], [levels, margins]: [&[f64]; 2], rows: &[String], prices: &[f64]) -> bool {
    all_finite(levels, activities.len())
        && (margins.is_empty() || all_finite(margins, activities.len()))
        && all_finite(prices, rows.len())
}

impl Validate for Gauged {
    fn is_valid(&self, _: usize) -> bool {
        (0.0..f64::INFINITY).contains(&self.least_return)
    }
}

impl Validate for Proof {
    fn is_valid(&self, shares: usize) -> bool {
        self.reckoned.as_ref().is_some_and(|reckoned| reckoned.is_valid(shares))
            && all_finite(&self.shared_margins, shares)
            && all_finite(&self.use_remainders, shares)
            && self.gain.is_finite()
            && [self.value_terms, self.breach_worth, self.bound_terms, self.rounding].iter().all(|&size| size >= 0.0)
            && self.faults.iter().chain(&self.widest).all(|fault| fault.amount.is_finite())
    }
}

fn all_valid(proposals: &[Proposal], shares: usize) -> bool {
    proposals.iter().all(|proposal| proposal.value.is_finite() && all_finite(&proposal.uses, shares))
}

impl Validate for Adopted {
    fn is_valid(&self, shares: usize) -> bool {
        all_finite(&[self.value, self.breach], 2)
            && all_finite(&self.uses, shares)
            && all_finite(&self.turnovers, shares)
    }
}

impl Validate for UseRanges {
    fn is_valid(&self, shares: usize) -> bool {
        let ordered = |(&least, &greatest): (&f64, &f64)| least <= greatest && least < f64::MAX && greatest > f64::MIN;
        self.least.len() == shares
            && self.greatest.len() == shares
            && self.least.iter().zip(&self.greatest).all(ordered)
    }
}

impl Validate for Evaluation {
    fn is_valid(&self, shares: usize) -> bool {
        let figures = all_finite(&[self.optimum, self.mixed_special], 2) && all_finite(&self.mixed_prices, shares);
        self.unbounded || figures && (self.artificial.is_empty() || all_finite(&self.artificial, shares))
    }
}

impl Validate for Disclosure {
    fn is_valid(&self, _: usize) -> bool {
        is_valid_part(&self.activities, [&self.levels, &self.margins], &self.rows, &self.prices)
            && self.parts.iter().all(|part| part.is_valid(0))
    }
}

impl Validate for Opened {
    fn is_valid(&self, rows: usize) -> bool {
        self.group_sizes.iter().map(|&size| size as usize).sum::<usize>() == self.group_rows.len()
            && self.group_rows.iter().all(|&row| (row as usize) < rows)
            && groups(self).iter().all(|group| group.is_sorted_by(|a, b| a < b))
            && self.seconds.is_finite()
    }
}

/// Whether a report of `potential` holds NaN. An honest agent's figures can come to that when a model has no
/// optimum. It then says so, and the method gives up by itself.
pub fn holds_nan(report: &JointReport) -> bool {
    use joint_report::Kind;
    let any = |vectors: &[&[f64]]| vectors.iter().copied().flatten().any(|value| value.is_nan());
    let in_kind = |kind: &Kind| match kind {
        Kind::Condensed(part) => {
            any(&[&part.right_side, &part.diagonal, &[part.residual]])
                | unpack(&part.matrix).fold(false, |nan, value| nan | value.is_nan())
        }
        Kind::Direction(part) => {
            any(&[&[part.primal_shrink, part.dual_shrink, part.primal_effect, part.dual_effect, part.joint_effect]])
        }
        Kind::Residuals(part) | Kind::Rewound(Rewound { residuals: Some(part), .. }) => any(&[
            &[part.primal_objective, part.dual_objective, part.complementarity, part.violation_cost],
            &[part.primal_infeasibility, part.dual_infeasibility, part.relative_violation],
            &[part.primal_residual, part.dual_residual, part.level_change, part.price_change],
            &part.uses,
            &part.turnovers,
        ]),
        Kind::Opened(_) | Kind::Closed(_) | Kind::Rewound(_) => false,
    };
    any(&[&report.tie_price_changes]) || report.kind.iter().any(in_kind)
}

impl Validate for Condensed {
    fn is_valid(&self, rows: usize) -> bool {
        self.right_side.len() == rows && [0, rows].contains(&self.diagonal.len())
    }
}

impl Validate for Residuals {
    fn is_valid(&self, rows: usize) -> bool {
        self.uses.len() == rows && self.turnovers.len() == rows
    }
}

impl Validate for Rewound {
    fn is_valid(&self, rows: usize) -> bool {
        self.residuals.as_ref().is_none_or(|residuals| residuals.is_valid(rows) && all_finite(&self.prices, rows))
    }
}

impl Validate for Direction {
    fn is_valid(&self, _: usize) -> bool {
        self.pairs <= u32::MAX.into()
    }
}

impl Validate for Closed {
    fn is_valid(&self, _: usize) -> bool {
        true
    }
}

/// Whether a profile fits a centre with so many constraints.
pub fn is_valid_profile(profile: &Profile, constraints: usize) -> bool {
    profile.constraints.is_sorted_by(|a, b| a < b)
        && profile.constraints.last().is_none_or(|&last| (last as usize) < constraints)
        && all_finite(&profile.coefficient_sizes, profile.constraints.len())
        && profile.coefficient_sizes.iter().all(|&size| size > 0.0)
        && (profile.amounts.is_empty() || all_finite(&profile.amounts, profile.constraints.len()))
        && (0.0..f64::INFINITY).contains(&profile.objective_size)
        && profile.integers.iter().chain([&profile.fingerprint]).all(|hash| hash.len() <= FINGERPRINT_LIMIT)
        && [profile.rows, profile.columns, profile.entries].iter().all(|&count| count <= u32::MAX.into())
}
