//! The central programs among which the centre chooses: a range for each quota, and a total for each constraint.

use std::ops::Range;

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::Quota;
use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::wording::list;
use counterplan_model::{Interval, Names, dot};
use counterplan_shared::protocol::{Evaluation, Relation, UseRanges, relation};

use super::micro_program::divide;
use crate::Member;

/// A figure for each sector and each of its shares.
pub(super) type ByShare = Vec<Vec<f64>>;

/// The share of its greatest use by which a quota may exceed it.
const LEEWAY: f64 = 0.25;
/// A guessed end lies this many times the row's known figures away, and moves out by the same factor.
const GUESS_FACTOR: f64 = 4.0;
/// A mixed quota in this last part of a guessed range shows that the guess pinches.
const PINCH: f64 = 0.1;
/// The first mixed quotas are extreme anyway, and show nothing.
const PHASES_BEFORE_PINCH: u64 = 16;

pub(super) struct Allocations {
    constraints: Vec<Constraint>,
    shares: Vec<usize>,
    /// The ties of each shared activity. Their claims are a sector's level and the centre's, negated. They
    /// form one micro-program, so that every sector is given the same level.
    shared: Vec<Range<usize>>,
}

#[derive(Clone)]
struct Constraint {
    sides: Interval,
    /// (sector, share) of each claim.
    claims: Vec<(usize, usize)>,
    /// Each claim's least and greatest use, with leeway.
    uses: Vec<Interval>,
    /// What the quotas add up to.
    total: Interval,
    /// Finite, and tightened by what the other claims leave.
    ranges: Vec<Interval>,
    /// How far from zero an end lies that had to be guessed.
    guess: Option<f64>,
    widenings: u32,
}

impl Allocations {
    pub fn new(centre: &CentreModel, members: &[Member], uses: &[UseRanges]) -> Self {
        let sides = &centre.lp.sides;
        let unclaimed = |&sides| Constraint {
            sides,
            claims: Vec::new(),
            uses: Vec::new(),
            total: sides,
            ranges: Vec::new(),
            guess: None,
            widenings: 0,
        };
        let mut constraints: Vec<Constraint> = sides.iter().map(unclaimed).collect();
        let mut sizes = vec![0.0; sides.len()];
        for (sector, (member, uses)) in members.iter().zip(uses).enumerate() {
            for (share, constraint) in member.constraints().enumerate() {
                constraints[constraint].claims.push((sector, share));
                let range = Interval::new(uses.least[share], uses.greatest[share]);
                constraints[constraint].uses.push(with_leeway(range, sides[constraint]));
                sizes[constraint] = member.profile.coefficient_sizes[share].max(sizes[constraint]);
            }
        }
        let mut first = sides.len() - centre.ties.len();
        let mut shared = Vec::new();
        for ties in centre.ties_by_activity() {
            let rows = first..first + ties.len();
            let all = constraints[rows.clone()].iter().fold(Interval::FREE, |all, tie| {
                Interval::new(all.nearest(tie.uses[0].lower), all.nearest(tie.uses[0].upper))
            });
            constraints[rows.clone()].iter_mut().for_each(|tie| tie.uses[0] = all);
            first = rows.end;
            shared.push(rows);
        }
        constraints.iter_mut().zip(sizes).for_each(|(constraint, size)| constraint.set_ranges(size));
        Self { constraints, shared, shares: members.iter().map(|member| member.constraints().len()).collect() }
    }

