//! What a centre's folder holds of a run. The agents' folders are not looked into.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use counterplan_model::Result;
use counterplan_model::economy_view::{EconomyView, ProductAccount};
use counterplan_model::formats::Source;
use counterplan_model::formats::model_folder::BRANCHES_FOLDER;
use counterplan_model::formats::result_files::{BranchFolders, PLAN, QUOTAS};
use counterplan_model::formats::table::Row;
use counterplan_model::outcome::SectorPlan;
use counterplan_shared::progress::RoundLine;

use crate::RunRecord;
use crate::history::History;
use crate::layout::{ECONOMY_PLAN, ROUNDS, centres_parts};
use crate::tables::{read_if_there, read_prices};
use crate::views::plan::Constraint;

pub(crate) struct StoredRun<'a> {
    pub record: RunRecord,
    pub rounds: Vec<RoundLine>,
    pub constraints: Vec<Constraint>,
    pub histories: Vec<History>,
    pub plans: Cow<'a, [SectorPlan]>,
    pub economy: EconomyView,
}

impl<'a> StoredRun<'a> {
    pub fn read(run: &Path, plans: Option<&'a [SectorPlan]>) -> Result<Self> {
        let (record, folder) = RunRecord::read(run)?;
        let mut constraints = read_constraints(&folder)?;
        // `solve` holds the whole model, and keeps its branches' results here.
        for (branch, folder) in BranchFolders::find(&folder.join(BRANCHES_FOLDER))?.folders {
            let qualified =
                |one: Constraint| Constraint { name: format!("{branch}: {}", one.name), is_branchs: true, ..one };
            constraints.extend(read_constraints(&folder)?.into_iter().map(qualified));
        }
        let economy = read_accounts(&folder)?;
        let (rounds, histories) = (read_rounds(&folder)?, History::read(&folder, record.rounds)?);
        let plans = match plans {
            Some(plans) => plans.into(),
            None => read_parts(&folder, PLAN, ["activity", "level", ""])?.into(),
        };
        Ok(Self { record, rounds, constraints, histories, plans, economy })
    }
}

fn read_rounds(folder: &Path) -> Result<Vec<RoundLine>> {
    Source::read(&folder.join(ROUNDS), |source| {
        let round =
            |line| serde_json::from_str(line).map_err(|_| source.error(line, "this is not the record of a round"));
        source.text().lines().filter(|line| !line.trim().is_empty()).map(round).collect()
    })
}

fn read_constraints(folder: &Path) -> Result<Vec<Constraint>> {
    let constraint = |(name, price)| Constraint { name, price, is_branchs: false, quotas: Vec::new() };
    let mut constraints: Vec<Constraint> = read_prices(folder)?.into_iter().map(constraint).collect();
    let Some(table) = read_if_there(&folder.join(QUOTAS), "constraint")? else { return Ok(constraints) };
    let [sector, name, quota] = table.columns(["sector", "constraint", "quota"])?;
    if constraints.is_empty() {
        let names: BTreeSet<&str> = table.rows.iter().map(|row| row.name(name)).collect();
        constraints.extend(names.into_iter().map(|name| constraint((name.to_owned(), 0.0))));
    }
    let positions: HashMap<String, usize> = constraints.iter().map(|one| one.name.clone()).zip(0..).collect();
    for (row, &at) in table.rows.iter().filter_map(|row| Some((row, positions.get(row.name(name))?))) {
        constraints[at].quotas.push((row.name(sector).to_owned(), table.required_number(row, quota)?));
    }
    Ok(constraints)
}

/// The titles are those of the names, the levels and the margins. The last may be missing or empty.
pub(crate) fn read_parts(folder: &Path, file: &str, titles: [&str; 3]) -> Result<Vec<SectorPlan>> {
    let Some(table) = read_if_there(&folder.join(centres_parts(folder)).join(file), titles[0])? else {
        return Ok(Vec::new());
    };
    let ([sector, name, level], margin) = (table.columns(["sector", titles[0], titles[1]])?, table.find(titles[2]));
    let part = |rows: &[Row]| {
        Ok(SectorPlan {
            sector: rows[0].name(sector).to_owned(),
            activities: rows.iter().map(|row| row.name(name)).collect(),
            levels: rows.iter().map(|row| table.required_number(row, level)).collect::<Result<_, _>>()?,
            margins: rows.iter().filter_map(|row| table.number(row, margin?).transpose()).collect::<Result<_, _>>()?,
            ..SectorPlan::default()
        })
    };
    table.rows.chunk_by(|a, b| a.name(sector) == b.name(sector)).map(part).collect()
}

fn read_accounts(folder: &Path) -> Result<EconomyView> {
    let Some(table) = read_if_there(&folder.join(ECONOMY_PLAN), "product")? else { return Ok(Default::default()) };
    let [product, period, production, investment, exports, imports] = table.columns(ProductAccount::COLUMNS)?;
    let products = || table.rows.chunk_by(|a, b| a.name(product) == b.name(product));
    let periods: Vec<String> = products().next().into_iter().flatten().map(|row| row.name(period).to_owned()).collect();
    let account = |rows: &[Row]| {
        if rows.len() != periods.len() {
            return Err(table.error(&rows[0], "this product lacks a line for some period"));
        }
        let column = |column| rows.iter().map(|row| table.required_number(row, column)).collect::<Result<Vec<_>, _>>();
        Ok(ProductAccount {
            product: rows[0].name(product).to_owned(),
            production: column(production)?,
            investment: column(investment)?,
            exports: column(exports)?,
            imports: column(imports)?,
        })
    };
    let accounts = products().map(account).collect::<Result<_, _>>()?;
    Ok(EconomyView { periods, accounts, ..EconomyView::default() })
}
