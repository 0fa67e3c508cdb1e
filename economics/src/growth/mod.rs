//! The von Neumann model: the fastest balanced growth, and the least interest at which no activity pays.

mod bracketing;
mod technology;

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::tolerance::SAME_FACTOR;
use counterplan_model::wording::{count, figure, list};
use counterplan_numerics::simplex::SolverError;
use counterplan_tables::transposed;

pub use self::bracketing::{Expansion, Step, expand};
pub use self::technology::{Choice, Technology};

pub fn analyse(technology: &Technology) -> Result<Findings, SolverError> {
    let Technology { goods, activities, inputs, outputs, left_out } = technology;
    let growth = expand(inputs, outputs, 0.0)?;
    // The transposed problem has the factor 1 / interest, which is at least 1 / expansion.
    let start = growth.steps.last().map_or(0.0, |step| (1.0 - SAME_FACTOR) / step.upper);
    let dual = expand(&transposed(outputs), &transposed(inputs), start)?;
    let (expansion, interest) = (growth.factor, (1.0 / dual.factor).min(growth.factor));
    let inverted = |&Step { trial, value, lower, upper }| Step {
        trial: 1.0 / trial,
        value,
        lower: 1.0 / upper,
        upper: 1.0 / lower,
    };

    let mut findings = Findings::default();
    let headline = |name: &str, factor: f64, unit: &str, steps: &[Step]| {
        let (percent, steps) = (figure(100.0 * (factor - 1.0), 6), count(steps.len(), "step"));
        format!("{name:<17} {}  ({percent}{unit}, after {steps})", figure(factor, 10))
    };
    findings.headlines.push(headline("Expansion factor", expansion, "% a period", &growth.steps));
    findings.headlines.push(headline("Interest factor", interest, "%", &dual.steps));
    if interest < expansion * (1.0 - SAME_FACTOR) {
        let remark = "They differ, so the economy is reducible: a part of it can grow without the rest.";
        findings.headlines.push(remark.into());
    }
    if !left_out.is_empty() {
        findings.headlines.push(format!("These goods are left out, as if they were not scarce: {}", list(left_out)));
    }
    findings.set("expansion", expansion);
    findings.set("interest", interest);
    findings.set("activities", activities);
    findings.set("intensities", &growth.intensities);
    findings.set("goods", goods);
    findings.set("left_out", left_out);
    findings.set("prices", &dual.intensities);
    findings.set("brackets", &growth.steps);
    findings.set("interest_brackets", Vec::from_iter(dual.steps.iter().map(inverted)));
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
