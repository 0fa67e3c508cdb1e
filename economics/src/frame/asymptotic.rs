//! The asymptotic programme: the most consumption that can grow with the population for ever (section 8).

use counterplan_model::cancel::Cancel;
use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::lp::Verdict;
use counterplan_model::tolerance::KEPT_OPTIMUM;
use counterplan_model::{InputError, Interval, dot};
use counterplan_numerics::simplex::{Change, Simplex};

use super::Frame;
use super::bounds::Bound;
use super::programme::{Row, Solving, programme, sum_of};

/// What was found, and the sectors' outputs if there is an optimum.
type Asymptote = (Findings, Option<Vec<f64>>);

impl Frame {
    /// The optimum is seldom unique. It takes the one with as much as can be in the base year's pattern of consumption,
    /// and then the least output, or else with the `least_output` alone.
    pub fn asymptotic(&self, solving: &Solving, least_output: bool) -> Result<Asymptote, InputError> {
        let (accounts, sectors, names) = (&self.accounts, self.accounts.sectors, self.accounts.names());
        let rates = self.of_plants("capital_ratio", |plant| plant.investment_rate(self.growth))?;
        let government = self.of_base("government", self.base.government)?;
        // (55) and (57), in the outputs, the investments of households and government, and exports.
        let line = |sector: usize| -> Vec<f64> {
            let (current, capital) = (&accounts.interflow[sector], &self.investment[sector]);
            let net =
                (0..sectors).map(|buyer| f64::from(buyer == sector) - current[buyer] - capital[buyer] * rates[buyer]);
            let others = [capital[accounts.households], capital[accounts.government], current[accounts.abroad]];
            net.chain(others.map(|used| -used)).collect()
        };
        let lines: Vec<Vec<f64>> = (0..sectors).map(line).collect();
        let public: Vec<f64> =
            accounts.interflow[..sectors].iter().map(|row| row[accounts.government] * government).collect();
        let row = |name: String, members: &[usize], sides: Interval| Row {
            name,
            coefficients: sum_of(sectors + 3, members.iter().map(|&sector| (1.0, &lines[sector]))),
            sides: sides.shifted(members.iter().map(|&sector| public[sector]).sum()),
        };
        let mut rows: Vec<Row> =
            (0..sectors).map(|at| row(format!("consumption:{}", names[at]), &[at], Interval::NON_NEGATIVE)).collect();
        let is_floor = |bound: &&Bound| bound.is_on_consumption && bound.sides.lower.is_finite();
        let floors = self.bounds_kept(solving)?.into_iter().filter(is_floor);
        rows.extend(floors.map(|bound| row(bound.name.clone(), &bound.sectors, bound.sides)));
        // (69). Without a figure, households can spend the base year's income.
        let ceiling =
            self.needed(self.consumption_ceiling.or(self.base.income), "consumption_ceiling", "in a frame.toml")?;
        rows.push(row("income_ceiling".into(), &Vec::from_iter(0..sectors), Interval::at_most(ceiling)));
        let objective = rows[rows.len() - 1].coefficients.clone();
        let outputs = names[..sectors].iter().map(|name| format!("output:{name}"));
        let others =
            names[sectors..sectors + 2].iter().map(|name| format!("investment:{name}")).chain(["exports".into()]);
        let mut activities: Vec<_> = outputs.chain(others).map(|name| (name, Interval::NON_NEGATIVE)).collect();
        let lp = programme(&activities, &objective, -public.iter().sum::<f64>(), &rows);
        let mut findings = Findings::default();
        let Some(mut levels) = self.solve(&lp, solving.solver, &mut findings)? else { return Ok((findings, None)) };

        // One more activity takes the base year's pattern out of each sector's consumption.
        let kept = |value: f64| Interval::at_least(value - KEPT_OPTIMUM * value.abs());
        rows.push(Row { name: "optimum".into(), sides: kept(dot(&objective, &levels)), coefficients: objective });
        for (at, row) in rows.iter_mut().enumerate() {
            let share = if at < sectors { -accounts.interflow[at][accounts.households].max(0.0) } else { 0.0 };
            row.coefficients.push(share);
        }
        activities.push(("pattern".into(), Interval::NON_NEGATIVE));
        let best = |objective: [Vec<f64>; 2], activities: &[(String, Interval)]| {
            let mut simplex = Simplex::of(&programme(activities, &objective.concat(), 0.0, &rows)).ok()?;
            let Ok(Verdict::Optimal { levels, .. }) = simplex.solve(Change::Prices, &Cancel::NEVER) else {
                return None;
            };
            Some(levels)
        };
        let pattern = if least_output { None } else { best([vec![0.0; sectors + 3], vec![1.0]], &activities) };
        activities[sectors + 3].1 = kept(pattern.map_or(0.0, |levels| levels[sectors + 3]));
        match best([vec![-1.0; sectors], vec![0.0; 4]], &activities) {
            Some(least) => levels = least[..sectors + 3].to_vec(),
            None => {
                tracing::warn!("the plan is optimal, but the search for the optimal plan with the least output failed")
            }
        }

        let outputs = levels[..sectors].to_vec();
        let consumption = lines.iter().zip(&public).map(|(line, public)| dot(line, &levels) - public);
        let consumption =
            consumption.map(|amount| if amount < KEPT_OPTIMUM * ceiling { 0.0 } else { amount }).collect();
        let investment: Vec<f64> = outputs.iter().zip(&rates).map(|(output, rate)| output * rate).collect();
        let mut sheet =
            Sheet::new("plan", "One of the optimal patterns, in the base year's terms", "sector", &names[..sectors]);
        findings.set("sectors", &names[..sectors]);
        findings.set("exports", levels[sectors + 2]);
        let capacities = self.capacities(&outputs).ok().map(|capacities| ("capacity", capacities));
        let columns = [("output", outputs.clone()), ("consumption", consumption), ("investment", investment)];
        for (title, column) in columns.into_iter().chain(capacities) {
            findings.set(title, &column);
            sheet = sheet.with(title, column);
        }
        findings.sheets.insert(0, sheet);
        Ok((findings, Some(outputs)))
    }

    /// The capital that these outputs call for at the end of the coming year.
    pub(super) fn capacities(&self, outputs: &[f64]) -> Result<Vec<f64>, InputError> {
        let ratios = self.of_plants("capital_ratio", |plant| plant.capital_ratio)?;
        Ok(outputs.iter().zip(ratios).map(|(output, ratio)| (1.0 + self.growth) * ratio * output).collect())
    }
}
