//! What a centre and a branch both do before the first round: scale their rows, and have all below them presolve.

use counterplan_model::Interval;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::Method;
use counterplan_model::wording::{list, printable};
use counterplan_shared::protocol::{Open, Opened};

use super::exchange::Exchange;
use super::ties::Shared;
use crate::Sectors;
use crate::error::Halt;

/// Why the method cannot begin.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("presolve met a contradiction")]
    Contradiction,
    #[error("{0}")]
    Other(String),
}

/// A free row, which only measures an aim, is scaled away.
pub(super) fn scales(rows: &Lp, row_sizes: &[f64]) -> Vec<f64> {
    let scale = |(sides, &size): (&Interval, &f64)| f64::from(!sides.is_free()) / if size > 0.0 { size } else { 1.0 };
    rows.sides.iter().zip(row_sizes).map(scale).collect()
}

/// Adds as own columns the activities of `own`, and a slack that takes the total off again in each row from
/// `first_row` on.
pub(super) fn open_all(
    mut own: Lp,
    sectors: &mut Sectors,
    first_row: usize,
    row_sizes: &[f64],
    shared: Shared,
    open: &Open,
) -> Result<Result<(Exchange, Vec<Opened>), Obstacle>, Halt> {
    let unwilling = sectors.members().iter().filter(|member| !member.methods.contains(&Method::Potential));
    let unwilling = list(unwilling.map(|member| &member.name));
    if !unwilling.is_empty() {
        return Ok(Err(Obstacle::Other(format!(
            "it lacks the consent of {unwilling} (sector-agent --methods potential)"
        ))));
    }
    // Their worker is sent the gains like any agent. The activities have them already, and the slacks earn none.
    let gains: Vec<f64> =
        (0..own.sides.len()).map(|row| own.sense.sign() * open.gains.get(row).unwrap_or(&0.0)).collect();
    (0..own.bounds.len()).for_each(|column| own.objective[column] -= own.matrix.column_dot(column, &gains));
    for (row, &size) in row_sizes.iter().enumerate().skip(first_row) {
        if size > 0.0 && !own.sides[row].is_free() {
            own.push_activity("", gains[row] * size, own.sides[row].times(1.0 / size), [(row, -size)]);
        } else if own.sides[row].distance(0.0) > 0.0 {
            return Ok(Err(Obstacle::Contradiction));
        }
    }
    sectors.add_own_columns(own)?;
    let (exchange, opened) = Exchange::open(sectors, shared, open)?;
    Ok(match opened.iter().find(|opened| opened.contradictory || !opened.obstacle.is_empty()) {
        Some(opened) if opened.contradictory => Err(Obstacle::Contradiction),
        Some(opened) => Err(Obstacle::Other(printable(&opened.obstacle))),
        None => Ok((exchange, opened)),
    })
}
