//! The von Neumann model: the fastest balanced growth, and the least interest at which no activity pays.

mod bracketing;
mod technology;

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::tolerance::SAME_FACTOR;
use counterplan_model::wording::{count, figure, list};
use counterplan_numerics::simplex::SolverError;
use counterplan_tables::transposed;
use serde_json::json;

pub use self::bracketing::{Expansion, Step, expand};
pub use self::technology::{Choice, Technology};

pub fn analyse(technology: &Technology) -> Result<Findings, SolverError> {
    let Technology { goods, activities, inputs, outputs, left_out } = technology;
    let growth = expand(inputs, outputs, 0.0)?;
    // The transposed problem has the factor 1 / interest, which is at least 1 / expansion.
    let start = growth.steps.last().map_or(0.0, |step| (1.0 - SAME_FACTOR) / step.upper);
    let dual = expand(&transposed(outputs), &transposed(inputs), start)?;
    let (expansion, interest) = (growth.factor, (1.0 / dual.factor).min(growth.factor));
    let inverted = |step: &Step| Step {
        trial: 1.0 / step.trial,
        value: step.value,
        lower: 1.0 / step.upper,
        upper: 1.0 / step.lower,
    };
    let interest_steps: Vec<Step> = dual.steps.iter().map(inverted).collect();

    let mut findings = Findings::default();
    let percent = |factor: f64| figure(100.0 * (factor - 1.0), 6);
    findings.headlines = vec![
        format!(
            "Expansion factor  {}  ({}% a period, after {})",
            figure(expansion, 10),
            percent(expansion),
            count(growth.steps.len(), "step")
        ),
        format!(
            "Interest factor   {}  ({}%, after {})",
            figure(interest, 10),
            percent(interest),
            count(dual.steps.len(), "step")
        ),
    ];
    if interest < expansion * (1.0 - SAME_FACTOR) {
        findings
            .headlines
            .push("They differ, so the economy is reducible: a part of it can grow without the rest.".into());
    }
    if !left_out.is_empty() {
        findings.headlines.push(format!("These goods are left out, as if they were not scarce: {}", list(left_out)));
    }
    let fields = json!({
        "expansion": expansion,
        "interest": interest,
        "activities": activities,
        "intensities": growth.intensities,
        "goods": goods,
        "left_out": left_out,
        "prices": dual.intensities,
        "brackets": growth.steps,
        "interest_brackets": interest_steps,
    });
    fields.as_object().into_iter().flatten().for_each(|(field, value)| findings.set(field, value));
    let column = |pick: fn(&Step) -> f64| growth.steps.iter().map(pick);
    findings.sheets = vec![
        Sheet::new("intensities", "Intensities", "activity", activities).with("intensity", growth.intensities.clone()),
        Sheet::new("prices", "Prices", "good", goods).with("price", dual.intensities),
        Sheet::new("brackets", "", "step", 0..growth.steps.len())
            .with("trial", column(|step| step.trial))
            .with("value", column(|step| step.value))
            .with("lower", column(|step| step.lower))
            .with("upper", column(|step| step.upper)),
    ];
    Ok(findings)
}
