//! The order of magnitude of each share. Side by side, they show an owner who counts in kW where the others count in MW.

use std::collections::BTreeMap;

use crate::Names;
use crate::lp::Lp;
use crate::sizes::typical_size;
use crate::wording::{count, figure, list, printable};

/// The overview has at most this many lines.
const MOST_LINES: usize = 12;
/// Shares of one constraint that differ by this factor may be in different units.
const SUSPECT_RATIO: f64 = 500.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ShareSize {
    pub constraint: usize,
    /// A power of ten near the amounts that the sector may use, or 0 if its limits do not tell.
    pub amount: f64,
}

/// For each row that has entries and for which `constraint_of` gives a position.
pub fn share_sizes(lp: &Lp, constraint_of: impl Fn(&str) -> Option<usize>) -> Vec<ShareSize> {
    let constraints = Vec::from_iter(lp.constraints.iter().map(constraint_of));
    let mut amounts = BTreeMap::<usize, f64>::new();
    for column in 0..lp.bounds.len() {
        let shares = lp.matrix.column(column).filter_map(|(row, entry)| Some((constraints[row]?, entry.abs())));
        if shares.clone().next().is_none() {
            continue;
        }
        // A column's bounds tell its size, and so do the right-hand sides of the rows that it enters.
        let by_rows = typical_size(lp.matrix.column(column).map(|(row, entry)| lp.sides[row].size() / entry));
        let by_bounds = Some(lp.bounds[column].size()).filter(|&size| size > 0.0);
        let level = by_rows.into_iter().chain(by_bounds).reduce(f64::min).unwrap_or(0.0);
        for (constraint, entry) in shares {
            let amount = amounts.entry(constraint).or_default();
            *amount = amount.max(entry * level);
        }
    }
    let rounded = |amount: f64| if amount.is_normal() { 10f64.powf(amount.log10().round()) } else { 0.0 };
    amounts.into_iter().map(|(constraint, amount)| ShareSize { constraint, amount: rounded(amount) }).collect()
}

/// The constraints of one name but for their index, which the same members share.
struct Group<'a> {
    first: &'a str,
    constraints: usize,
    /// By member, the largest.
    amounts: Vec<f64>,
}

impl Group<'_> {
    fn is_suspect(&self) -> bool {
        let known = || self.amounts.iter().copied().filter(|&amount| amount > 0.0);
        known().fold(0.0, f64::max) >= SUSPECT_RATIO * known().fold(f64::INFINITY, f64::min)
    }
}

/// Who shares what, as lines for the log. Sizes beyond the `constraints` are left out.
pub fn overview(constraints: &Names, members: &[(&str, Vec<ShareSize>)]) -> Vec<String> {
    let mut by_constraint = vec![(Vec::new(), Vec::new()); constraints.len()];
    for (name, sizes) in members {
        for size in sizes.iter().filter(|size| size.constraint < constraints.len()) {
            by_constraint[size.constraint].0.push(*name);
            by_constraint[size.constraint].1.push(size.amount);
        }
    }
    let mut groups = BTreeMap::new();
    for (name, (sharers, amounts)) in constraints.iter().zip(by_constraint).filter(|(_, shares)| !shares.0.is_empty()) {
        let family = name.trim_end_matches(|c: char| !c.is_alphabetic());
        let group =
            groups.entry((family, sharers)).or_insert(Group { first: name, constraints: 0, amounts: amounts.clone() });
        group.constraints += 1;
        group.amounts.iter_mut().zip(amounts).for_each(|(largest, amount)| *largest = largest.max(amount));
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(_, group)| !group.is_suspect());
    let left_out: usize = groups.iter().skip(MOST_LINES).map(|(_, group)| group.constraints).sum();
    let line = |((_, sharers), group): ((_, Vec<&str>), Group)| {
        let mut shares = Vec::from_iter(sharers.iter().zip(&group.amounts));
        shares.sort_by(|a, b| b.1.total_cmp(a.1));
        let share = |(name, &amount): (&&str, &f64)| match amount > 0.0 {
            true => format!("{name} (about {})", figure(amount, 1)),
            false => format!("{name} (no limit)"),
        };
        let like_it =
            if group.constraints > 1 { format!(" and {} like it", group.constraints - 1) } else { String::new() };
        let advice = if group.is_suspect() { "; check that they count in the same unit" } else { "" };
        format!("shares in {}{like_it}: {}{advice}", printable(group.first), list(shares.into_iter().map(share)))
    };
    let rest = (left_out > 0).then(|| format!("the shares in {} are not shown", count(left_out, "more constraint")));
    groups.into_iter().take(MOST_LINES).map(line).chain(rest).collect()
}
