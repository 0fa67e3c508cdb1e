//! What a centre and a branch both do for a proof: add up their members' parts, and test their own constraints.

use counterplan_model::Interval;
use counterplan_model::lp::Lp;
use counterplan_model::sums::RowSum;
use counterplan_shared::proof::{self, Examination, joint_gauge};
use counterplan_shared::protocol::{Adopted, Claim, Gauge, Gauged, Proof, Prove};

use crate::Sectors;
use crate::error::Halt;

/// Enough to start from. More would only fill the summary.
const MOST_FAULTS: usize = 20;

/// The parts of the first so many `members` together. The sums, and the vectors of both `directive` and the result,
/// are by constraint.
pub(crate) fn gather(
    sectors: &mut Sectors,
    members: usize,
    rows: &Lp,
    directive: &Prove,
) -> Result<(Proof, Vec<RowSum>), Halt> {
    let (objective, claim) = (sectors.objective.clone(), directive.claim());
    let parts = sectors.ask_some(|at, member| {
        (at < members && member.proves).then(|| {
            let prices = match claim {
                Claim::Bound | Claim::Infeasible => {
                    objective.prices_for(member, f64::from(claim == Claim::Bound), &directive.prices).prices
                }
                Claim::None | Claim::Unbounded => Vec::new(),
            };
            Prove { prices, ..*directive }
        })
    })?;
    let empty = |largest_entry| RowSum { largest_entry, ..RowSum::default() };
    let (mut value, mut sums) = (0.0, Vec::from_iter(sectors.row_sizes(rows).into_iter().map(empty)));
    let mut all = Proof { shared_margins: vec![0.0; sums.len()], ..Proof::default() };
    for (member, part) in sectors.members().iter().zip(parts).take(members) {
        let Some(mut part) = part else {
            all.untested.extend_from_slice(member.sectors());
            // Its copies are taken to be worth just what their ties cost.
            member.constraints().for_each(|row| all.shared_margins[row] += directive.prices.get(row).unwrap_or(&0.0));
            continue;
        };
        let reckoned = part.reckoned.take().unwrap_or_default();
        for (share, row) in member.constraints().enumerate() {
            let (sum, remainder, terms) = (reckoned.uses[share], part.use_remainders[share], reckoned.turnovers[share]);
            sums[row].add(RowSum { sum, remainder, terms, largest_entry: 0.0 });
            all.shared_margins[row] += part.shared_margins[share];
        }
        if claim != Claim::Infeasible {
            value += objective.worth(member, reckoned.value, &reckoned.uses);
            all.value_terms += objective.worth_terms(member, part.value_terms, &reckoned.turnovers);
        }
        all.gain += part.gain;
        all.breach_worth += part.breach_worth;
        all.bound_terms += part.bound_terms;
        all.rounding = all.rounding.max(part.rounding);
        all.has_crossed_limits |= part.has_crossed_limits;
        all.untested.append(&mut part.untested);
        all.widest = all.widest.into_iter().chain(part.widest).max_by(|a, b| a.amount.total_cmp(&b.amount));
        for is_breach in [true, false] {
            let room =
                MOST_FAULTS.saturating_sub(all.faults.iter().filter(|fault| fault.is_breach == is_breach).count());
            all.faults.extend(part.faults.iter().filter(|fault| fault.is_breach == is_breach).take(room).cloned());
        }
    }
    Ok((Proof { reckoned: Some(Adopted { value, ..Adopted::default() }), ..all }, sums))
}

/// The orders of magnitude of the first so many `members` and of `own`. `gains` are by constraint, or empty.
pub(crate) fn gauge(own: &Lp, sectors: &mut Sectors, members: usize, gains: &[f64]) -> Result<Gauged, Halt> {
    let parts = sectors.ask_some(|at, member| {
        (at < members && member.proves)
            .then(|| Gauge { gains: if gains.is_empty() { Vec::new() } else { member.by_share(gains) } })
    })?;
    let own = proof::gauge(own.objective.iter().copied(), own.bounds.iter().chain(&own.sides));
    Ok(joint_gauge(parts.into_iter().flatten().chain([own])))
}

/// Adds the owner's rows from `first` on to a proof, unless the sums lack the uses of a sector that does not prove.
pub(crate) fn test_rows(proof: &mut Proof, (owner, lp): (&str, &Lp), first: usize, sums: &[RowSum], directive: &Prove) {
    if proof.untested.is_empty() {
        let rows = (first..lp.sides.len()).map(|row| (row, lp.sides[row], sums[row]));
        Examination { directive, owner, proof }.rows(&lp.constraints, rows, &directive.prices);
    }
}

/// Without those that no side backs. With the rows' `sums`, a side must be within reach.
pub(crate) fn backed_prices(prices: &[f64], sides: &[Interval], sums: Option<&[f64]>) -> Vec<f64> {
    let backed =
        |(row, (&price, &sides)): (usize, (&f64, &Interval))| sides.backed_price(price, sums.map(|sums| sums[row]));
    prices.iter().zip(sides).enumerate().map(backed).collect()
}