    /// Whether each constraint, taken alone, is within the sectors' reach.
    pub fn can_be_met(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.sides.distance(constraint.total.lower) == 0.0)
    }

    pub fn has_guesses(&self) -> bool {
        self.constraints.iter().any(|constraint| constraint.guess.is_some())
    }

    /// The first central program: the official quotas, or the middle of each range, moved until they add up.
    pub fn start(&self, official: &[Quota], members: &[Member], names: &Names) -> ByShare {
        let given: foldhash::HashMap<_, _> =
            official.iter().map(|quota| ((quota.sector.as_str(), quota.constraint), quota.quota)).collect();
        let mut unbalanced = Vec::new();
        let start = self.by_share(|row, constraint| {
            let quota = |&(sector, _): &(usize, usize)| given.get(&(members[sector].name.as_str(), row)).copied();
            let wanted: Vec<Option<f64>> = constraint.claims.iter().map(quota).collect();
            if let Some(all) = wanted.iter().copied().collect::<Option<Vec<f64>>>().filter(|all| !all.is_empty())
                && constraint.sides.breach(all.iter().sum(), all.iter().map(|quota| quota.abs()).sum()) > PLAN_TOLERANCE
            {
                unbalanced.push(&names[row]);
            }
            constraint.nearest_division(&wanted)
        });
        if !unbalanced.is_empty() {
            tracing::warn!("the official plan is not balanced, so its quotas are adjusted in {}", list(unbalanced));
        }
        start
    }

    /// The central program that is worth most at the sectors' mixed prices, and that worth (2.19).
    pub fn counter_strategy(&self, evaluations: &[Evaluation]) -> (ByShare, f64) {
        let prices: Vec<Vec<f64>> = self.constraints.iter().map(|constraint| constraint.prices(evaluations)).collect();
        let mut bids = prices.clone();
        for rows in &self.shared {
            let sums = [0, 1].map(|claim| prices[rows.clone()].iter().map(|prices| prices[claim]).sum::<f64>());
            bids[rows.clone()].fill(sums.to_vec());
        }
        let mut worth = 0.0;
        let counter = self.by_share(|row, constraint| {
            let quotas = divide(constraint.total, &constraint.ranges, &bids[row]).quotas;
            worth += dot(&prices[row], &quotas);
            quotas
        });
        (counter, worth)
    }

    /// The price of each constraint in its micro-program.
    pub fn marginal_prices(&self, evaluations: &[Evaluation]) -> Vec<f64> {
        let marginal = |constraint: &Constraint| {
            // Tightened ends are met exactly, which would leave open whose price is the marginal one.
            let slack = 1e-6 * constraint.ranges.iter().map(|range| range.size()).fold(0.0, f64::max);
            let loosen = |(range, &uses): (&Interval, &Interval)| {
                Interval::new(range.lower - slack, range.upper + slack).intersect(uses)
            };
            let ranges: Vec<_> = constraint.ranges.iter().zip(&constraint.uses).map(loosen).collect();
            let division = divide(constraint.sides, &ranges, &constraint.prices(evaluations));
            constraint.sides.bounded_slope(division.marginal_price)
        };
        self.constraints.iter().map(marginal).collect()
    }

    /// The mean distance of the sectors' mixed prices from each constraint's mean, as a share of the mean price.
    /// Each price weighs as much as its quota. By Theorem 3 this tends to zero where the prices are unique.
    pub fn price_spread(&self, quotas: &ByShare, evaluations: &[Evaluation]) -> f64 {
        let (mut distance, mut size) = (0.0, 0.0);
        for constraint in &self.constraints {
            let weights: Vec<f64> =
                constraint.claims.iter().map(|&(sector, share)| quotas[sector][share].abs()).collect();
            let prices = constraint.prices(evaluations);
            let mean = dot(&weights, &prices) / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            for (weight, price) in weights.into_iter().zip(prices) {
                distance += weight * (price - mean).abs();
                size += weight * price.abs();
            }
        }
        distance / size.max(f64::MIN_POSITIVE)
    }

    /// Moves out the guessed ends that the quotas press against, or `all` of them. Tells whether any moved.
    pub fn widen_guesses(&mut self, quotas: &ByShare, phase: u64, all: bool) -> bool {
        let mut widened = false;
        for row in 0..self.constraints.len() {
            let constraint = &self.constraints[row];
            let Some(guess) = constraint.guess else { continue };
            let pinches = |&(sector, share): &(usize, usize)| quotas[sector][share].abs() > (1.0 - PINCH) * guess;
            if all || (phase >= PHASES_BEFORE_PINCH && constraint.claims.iter().any(pinches)) {
                self.widen(row);
                widened = true;
            }
        }
        widened
    }

    pub fn widen(&mut self, row: usize) {
        let constraint = &mut self.constraints[row];
        constraint.guess.inspect(|&guess| constraint.set_ranges(guess));
        constraint.widenings += 1;
    }

    /// By central constraint.
    pub fn widenings(&self) -> impl Iterator<Item = u32> {
        self.constraints.iter().map(|constraint| constraint.widenings)
    }

    /// Gathers the quotas that `divide` gives for each constraint.
    fn by_share(&self, mut divide: impl FnMut(usize, &Constraint) -> Vec<f64>) -> ByShare {
        let mut quotas: ByShare = self.shares.iter().map(|&shares| vec![0.0; shares]).collect();
        for (row, constraint) in self.constraints.iter().enumerate() {
            for (&(sector, share), quota) in constraint.claims.iter().zip(divide(row, constraint)) {
                quotas[sector][share] = quota;
            }
        }
        quotas
    }
}

