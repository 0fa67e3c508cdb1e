//! The coming-year programme (sections 6 and 7), in the investments by receiving sector and the export surplus.

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::tolerance::{CANCELLED_OUTPUT, LACKING_CAPITAL, unless_within};
use counterplan_model::wording::figure;
use counterplan_model::{InputError, Interval, dot};

use super::Frame;
use super::accounts::Accounts;
use super::preference::{ForeignMeasure, InvestmentMeasure, Preference};
use super::programme::{Row, Solver, Solving, programme, sum_of};
use crate::dense::{from_rows, times};

/// (32)
const WEIGHTS: [f64; 3] = [16.0, 4.0, 1.0];

impl Frame {
    /// `fixed_government` is (13).
    pub fn coming_year(
        &self,
        solving: &Solving,
        asked: Preference,
        fixed_government: bool,
    ) -> Result<Findings, InputError> {
        let (accounts, names, own) = (&self.accounts, self.accounts.names(), self.preference);
        let Accounts { sectors, households, abroad, .. } = *accounts;
        let receivers = abroad;
        // (10)
        let total = |at: usize| [&self.multipliers[at], &self.inverse[at][abroad..]].concat();
        let totals = Vec::from_iter((0..self.inverse.len()).map(total));
        let row = |name: String, coefficients, sides| Row { name, coefficients, sides };
        let nonnegative = |at: usize| row(format!("nonnegative:{}", names[at]), total(at), Interval::NON_NEGATIVE);
        let mut rows = Vec::from_iter((0..totals.len()).map(nonnegative));
        if fixed_government {
            let sides = Interval::exactly(self.of_base("government", self.base.government)?);
            rows[accounts.government] = row("fixed_government".into(), totals[accounts.government].clone(), sides);
        }
        for bound in self.bounds_kept(solving)? {
            // (18)
            let share = |at: usize| (accounts.interflow[at][households], &totals[households]);
            let term = |&at: &usize| if bound.is_on_consumption { share(at) } else { (1.0, &totals[at]) };
            rows.push(row(bound.name.clone(), sum_of(receivers + 1, bound.sectors.iter().map(term)), bound.sides));
        }

        let mut findings = Findings::default();
        let income = self.of_base("income", self.base.income)?;
        let percent = 100.0 / self.of_base("national_product", self.base.national_product)?;
        // (33). Without a figure for employment, jobs count in per cent.
        let jobs = self.base.employment.unwrap_or(100.0);
        let scaled = |factor: f64, line: &Vec<f64>| sum_of(line.len(), [(factor, line)].into_iter());
        let surplus_share = || {
            let surplus = self.of_base("export_surplus", self.base.export_surplus)?;
            self.of_base("exports", self.base.exports).map(|exports| surplus / exports)
        };
        let knows_capital = self.plants.iter().all(|plant| plant.capital_ratio.is_some());
        let usual = if knows_capital { InvestmentMeasure::Weighted } else { InvestmentMeasure::Net };
        let measure = asked.investment_measure.or(own.investment_measure).unwrap_or(usual);
        let is_weighted = measure == InvestmentMeasure::Weighted;
        let shares = if is_weighted { self.investment_weights(solving, &mut findings)? } else { vec![1.0; sectors] };
        let net = Vec::from_iter((0..sectors).map(|sector| self.net_investment(sector, measure, &totals[sector])));
        let measures = [
            scaled(jobs / income, &totals[households]),
            scaled(percent, &sum_of(receivers + 1, shares.into_iter().zip(&net))),
            match asked.foreign_measure.or(own.foreign_measure).unwrap_or(ForeignMeasure::ExportSurplus) {
                ForeignMeasure::ExportSurplus => [vec![0.0; receivers], vec![percent]].concat(),
                ForeignMeasure::Exports => scaled(percent * surplus_share()?, &totals[abroad]),
                ForeignMeasure::AsPrinted => scaled(100.0 * surplus_share()?, &totals[abroad]),
            },
        ];
        let given = [asked.jobs.or(own.jobs), asked.investment.or(own.investment), asked.foreign.or(own.foreign)];
        let weights = [0, 1, 2].map(|at| given[at].unwrap_or(WEIGHTS[at]));
        let investments = names[..receivers].iter().map(|name| (format!("investment:{name}"), Interval::NON_NEGATIVE));
        let activities: Vec<_> = investments.chain([("export_surplus".into(), Interval::FREE)]).collect();
        let objective = sum_of(receivers + 1, weights.into_iter().zip(&measures));
        let lp = programme(&activities, &objective, -weights[0] * jobs, &rows);
        findings.set("weights", weights);
        let Some(levels) = self.solve(&lp, solving.solver, &mut findings)? else { return Ok(findings) };

        let [u, v, w] = [dot(&measures[0], &levels) - jobs, dot(&measures[1], &levels), dot(&measures[2], &levels)];
        let terms = weights.iter().zip([("jobs", u), ("investment", v), ("foreign assets", w)]);
        let terms = terms.map(|(weight, (name, value))| format!("{weight} x {} for {name}", figure(value, 6)));
        let (terms, surplus) = (Vec::from_iter(terms).join(" + "), figure(levels[receivers], 7));
        findings.headlines.push(format!("That is {terms}. The export surplus is {surplus}."));
        let size: f64 = levels.iter().map(|level| level.abs()).sum();
        let mut outputs = times(from_rows(&totals).as_ref(), &levels);
        outputs.iter_mut().for_each(|total| *total = unless_within(CANCELLED_OUTPUT, *total, size));
        for (field, value) in [("u", u), ("v", v), ("w", w), ("export_surplus", levels[receivers])] {
            findings.set(field, value);
        }
        findings.set("sectors", &names[..totals.len()]);
        findings.set("investment", &levels[..receivers]);
        findings.set("output", &outputs);
        let sheet = Sheet::new("plan", "The plan", "sector", &names[..totals.len()]).with("output", outputs);
        findings.sheets.insert(0, sheet.with("investment", [&levels[..receivers], &[f64::NAN]].concat()));
        Ok(findings)
    }

