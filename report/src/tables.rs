//! The result tables that a centre, a branch and an agent all write, and the way to read them back.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use counterplan_shared::InputError;
use counterplan_shared::branches::Branches;
use counterplan_shared::formats::Exact;
use counterplan_shared::formats::output::write_lasting;
use counterplan_shared::formats::quotas_file::relation_name;
use counterplan_shared::formats::table::{Table, guarded};
use counterplan_shared::formats::tree::folders_below;
use counterplan_shared::lp::Lp;
use counterplan_shared::outcome::{BranchResult, Quota, SectorPlan};

use crate::claim::clear;

pub(crate) const PLAN: &str = "plan.csv";
pub(crate) const PRICES: &str = "prices.csv";
pub(crate) const QUOTAS: &str = "quotas.csv";
/// A branch's members. It also marks a folder as a branch's.
const MEMBERS: &str = "members.csv";
pub(crate) const BRANCH_FILES: [&str; 3] = [MEMBERS, PRICES, QUOTAS];

pub(crate) fn write_table<R: IntoIterator<Item = String>>(
    path: &Path,
    header: impl IntoIterator<Item = impl AsRef<[u8]>>,
    mut rows: impl Iterator<Item = R>,
) -> Result<(), InputError> {
    write_lasting(path, |out| {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(header)?;
        rows.try_for_each(|row| table.write_record(row))?;
        table.flush()
    })
}

pub(crate) fn text(name: &str) -> String {
    guarded(name).into()
}

pub(crate) fn number(value: Option<f64>) -> String {
    value.map_or_else(String::new, |value| Exact(value).to_string())
}

pub fn write_plan(plans: &[SectorPlan], out: impl Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["sector", "activity", "level"])?;
    let mut digits = Vec::new();
    for plan in plans {
        let sector = guarded(&plan.sector);
        for (activity, &level) in plan.activities.iter().zip(&plan.levels) {
            digits.clear();
            write!(digits, "{}", Exact(level))?;
            table.write_record([sector.as_bytes(), guarded(activity).as_bytes(), &digits])?;
        }
    }
    table.flush()
}

pub(crate) fn write_quotas(folder: &Path, quotas: &[Quota], rows: &Lp) -> Result<(), InputError> {
    let line = |Quota { sector, constraint, quota, shadow_price }: &Quota| {
        let relation = relation_name(rows.sides[*constraint]).into();
        [text(sector), text(&rows.constraints[*constraint]), number(Some(*quota)), number(*shadow_price), relation]
    };
    write_table(
        &folder.join(QUOTAS),
        ["sector", "constraint", "quota", "shadow_price", "relation"],
        quotas.iter().map(line),
    )
}

pub(crate) fn write_prices<'a>(
    folder: &Path,
    names: impl Iterator<Item = &'a str>,
    prices: &[f64],
) -> Result<(), InputError> {
    write_table(
        &folder.join(PRICES),
        ["constraint", "price"],
        names.zip(prices).map(|(name, &price)| [text(name), number(Some(price))]),
    )
}

/// All but its plan.
pub fn write_branch(folder: &Path, name: &str, result: &BranchResult) -> Result<(), InputError> {
    clear(BRANCH_FILES.map(|file| folder.join(file)), true)?;
    write_table(
        &folder.join(MEMBERS),
        ["sector", "branch"],
        result.members.iter().map(|member| [text(member), text(name)]),
    )?;
    result
        .prices
        .iter()
        .try_for_each(|prices| write_prices(folder, result.rows.constraints.iter().skip(result.first_own), prices))?;
    result.plan.iter().try_for_each(|(quotas, _)| write_quotas(folder, quotas, &result.rows))
}

/// The branches that have their folders anywhere in a run's.
pub(crate) struct BranchFolders {
    pub branches: Branches,
    /// Each with its name, after those above it.
    pub folders: Vec<(String, PathBuf)>,
}

impl BranchFolders {
    pub fn find(run: &Path) -> Result<Self, InputError> {
        let (mut pairs, mut folders) = (Vec::new(), Vec::new());
        for folder in own_folders(run).into_iter().skip(1).filter(|folder| folder.join(MEMBERS).is_file()) {
            let table = Table::read_result(&folder.join(MEMBERS), "sector")?;
            let (member, branch) = (table.column("sector")?, table.column("branch")?);
            pairs.extend(table.rows.iter().map(|row| (row.name(member).to_owned(), row.name(branch).to_owned())));
            folders.extend(table.rows.first().map(|row| (row.name(branch).to_owned(), folder)));
        }
        let branches = Branches::of_tree(pairs);
        folders.sort_by_cached_key(|(name, _)| branches.above(name).count());
        Ok(Self { branches, folders })
    }
}

/// A run's folder and those below it, without any that hold another run.
pub(crate) fn own_folders(run: &Path) -> Vec<PathBuf> {
    let mut folders = folders_below(run);
    let is_other_run =
        |folder: &&PathBuf| folder.join(crate::folder::RESULT).exists() && **folder != run.join("centre");
    let others: Vec<PathBuf> = folders.iter().skip(1).filter(is_other_run).cloned().collect();
    folders.retain(|folder| !others.iter().any(|other| folder.starts_with(other)));
    folders
}

pub(crate) fn read_if_there(path: &Path, key: &str) -> Result<Option<Table>, InputError> {
    path.exists().then(|| Table::read_result(path, key)).transpose()
}

/// A folder's `prices.csv`; empty if there is none.
pub fn read_prices(folder: &Path) -> Result<Vec<(String, f64)>, InputError> {
    let Some(table) = read_if_there(&folder.join(PRICES), "constraint")? else { return Ok(Vec::new()) };
    let (name, price) = (table.column("constraint")?, table.column("price")?);
    table.rows.iter().map(|row| Ok((row.name(name).to_owned(), table.required_number(row, price)?))).collect()
}

pub fn read_branch_prices(run: &Path) -> Result<Vec<(String, f64)>, InputError> {
    let folders = BranchFolders::find(run)?.folders;
    Ok(folders.iter().map(|(_, folder)| read_prices(folder)).collect::<Result<Vec<_>, _>>()?.concat())
}