/// Lets a quota be looser than the sector can use. Held at that very end, the sector would keep the high
/// price of its last unit, and the prices would never level.
fn with_leeway(uses: Interval, sides: Interval) -> Interval {
    let leeway = LEEWAY * uses.size();
    match relation(sides) {
        Relation::AtMost => Interval::new(uses.lower, uses.upper + leeway),
        Relation::AtLeast => Interval::new(uses.lower - leeway, uses.upper),
        Relation::Equal => uses,
    }
}

impl Constraint {
    fn prices(&self, evaluations: &[Evaluation]) -> Vec<f64> {
        self.claims.iter().map(|&(sector, share)| evaluations[sector].mixed_prices[share]).collect()
    }

    /// Ends that stay infinite are guessed, from `least_scale` and the figures that are known.
    fn set_ranges(&mut self, least_scale: f64) {
        self.tighten(self.uses.clone());
        if self.ranges.iter().any(|range| range.width().is_infinite()) {
            let known: f64 = self.ranges.iter().map(|range| range.size()).sum();
            let guess = GUESS_FACTOR * least_scale.max(known + self.sides.size());
            self.guess = Some(guess);
            self.tighten(self.ranges.iter().map(|range| range.intersect(Interval::new(-guess, guess))).collect());
        }
    }

    /// Limits each range to what the others leave of the total.
    fn tighten(&mut self, ranges: Vec<Interval>) {
        let add = |sum: Interval, range: &Interval| Interval::new(sum.lower + range.lower, sum.upper + range.upper);
        let mut before = vec![Interval::exactly(0.0)];
        ranges.iter().for_each(|range| before.push(add(before[before.len() - 1], range)));
        let reach = before[ranges.len()];
        // A looser quota never harms, so an inequality is shared out in full, as in (2.1) and (2.2).
        let wanted = match relation(self.sides) {
            Relation::AtMost => Interval::exactly(self.sides.upper),
            Relation::AtLeast => Interval::exactly(self.sides.lower),
            Relation::Equal => self.sides,
        };
        self.total = Interval::new(reach.nearest(wanted.lower), reach.nearest(wanted.upper));
        self.ranges = ranges;
        let mut after = Interval::exactly(0.0);
        for (range, before) in self.ranges.iter_mut().zip(&before).rev() {
            let others = add(after, before);
            after = add(after, range);
            let (least, most) = (self.total.lower - others.upper, self.total.upper - others.lower);
            *range = Interval::new(range.nearest(least), range.nearest(most));
        }
    }

    /// Quotas within their ranges that add up. Those that are not wanted at any figure give way first.
    fn nearest_division(&self, wanted: &[Option<f64>]) -> Vec<f64> {
        let first = |(range, wanted): (&Interval, &Option<f64>)| {
            range.nearest(wanted.unwrap_or(range.lower.midpoint(range.upper)))
        };
        let mut quotas: Vec<f64> = self.ranges.iter().zip(wanted).map(first).collect();
        for all_move in [false, true] {
            let sum = quotas.iter().sum();
            let missing = self.total.nearest(sum) - sum;
            let moves = |claim: usize| all_move || wanted[claim].is_none();
            let room = |at: usize| if moves(at) { self.ranges[at].best_end(missing) - quotas[at] } else { 0.0 };
            let rooms: Vec<f64> = (0..quotas.len()).map(room).collect();
            let all_room: f64 = rooms.iter().sum();
            if missing != 0.0 && all_room != 0.0 {
                quotas.iter_mut().zip(rooms).for_each(|(quota, room)| *quota += room * (missing / all_room).min(1.0));
            }
        }
        quotas
    }
}
