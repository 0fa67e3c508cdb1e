//! Directives and reports. They are the contract's own messages, paired up by type.

use std::time::Duration;

pub use counterplan_proto::v1::*;

use crate::divided::CentreModel;
use crate::lp::Sense;
use crate::outcome::{Method, SectorPlan};
use crate::{Interval, Lists};

/// The revision of the contract that this build speaks.
pub const PROTOCOL: u32 = 1;
/// The largest message, in bytes and with its pieces joined, that either side takes.
pub const MESSAGE_LIMIT: usize = 1 << 30;
/// HTTP/2's flow window, in bytes. The default would make a large report wait for several round trips.
pub const STREAM_WINDOW: u32 = 16 << 20;
/// Each side pings a silent peer this often, and takes it for lost when the answer takes longer than the timeout.
pub const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(5);
pub const KEEP_ALIVE_TIMEOUT: Duration = Duration::from_secs(20);
/// The metadata in which the agents of `solve` give its secret.
pub const SECRET_HEADER: &str = "counterplan-secret";
const FINGERPRINT_LIMIT: usize = 64;

/// Whoever answers directives for a list of sectors.
pub trait Responder {
    /// Learns the central constraints, and describes each sector.
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure>;

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure>;
}

/// Defines a trait that ties each directive of a `oneof` to the report that answers it.
macro_rules! questions {
    ($(#[$doc:meta])* $name:ident, $directive:ident, $report:ident: $($question:ident => $answer:ident,)*) => {
        $(#[$doc])*
        pub trait $name {
            type Answer: Validate;

            fn into_directive(self) -> $directive::Kind;

            fn answer_in(report: $report::Kind) -> Option<Self::Answer>;
        }

        $(impl $name for $question {
            type Answer = $answer;

            fn into_directive(self) -> $directive::Kind {
                $directive::Kind::$question(self)
            }

            fn answer_in(report: $report::Kind) -> Option<$answer> {
                if let $report::Kind::$answer(answer) = report { Some(answer) } else { None }
            }
        })*
    };
}

questions! {
    /// A directive to one sector.
    Question, directive, report:
    Prices => Proposals,
    Blend => Adopted,
    Survey => UseRanges,
    Quotas => Evaluation,
    FinalQuotas => Adopted,
    Disclose => Disclosure,
    Settle => Adopted,
    Align => Adopted,
    Grow => Disclosure,
    Recall => Pool,
    Cite => Cited,
    Draft => Drafted,
}

questions! {
    /// A directive to all of an agent's sectors together.
    JointQuestion, joint_directive, joint_report:
    Open => Opened,
    Factorise => Condensed,
    Aim => Condensed,
    Expand => Direction,
    Begin => Standing,
    Step => Standing,
    Close => Closed,
    Rewind => Rewound,
}

/// Doubles as the contract packs them where there are millions.
pub fn pack(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn unpack(bytes: &[u8]) -> impl ExactSizeIterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value))
}

pub fn groups(opened: &Opened) -> Lists {
    let mut rows = opened.group_rows.iter().copied();
    let mut groups = Lists::default();
    opened.group_sizes.iter().for_each(|&size| groups.push(rows.by_ref().take(size as usize)));
    groups
}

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
        self.slack >= 0.0
            && self.proposals.first().is_some_and(|first| !first.ray)
            && all_valid(&self.proposals, shares)
    }
}

