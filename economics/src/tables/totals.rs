//! Finds the rows, or the columns, that only add up others.

use counterplan_model::tolerance::PUBLISHED_TOTAL;

use super::{Label, Role};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Part,
    /// Of lines outside the flows, or of some sectors.
    Subtotal,
    /// Of all parts so far.
    Total,
}

/// The lines along one axis, each with its figures across the sectors of the other.
pub(super) struct Line<'a> {
    pub label: &'a Label,
    pub values: &'a [f64],
    pub is_sector: bool,
}

/// The sums of the first lines of a list: `vectors[k]` and `scalars[k]` are of the first `k`.
struct Running {
    vectors: Vec<Vec<f64>>,
    scalars: Vec<f64>,
    roles: Vec<Role>,
}

impl Running {
    fn new(width: usize) -> Self {
        Self { vectors: vec![vec![0.0; width]], scalars: vec![0.0], roles: Vec::new() }
    }

    fn len(&self) -> usize {
        self.scalars.len() - 1
    }

    fn push(&mut self, Line { label, values, .. }: &Line) {
        self.roles.push(label.role());
        self.vectors.push(self.vectors[self.len()].iter().zip(*values).map(|(sum, value)| sum + value).collect());
        self.scalars.push(self.scalars[self.len()] + values.iter().sum::<f64>());
    }

    /// The first run of lines, from one of `runs` to its end, that adds up to `values`. If it has a `role`, they
    /// must not have another: households may happen to take as much as investment and exports.
    fn find(
        &self,
        values: &[f64],
        role: Option<Role>,
        mut runs: impl Iterator<Item = (usize, usize)>,
    ) -> Option<(usize, usize)> {
        let (sum, allowed) =
            (values.iter().sum::<f64>(), PUBLISHED_TOTAL * values.iter().map(|v| v.abs()).sum::<f64>());
        runs.find(|&(from, to)| {
            let misses = (0..values.len()).map(|at| self.vectors[to][at] - self.vectors[from][at] - values[at]);
            (self.scalars[to] - self.scalars[from] - sum).abs() <= allowed
                && misses.map(f64::abs).sum::<f64>() <= allowed
                && role
                    .is_none_or(|role| self.roles[from..to].iter().all(|&part| part == role || part == Role::Unknown))
        })
    }
}

/// A total adds up the parts just before it, or just after it.
pub(super) fn kinds(lines: &[Line]) -> Vec<Kind> {
    let is_blank = |line: &Line| line.values.iter().all(|&value| value == 0.0);
    let width = lines.first().map_or(0, |line| line.values.len());
    let (mut parts, mut all) = (Running::new(width), Running::new(width));
    lines.iter().filter(|line| !is_blank(line)).for_each(|line| all.push(line));
    let (mut seen, mut after_sectors) = (0, 0);
    let kind = |line: &Line| {
        let (role, says_total) = (line.label.role(), line.label.says_total() || line.label.says("intermediate"));
        if is_blank(line) {
            return if says_total { Kind::Subtotal } else { Kind::Part };
        }
        seen += 1;
        // Wages may happen to equal the sum of two sectors' rows.
        let may_add_sectors = says_total || line.is_sector || matches!(role, Role::Output | Role::Unknown);
        let first = if may_add_sectors { 0 } else { after_sectors };
        let least = if says_total || role == Role::ValueAdded { 1 } else { 2 };
        let is_general = says_total
            || line.is_sector
            || matches!(role, Role::ValueAdded | Role::Output | Role::FinalUse | Role::Unknown);
        let kin = (!is_general).then_some(role);
        let before = (first..(parts.len() + 1).saturating_sub(least)).map(|from| (from, parts.len()));
        let after = (seen + least..=all.len()).map(|to| (seen, to)).filter(|_| role != Role::Output);
        match parts.find(line.values, kin, before) {
            Some((0, _)) => Kind::Total,
            Some(_) => Kind::Subtotal,
            None if all.find(line.values, kin, after.filter(|(from, to)| to - from > 1)).is_some() => Kind::Subtotal,
            None => {
                parts.push(line);
                after_sectors = if line.is_sector { parts.len() } else { after_sectors };
                Kind::Part
            }
        }
    };
    lines.iter().map(kind).collect()
}

/// The kinds of a matrix's rows, and of its columns.
pub(super) fn of_matrix(values: &[Vec<f64>], rows: &[Label], columns: &[Label]) -> [Vec<Kind>; 2] {
    [(values, rows), (&transposed(values), columns)].map(|(values, labels)| {
        kinds(&Vec::from_iter(values.iter().zip(labels).map(|(values, label)| Line { label, values, is_sector: true })))
    })
}

pub(crate) fn transposed(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    (0..rows.first().map_or(0, Vec::len)).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}
