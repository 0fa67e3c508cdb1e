//! Balanced expansion with maturity lags: (18) and (19) of the paper's first part.

use counterplan_model::InputError;
use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::tolerance::NEGATIVE_AMOUNT;
use counterplan_model::wording::{count, list};
use counterplan_tables::{Matrix, counterparts, transposed};

use super::Frame;
use crate::dense::{from_rows, to_rows};

impl Frame {
    /// `labour` has a column for each year. Without it, the base year's labour grows with the population for `years`.
    pub fn balanced_expansion(&self, labour: Option<&Matrix>, years: usize) -> Result<Findings, InputError> {
        let (sectors, names) = (self.accounts.sectors, &self.accounts.names()[..self.accounts.sectors]);
        let ratios = self.of_plants("capital_ratio", |plant| plant.capital_ratio)?;
        let lags: Vec<usize> = self.plants.iter().map(|plant| plant.lag.unwrap_or(0.0) as usize).collect();
        // A year's investment serves the labour force of lag + 1 years later.
        let reach = lags.iter().max().unwrap_or(&0) + 1;
        let path = |base: f64| (0..years + reach).map(|year| base * (1.0 + self.growth).powi(year as i32)).collect();
        let outputs: Vec<Vec<f64>> = match labour {
            Some(table) => self.outputs_of(table, reach)?,
            None => self.of_plants("output", |plant| plant.output)?.into_iter().map(path).collect(),
        };
        let titles: Vec<String> = match labour {
            Some(table) => table.columns.iter().map(|year| year.name.clone()).collect(),
            None => (0..years + reach).map(|year| year.to_string()).collect(),
        };
        let years = &titles[..titles.len() - reach];
        let invested = |year: usize| -> Vec<f64> {
            let of_sector = |at: usize| {
                let (later, wear) = (&outputs[at][year + lags[at]..], self.plants[at].depreciation.unwrap_or(0.0));
                ratios[at] * later[1] - (ratios[at] - wear) * later[0]
            };
            (0..sectors).map(of_sector).collect()
        };
        let investment: Vec<Vec<f64>> = (0..years.len()).map(invested).collect();
        let output = &transposed(&outputs)[..years.len()];
        let [made, interflow, invested, goods] =
            [output, &self.accounts.interflow, &investment, &self.investment].map(from_rows);
        let used = &made * interflow.get(..sectors, ..sectors).transpose()
            + invested * goods.get(..sectors, ..sectors).transpose();
        let consumption = to_rows((made - used).as_ref());

        let mut findings = Findings::default();
        let scope = format!("{} over {}", count(sectors, "sector"), count(years.len(), "year"));
        findings.headlines.push(format!("The balanced expansion of {scope}"));
        findings.set("sectors", names);
        findings.set("years", years);
        for (file, title, by_year) in [
            ("output", "", output),
            ("investment", "Investment into each sector", &investment),
            ("consumption", "What each sector has left for consumption, government and exports", &consumption),
        ] {
            let by_sector = transposed(by_year);
            let is_negative = |&at: &usize| by_sector[at].iter().any(|&value| value < -NEGATIVE_AMOUNT);
            let negative = list((0..sectors).filter(is_negative).map(|at| names[at]));
            if !negative.is_empty() {
                findings.headlines.push(format!("It cannot be carried out: the {file} is negative in {negative}."));
            }
            findings.sheets.push(Sheet::new(file, title, "sector", names).with_matrix(years, &by_sector));
            findings.set(file, by_sector);
        }
        Ok(findings)
    }

    /// By sector and year, as in (14).
    fn outputs_of(&self, table: &Matrix, reach: usize) -> Result<Vec<Vec<f64>>, InputError> {
        if table.columns.len() <= reach {
            let cause = format!("the longest lag calls for at least {} of labour", count(reach + 1, "year"));
            return Err(table.error(cause));
        }
        let labels = &self.accounts.labels[..self.accounts.sectors];
        let path = |(sector, row): (usize, Option<usize>)| {
            let name = &labels[sector].name;
            let row = row.ok_or_else(|| table.error(format!("there is no row for `{name}`")))?;
            let refusal = |cause: &str| Err(table.error_in_row(row, cause));
            match self.plants[sector].labour.filter(|&needed| needed > 0.0) {
                _ if table.values[row].iter().any(|&labour| labour < 0.0) => refusal("a labour force is negative"),
                Some(needed) => Ok(table.values[row].iter().map(|labour| labour / needed).collect()),
                None => refusal(&format!("`{name}` needs no labour, so that cannot settle its output")),
            }
        };
        counterparts(labels, &table.rows).into_iter().enumerate().map(path).collect()
    }
}