    /// A sector's term in the sum of (34) or the mean of (35), with the depreciation of (38) on its `output`.
    fn net_investment(&self, sector: usize, measure: InvestmentMeasure, output: &[f64]) -> Vec<f64> {
        let gross = |column: usize| match measure {
            InvestmentMeasure::Delivered => self.investment[sector].get(column).copied().unwrap_or(0.0),
            _ => f64::from(column == sector),
        };
        let wear = self.plants[sector].depreciation.unwrap_or(0.0);
        (0..output.len()).map(|column| gross(column) - wear * output[column]).collect()
    }

    /// (36): each sector's share in the capital that the asymptotic pattern still needs.
    fn investment_weights(&self, solving: &Solving, findings: &mut Findings) -> Result<Vec<f64>, InputError> {
        let hint = "--investment-measure net needs no asymptotic capacities";
        let refusal = |cause: &str| Err(InputError::new(&self.path, cause).hint(hint));
        let by_simplex = Solving { solver: Solver::Simplex, ..solving.clone() };
        let (asymptotic, outputs) = self.asymptotic(&by_simplex, false)?;
        let Some(outputs) = outputs else {
            return refusal(&format!(
                "the asymptotic programme gives no capacities. {}",
                asymptotic.headlines.join(" ")
            ));
        };
        let (ideal, opening) =
            (self.capacities(&outputs)?, self.of_plants("capital", |plant| plant.opening_capital())?);
        let lacking: f64 = ideal.iter().sum::<f64>() - opening.iter().sum::<f64>();
        if lacking <= LACKING_CAPITAL * opening.iter().sum::<f64>() {
            let cause = "there is more capital than the asymptotic pattern needs, so (36) has no meaning";
            return refusal(&format!("{cause}; raise `consumption_ceiling`"));
        }
        let weights = Vec::from_iter(ideal.iter().zip(&opening).map(|(ideal, opening)| (ideal - opening) / lacking));
        findings.set("asymptotic_capacities", &ideal);
        findings.set("investment_weights", &weights);
        let sheet = Sheet::new("weights", "The weights of investment", "sector", &self.accounts.names()[..ideal.len()]);
        let sheet = sheet.with("capital", opening).with("asymptotic capacity", ideal);
        findings.sheets.push(sheet.with("weight", weights.clone()));
        Ok(weights)
    }
}
