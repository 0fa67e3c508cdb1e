//! The deterministic equivalent of a tree.
//!
//! The first period's rows are central. A later node belongs to the first scenario through it, so its columns are
//! shared with those scenarios that branch off below it.

use super::core::{Core, Target};
use super::tree::Tree;
use crate::division::Division;
use crate::formats::mps::{Detailed, Side};
use crate::lp::Lp;
use crate::{Interval, Matrix};

pub(super) fn build(core: &Core, tree: &Tree) -> (Lp, Division) {
    let Detailed { lp: written, sides, .. } = core.written;
    let mut lp = Lp { sense: written.sense, objective_name: written.objective_name.clone(), ..Lp::default() };
    let mut division = Division { sectors: tree.scenarios.clone(), ..Division::default() };
    let mut place_in_period = vec![0; written.bounds.len()];
    for columns in core.columns_in.iter() {
        columns.iter().zip(0..).for_each(|(&column, place)| place_in_period[column as usize] = place);
    }
    let mut by_row = Matrix::new(tree.nodes.iter().map(|node| core.columns_in[node.period].len()).sum());
    let (joint, mut name) = (joint(written), String::new());
    // By node, and by period along the present node's path: the first column.
    let (mut starts, mut path) = (Vec::new(), vec![0; core.last_period() + 1]);

    for ((at, node), scenario) in tree.nodes.iter().enumerate().zip(tree.first_scenarios()) {
        let sector = (node.period > 0).then_some(scenario);
        let suffix = sector.map(|sector| joint.clone() + &tree.scenarios[sector]).unwrap_or_default();
        let figure = |target| node.changes.get(target).unwrap_or_else(|| core.value(target));
        starts.push(lp.bounds.len());
        path[..=node.period].iter_mut().rev().fold(at, |node, start| {
            *start = starts[node];
            tree.nodes[node].parent
        });
        for column in core.columns_in[node.period].iter().map(|&column| column as usize) {
            division.assigned_columns.extend(sector.map(|sector| (lp.bounds.len(), sector)));
            lp.activities.push(joined(&mut name, &written.activities[column], &suffix));
            lp.objective.push(node.probability * figure(Target::Cost(column)));
            lp.bounds.push(Interval::new(figure(Target::Lower(column)), figure(Target::Upper(column))));
            lp.mark_last(written.is_integer(column));
        }
        for row in core.rows_in[node.period].iter().map(|&row| row as usize) {
            let (rhs, range) =
                (figure(Target::Rhs(row)), node.changes.get(Target::Range(row)).or(sides.rows[row].range));
            lp.constraints.push(joined(&mut name, &written.constraints[row], &suffix));
            lp.sides.push(Side { rhs, range: range.filter(|_| rhs.is_finite()), ..sides.rows[row] }.interval());
            division.sector_of_row.push(sector);
            let is_kept = |&(column, _): &(usize, f64)| node.changes.get(Target::Entry { row, column }).is_none();
            let entries = core.by_row.column(row).filter(is_kept).chain(node.changes.in_row(row));
            let copy_of = |column: usize| path[core.periods.of_column[column]] + place_in_period[column];
            by_row.push_column(entries.map(|(column, value)| (copy_of(column), value)));
        }
        if node.period == core.last_period() {
            lp.constant -= node.probability * figure(Target::Constant);
        }
    }
    lp.matrix = by_row.transposed();
    lp.uncross_limits();
    (lp, division)
}

fn joined<'a>(buffer: &'a mut String, name: &str, suffix: &str) -> &'a str {
    buffer.clear();
    buffer.extend([name, suffix]);
    buffer
}

/// What stands between a name and its scenario. No name of the core holds it, so all names stay distinct.
fn joint(core: &Lp) -> String {
    let texts = [&core.activities, &core.constraints].map(|names| names.parts().0);
    let longest_run = texts.iter().flat_map(|text| text.split(|c| c != '@')).map(str::len).max().unwrap_or(0);
    "@".repeat(longest_run + 1)
}
