//! What a centre and a branch both do for a proof: add up their members' parts, and test their own constraints.

use counterplan_shared::Interval;
use counterplan_shared::lp::Lp;
use counterplan_shared::proof::{Examination, RowSum, backed_price};
use counterplan_shared::protocol::{Adopted, Claim, Proof, Prove};

use crate::Sectors;
use crate::error::Halt;

/// Enough to start from. More would only fill the summary.
const MOST_FAULTS: usize = 20;

/// The parts of the first so many `members` together. The vectors of both `directive` and the result are by constraint.
pub(crate) fn gather(
    sectors: &mut Sectors,
    members: usize,
    constraints: usize,
    directive: &Prove,
) -> Result<Proof, Halt> {
    let (tariff, claim) = (sectors.tariff.clone(), directive.claim());
    let parts = sectors.ask_some(|at, member| {
        (at < members && member.proves).then(|| {
            let prices = match claim {
                Claim::Bound | Claim::Infeasible => {
                    tariff.prices_for(member, f64::from(claim == Claim::Bound), &directive.prices).prices
                }
                Claim::None | Claim::Unbounded => Vec::new(),
            };
            Prove { prices, ..*directive }
        })
    })?;
    let zeros = || vec![0.0; constraints];
    let mut sums = Adopted { uses: zeros(), turnovers: zeros(), ..Adopted::default() };
    let mut all = Proof { shared_margins: zeros(), ..Proof::default() };
    for (member, part) in sectors.members().iter().zip(parts).take(members) {
        let Some(mut part) = part else {
            all.untested.extend_from_slice(member.sectors());
            continue;
        };
        let reckoned = part.reckoned.take().unwrap_or_default();
        for (share, row) in member.constraints().enumerate() {
            sums.uses[row] += reckoned.uses[share];
            sums.turnovers[row] += reckoned.turnovers[share];
            all.shared_margins[row] += part.shared_margins[share];
        }
        if claim != Claim::Infeasible {
            sums.value += tariff.worth(member, reckoned.value, &reckoned.uses);
            all.value_terms += tariff.worth_terms(member, part.value_terms, &reckoned.turnovers);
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
    Ok(Proof { reckoned: Some(sums), ..all })
}

/// Adds the owner's rows from `first` on to a proof whose sums are complete. `row_sizes` are their largest entries.
pub(crate) fn test_rows(
    proof: &mut Proof,
    (owner, lp): (&str, &Lp),
    first: usize,
    row_sizes: &[f64],
    directive: &Prove,
) {
    let sums = proof.reckoned.take().unwrap_or_default();
    let row = |row: usize| {
        (row, lp.sides[row], RowSum { sum: sums.uses[row], terms: sums.turnovers[row], largest_entry: row_sizes[row] })
    };
    Examination { directive, owner, proof }.rows(&lp.constraints, (first..lp.sides.len()).map(row), &directive.prices);
    proof.reckoned = Some(sums);
}

/// Without those that no side backs. With the rows' `sums`, a side must be within reach.
pub(crate) fn backed_prices(prices: &[f64], sides: &[Interval], sums: Option<&[f64]>) -> Vec<f64> {
    let backed = |(row, (&price, &sides)): (usize, (&f64, &Interval))| match price.is_finite() {
        true => backed_price(price, sides, sums.map(|sums| sums[row])),
        false => 0.0,
    };
    prices.iter().zip(sides).enumerate().map(backed).collect()
}
