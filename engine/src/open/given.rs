//! A model that a caller has in memory.

use std::path::Path;

use counterplan_model::limits::{DIMENSION, INFINITE};
use counterplan_model::lp::Lp;
use counterplan_model::{InputError, Interval, Names};

/// What stands for its file in a message.
pub(crate) const GIVEN: &str = "the model";

pub struct Given {
    pub lp: Lp,
    /// The sectors' names, and each column's position among them. A column without one follows its rows.
    pub sectors: Option<(Names, Vec<Option<usize>>)>,
}

/// Holds a model to what the readers of files ensure. A huge limit becomes none. `name` stands for its file.
pub(crate) fn admit(lp: &mut Lp, name: &str) -> Result<(), InputError> {
    let refusal = |cause: String| Err(InputError::new(Path::new(name), cause));
    let is_fit = |figure: f64| figure.abs() < INFINITE;
    if lp.sides.len().max(lp.bounds.len()) > DIMENSION {
        return refusal(format!("there are more rows or columns than the limit of {DIMENSION}"));
    }
    for (column, activity) in lp.activities.iter().enumerate() {
        let entries = lp.matrix.column(column).map(|(row, value)| (&lp.constraints[row], value));
        if let Some((row, value)) = entries.chain([("objective", lp.objective[column])]).find(|entry| !is_fit(entry.1))
        {
            return refusal(format!(
                "the coefficient of `{activity}` in `{row}` is {value:e}; the limit is {INFINITE:e}"
            ));
        }
    }
    if !is_fit(lp.constant) {
        return refusal(format!("the objective's constant is {:e}; the limit is {INFINITE:e}", lp.constant));
    }
    for (names, intervals) in [(&lp.activities, &mut lp.bounds), (&lp.constraints, &mut lp.sides)] {
        for (name, interval) in names.iter().zip(intervals) {
            let [lower, upper] =
                [interval.lower, interval.upper].map(|end| if is_fit(end) { end } else { end * f64::INFINITY });
            if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                let Interval { lower, upper } = interval;
                return refusal(format!("no value of `{name}` can lie between {lower:e} and {upper:e}"));
            }
            *interval = Interval::new(lower, upper);
        }
    }
    lp.uncross_limits();
    Ok(())
}