impl Validate for Pool {
    fn is_valid(&self, shares: usize) -> bool {
        all_valid(&self.proposals, shares)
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
        all_finite(&self.levels, self.activities.len())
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
        all_finite(&self.levels, self.activities.len()) && self.parts.iter().all(|part| part.is_valid(0))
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
pub fn holds_nan(report: &joint_report::Kind) -> bool {
    use joint_report::Kind;
    let any = |vectors: &[&[f64]]| vectors.iter().copied().flatten().any(|value| value.is_nan());
    match report {
        Kind::Condensed(part) => {
            any(&[&part.right_side, &part.diagonal])
                | unpack(&part.matrix).fold(false, |nan, value| nan | value.is_nan())
        }
        Kind::Direction(part) => {
            any(&[&[part.primal_shrink, part.dual_shrink, part.primal_effect, part.dual_effect, part.joint_effect]])
        }
        Kind::Standing(part) | Kind::Rewound(Rewound { standing: Some(part), .. }) => any(&[
            &[part.cost, part.least_cost, part.price_error, part.products, part.breach, part.breach_worth],
            &[part.primal_residual, part.dual_residual],
            &part.uses,
            &part.turnovers,
        ]),
        Kind::Opened(_) | Kind::Closed(_) | Kind::Rewound(_) => false,
    }
}

impl Validate for Condensed {
    fn is_valid(&self, rows: usize) -> bool {
        self.right_side.len() == rows && [0, rows].contains(&self.diagonal.len())
    }
}

impl Validate for Standing {
    fn is_valid(&self, rows: usize) -> bool {
        self.uses.len() == rows && self.turnovers.len() == rows
    }
}

impl Validate for Rewound {
    fn is_valid(&self, rows: usize) -> bool {
        self.standing.as_ref().is_none_or(|standing| standing.is_valid(rows) && all_finite(&self.prices, rows))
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

/// The central constraints in which any of these sectors has a share: what "by row" refers to.
pub fn joint_rows<'a>(profiles: impl Iterator<Item = &'a Profile>) -> Vec<u32> {
    let mut rows: Vec<u32> = profiles.flat_map(|profile| &profile.constraints).copied().collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// Whether a profile fits a centre with so many constraints.
pub fn is_valid_profile(profile: &Profile, constraints: usize) -> bool {
    profile.constraints.is_sorted_by(|a, b| a < b)
        && profile.constraints.last().is_none_or(|&last| (last as usize) < constraints)
        && all_finite(&profile.coefficient_sizes, profile.constraints.len())
        && profile.coefficient_sizes.iter().all(|&size| size > 0.0)
        && (0.0..f64::INFINITY).contains(&profile.objective_size)
        && profile.fingerprint.len() <= FINGERPRINT_LIMIT
        && [profile.rows, profile.columns, profile.entries].iter().all(|&count| count <= u32::MAX.into())
}

/// The methods that an agent serves, as far as this build knows them.
pub fn methods_of(join: &Join) -> Vec<Method> {
    Method::ALL
        .into_iter()
        .filter(|method| join.methods.is_empty() || join.methods.contains(&method.to_string()))
        .collect()
}

/// What the centre tells the sectors of its model: names and directions, but no right-hand sides.
pub fn welcome(run: &str, centre: &CentreModel) -> Welcome {
    let lp = &centre.lp;
    let rows = lp.constraints.iter().zip(&lp.sides).map(|(name, &sides)| CentralConstraint {
        name: name.to_owned(),
        relation: relation(sides).into(),
        tie: None,
    });
    let ties = centre.ties.iter().map(|tie| CentralConstraint {
        name: centre.tie_name(tie),
        relation: Relation::Equal.into(),
        tie: Some(Tie { sector: centre.sectors[tie.sector].clone(), activity: lp.activities[tie.activity].to_owned() }),
    });
    Welcome { run: run.to_owned(), maximise: lp.sense == Sense::Maximise, constraints: rows.chain(ties).collect() }
}

impl From<&SectorPlan> for Levels {
    fn from(plan: &SectorPlan) -> Self {
        let activities = plan.activities.iter().map(str::to_owned).collect();
        Self { sector: plan.sector.clone(), activities, levels: plan.levels.clone() }
    }
}

impl From<Levels> for SectorPlan {
    fn from(Levels { sector, activities, levels }: Levels) -> Self {
        Self { sector, activities: activities.iter().collect(), levels }
    }
}

/// What a member has disclosed, by sector.
pub fn parts_of(member: &str, Disclosure { activities, levels, parts }: Disclosure) -> Vec<Levels> {
    if parts.is_empty() { vec![Levels { sector: member.to_owned(), activities, levels }] } else { parts }
}

/// How a use must relate to its quota in a central constraint with these sides.
pub fn relation(sides: Interval) -> Relation {
    match (sides.lower.is_finite(), sides.upper.is_finite()) {
        (false, true) => Relation::AtMost,
        (true, false) => Relation::AtLeast,
        _ => Relation::Equal,
    }
}

/// The uses that a quota allows.
pub fn allowed_uses(relation: Relation, quota: f64) -> Interval {
    match relation {
        Relation::AtMost => Interval::at_most(quota),
        Relation::AtLeast => Interval::at_least(quota),
        Relation::Equal => Interval::exactly(quota),
    }
}
