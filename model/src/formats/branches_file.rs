//! Branches, from a CSV with the columns `sector,branch` or from a TOML file's `[branches]`.

use std::collections::BTreeMap;

use toml::Spanned;

use super::Source;
use super::table::Table;
use crate::Result;
use crate::branches::Branches;

/// Each branch with its members.
pub type BranchesSetting = BTreeMap<Spanned<String>, Vec<Spanned<String>>>;

/// A branch may stand in the column `sector` too. An empty `branch` is the top.
pub fn from_table(table: &Table, sectors: &[String]) -> Result<Branches> {
    let (member, branch) = (table.column("sector")?, table.column("branch")?);
    let rows = table.rows.iter().filter(|row| !row.name(branch).is_empty());
    let entries: Vec<_> = rows.map(|row| (row.name(member), row.name(branch), row)).collect();
    Branches::new(&entries, sectors).map_err(|(row, cause)| table.error(row, cause))
}

pub fn from_setting(source: &Source, setting: &BranchesSetting, sectors: &[String]) -> Result<Branches> {
    if let Some((branch, _)) = setting.iter().find(|(_, members)| members.is_empty()) {
        return Err(source.error_at(branch, format!("the branch `{branch}` has no members")));
    }
    let entries = setting.iter().flat_map(|(branch, members)| {
        members.iter().map(|member| (member.get_ref().as_str(), branch.get_ref().as_str(), member.span()))
    });
    Branches::new(&entries.collect::<Vec<_>>(), sectors).map_err(|(span, cause)| source.error_in_span(span, cause))
}
