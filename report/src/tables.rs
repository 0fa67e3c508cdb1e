//! The result tables that a centre, a branch and an agent all write, and the way to read them back.

use std::path::Path;

use counterplan_model::Result;
use counterplan_model::formats::Exact;
use counterplan_model::formats::output::{OutputFolder, lasting};
use counterplan_model::formats::result_files::{BranchFolders, MEMBERS, PRICES, QUOTAS};
use counterplan_model::formats::table::{Table, guarded};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{BranchResult, Quota};
use counterplan_model::wording::printable;
use counterplan_shared::protocol::relation_name;

use crate::layout::CENTRAL_PROGRAM;

pub const BRANCH_FILES: [&str; 3] = [MEMBERS, PRICES, QUOTAS];

pub(crate) fn write_table<R: IntoIterator<Item = String>>(
    out: &OutputFolder,
    name: &str,
    header: impl IntoIterator<Item = impl AsRef<[u8]>>,
    mut rows: impl Iterator<Item = R>,
) -> Result {
    let fill = lasting(|file| {
        let mut table = csv::Writer::from_writer(file);
        table.write_record(header)?;
        rows.try_for_each(|row| table.write_record(row))?;
        table.flush()
    });
    out.write(name, fill)
}

pub(crate) fn text(name: &str) -> String {
    guarded(name).into()
}

pub(crate) fn number(value: impl Into<Option<f64>>) -> String {
    value.into().map_or_else(String::new, |value| Exact(value).to_string())
}

/// A row for the terminal, of users' names and then of figures.
pub(crate) fn cells<const N: usize>(names: [&str; N], figures: impl IntoIterator<Item = String>) -> Vec<String> {
    names.map(printable).into_iter().chain(figures).collect()
}

const QUOTA_COLUMNS: [&str; 5] = ["sector", "constraint", "quota", "shadow_price", "relation"];

fn quota_line(Quota { sector, constraint, quota, shadow_price }: &Quota, rows: &Lp) -> [String; 5] {
    let relation = relation_name(rows.sides[*constraint]).into();
    [text(sector), text(&rows.constraints[*constraint]), number(*quota), number(*shadow_price), relation]
}

pub(crate) fn write_quotas(out: &OutputFolder, quotas: &[Quota], rows: &Lp) -> Result {
    write_table(out, QUOTAS, QUOTA_COLUMNS, quotas.iter().map(|quota| quota_line(quota, rows)))
}

/// Quotas, each with the amount by which it is overdrawn.
pub(crate) fn write_central_program(out: &OutputFolder, program: &[(Quota, f64)], rows: &Lp) -> Result {
    let line = |(quota, amount): &(Quota, f64)| quota_line(quota, rows).into_iter().chain([number(*amount)]);
    write_table(out, CENTRAL_PROGRAM, QUOTA_COLUMNS.into_iter().chain(["fictitious_import"]), program.iter().map(line))
}

pub(crate) fn write_prices<'a>(out: &OutputFolder, names: impl Iterator<Item = &'a str>, prices: &[f64]) -> Result {
    let rows = names.zip(prices).map(|(name, &price)| [text(name), number(price)]);
    write_table(out, PRICES, ["constraint", "price"], rows)
}

/// All but its plan.
pub fn write_branch(out: &OutputFolder, name: &str, result: &BranchResult) -> Result {
    out.remove(BRANCH_FILES)?;
    write_table(out, MEMBERS, ["sector", "branch"], result.members.iter().map(|member| [text(member), text(name)]))?;
    if let Some(prices) = &result.prices {
        write_prices(out, result.rows.constraints.iter().skip(result.first_own), prices)?;
    }
    result.quotas.iter().try_for_each(|quotas| write_quotas(out, quotas, &result.rows))
}

pub(crate) fn read_if_there(path: &Path, key: &str) -> Result<Option<Table>> {
    path.exists().then(|| Table::read_result(path, key)).transpose()
}

/// A folder's `prices.csv`; empty if there is none.
pub fn read_prices(folder: &Path) -> Result<Vec<(String, f64)>> {
    let Some(table) = read_if_there(&folder.join(PRICES), "constraint")? else { return Ok(Vec::new()) };
    let (name, price) = (table.column("constraint")?, table.column("price")?);
    table.rows.iter().map(|row| Ok((row.name(name).to_owned(), table.required_number(row, price)?))).collect()
}

pub fn read_branch_prices(run: &Path) -> Result<Vec<(String, f64)>> {
    let folders = BranchFolders::find(run)?.folders;
    Ok(folders.iter().map(|(_, folder)| read_prices(folder)).collect::<Result<Vec<_>, _>>()?.concat())
}
