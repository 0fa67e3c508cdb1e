//! A block's normal equations, `[B; A] D [B; A]' dy = e`, with its shares of the linking rows as the border.
//!
//! Eliminating the own rows B leaves the block's Schur complement on its shares A.
//!
//! Most columns are multiplied out. A long one would fill the matrix or cost much to multiply, so it keeps
//! an unknown of its own with -1/D on the diagonal, as in the quasi-definite augmented form.
//!
//! A tie concerns one block alone, so it can be eliminated here too. Its shared activity then takes its place in the
//! border, as one unknown for all blocks.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::{Lists, Matrix};
use counterplan_numerics::factor::{Assembly, Elimination, Factor, Structure, Workspace, stabilised};

use super::coupling::Coupling;
use super::schur_sum::SchurSum;
use super::standard_form::StandardForm;

/// A column with more entries than this is long.
const LONG: usize = 16;
/// A long column is eliminated late, to save fill, if it has this many times the mean number of own entries.
const DENSE_RATIO: f64 = 5.0;

/// The layout of the equations. Vectors are by position: own rows, ties and long columns; then, as the border, the
/// other shares and the ties' activities.
pub(super) struct Equations {
    pub factor: Factor,
    /// (column, position) of each long column.
    pub long: Vec<(usize, usize)>,
    /// The groups of shares among which the Schur complement has entries: one for each root, then one for
    /// each loose column.
    pub groups: Lists,
    parts: Parts,
    /// By position: each pivot's sign and floor, and what the diagonal has besides the short columns' products.
    floors: Vec<f64>,
    extra: Vec<f64>,
}

/// Where each column's entries go.
struct Parts {
    fronts: Vec<FrontParts>,
    /// The short columns, in the order of their fronts. The loose ones, with no own entry, come last.
    columns: Vec<u32>,
    /// Their entries in ascending order, by the rows of their fronts.
    entries: Matrix,
    /// The long columns' entries as (cell of the panel, value), in the order of their fronts.
    direct: Vec<(usize, f64)>,
}

#[derive(Clone, Copy)]
struct FrontParts {
    first: usize,
    width: usize,
    below: usize,
    columns: [u32; 2],
    direct: [u32; 2],
    /// If it is a root.
    group: u32,
}

impl Equations {
    /// Also returns the position of each row of the form.
    pub fn new(
        form: &StandardForm,
        Coupling { ties, kept }: &Coupling,
        threads: usize,
        cancel: &Cancel,
    ) -> Result<(Self, Vec<usize>), Cancelled> {
        let (own_rows, rows) = (form.own_rows, form.matrix.rows());
        // The ties come straight after the own rows.
        let place = |row: usize| match row.checked_sub(own_rows).map(|share| ties.binary_search(&share)) {
            None => row,
            Some(Ok(tie)) => own_rows + tie,
            Some(Err(earlier)) => row + ties.len() - earlier,
        };
        let (places, mut is_kept) = (Vec::from_iter((0..rows).map(place)), vec![false; form.matrix.columns()]);
        kept.iter().flatten().for_each(|&(column, _)| is_kept[column] = true);
        let mut matrix = Matrix::with_capacity(rows + ties.len(), is_kept.len(), form.matrix.entries());
        for (column, is_kept) in is_kept.into_iter().enumerate() {
            matrix
                .push_column(form.matrix.column(column).filter(|_| !is_kept).map(|(row, value)| (places[row], value)));
        }
        let (long_columns, leading) = long_columns(&matrix, own_rows, ties.len());
        let (extra, eliminated) = (long_columns.len(), own_rows + ties.len());
        let elimination = Elimination { leading, trailing: ties.len(), border: matrix.rows() - eliminated, threads };
        let structure =
            Structure::analyse(&graph(&matrix, own_rows, ties.len(), &long_columns, leading), elimination, cancel)?;
        let position = |row: usize| structure.position(extra + row);
        let long: Vec<_> =
            long_columns.iter().enumerate().map(|(node, &column)| (column, structure.position(node))).collect();
        let link = |(tie, share): (usize, &usize)| {
            (structure.cell(position(own_rows + tie), position(rows + tie)), -form.row_scales[own_rows + share])
        };
        let matrix = matrix.map_rows(extra + matrix.rows(), |row| Some(position(row)));
        let (parts, groups) = Parts::new(&structure, &matrix, &long, ties.iter().enumerate().map(link).collect());
        let (positions, floors) = (places.into_iter().map(position).collect(), vec![0.0; structure.eliminated()]);
        Ok((Self { factor: Factor::new(structure), long, groups, parts, extra: floors.clone(), floors }, positions))
    }

    /// So many of the last groups are loose columns'.
    pub fn loose_groups(&self) -> usize {
        self.parts.loose().len()
    }

    /// `diagonal` is that of the normal equations, by position. The Schur complement is added to `sum`, which comes
    /// with the first of this block's groups, or else is not formed.
    pub fn factorise(
        &mut self,
        diagonal: &[f64],
        weights: &[f64],
        regularisation: f64,
        mut sum: Option<(&mut SchurSum, usize)>,
        workspace: &mut Workspace,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let Self { factor, parts, floors, extra, .. } = self;
        for ((extra, floor), &size) in extra.iter_mut().zip(floors.iter_mut()).zip(diagonal) {
            (*extra, *floor) = stabilised(size, regularisation);
        }
        for &(column, position) in &self.long {
            (extra[position], floors[position]) = (-1.0 / weights[column], -f64::MIN_POSITIVE);
        }
        let assembler = Assembler { parts, weights, extra, wants_complement: sum.is_some() };
        factor.factorise(&assembler, floors, workspace, cancel, |front, update| {
            let group = parts.fronts[front].group as usize;
            sum.iter_mut().for_each(|(sum, first_group)| sum.add_square(*first_group + group, update));
        })?;
        let Some((sum, first_group)) = sum else { return Ok(()) };
        let loose = parts.loose();
        for (group, at) in (first_group + self.groups.len() - loose.len()..).zip(loose) {
            sum.add_product(group, weights[parts.columns[at] as usize], parts.entries.slices(at).1);
        }
        Ok(())
    }
}

/// The long columns, and how many of them lead: those are eliminated before their rows, as if multiplied out.
fn long_columns(matrix: &Matrix, own_rows: usize, ties: usize) -> (Vec<usize>, usize) {
    let own_entries = |column: usize| matrix.column(column).map(|(row, _)| row).filter(|&row| row < own_rows);
    let mut others = vec![0u32; own_rows];
    (0..matrix.columns()).flat_map(own_entries).for_each(|row| others[row] += 1);
    let mean = f64::from(others.iter().sum::<u32>()) / matrix.columns().max(1) as f64;
    let (mut leading, mut late) = (Vec::new(), Vec::new());

    for column in (0..matrix.columns()).filter(|&column| matrix.column(column).len() > LONG) {
        let own = own_entries(column).count();
        // A row that is eliminated before all of its columns would have no pivot.
        if own > LONG && own as f64 > DENSE_RATIO * mean && own_entries(column).all(|row| others[row] > 1) {
            own_entries(column).for_each(|row| others[row] -= 1);
            late.push(column);
        } else if matrix.column(column).any(|(row, _)| row < own_rows + ties) {
            leading.push(column);
        }
    }
    let count = leading.len();
    ([leading, late].concat(), count)
}

/// The nodes are the long columns, and then the rows. The last rows are the ties' activities.
fn graph(matrix: &Matrix, own_rows: usize, ties: usize, long: &[usize], leading: usize) -> Lists {
    let rows_of = |column: usize| matrix.slices(column).0.iter().map(|row| row + long.len() as u32);
    let mut node_of = vec![u32::MAX; matrix.columns()];
    long.iter().zip(0..).for_each(|(&column, node)| node_of[column] = node);
    let mut graph: Lists = long.iter().map(|&column| rows_of(column)).collect();
    let by_row = matrix.transposed();
    let mut seen_in = vec![u32::MAX; long.len() + matrix.rows()];
    let mut neighbours = Vec::new();
    for row in 0..own_rows + ties {
        let node = (long.len() + row) as u32;
        seen_in[node as usize] = node;
        for (column, _) in by_row.column(row) {
            let own_node = Some(node_of[column]).filter(|&node| node != u32::MAX);
            neighbours.extend(own_node);
            if own_node.is_none_or(|node| (node as usize) < leading) {
                neighbours.extend(
                    rows_of(column).filter(|&other| std::mem::replace(&mut seen_in[other as usize], node) != node),
                );
            }
        }
        neighbours.extend(row.checked_sub(own_rows).map(|tie| (long.len() + matrix.rows() - ties + tie) as u32));
        graph.push(neighbours.drain(..));
    }
    graph
}

impl Parts {
    /// Their positions in `columns`.
    fn loose(&self) -> std::ops::Range<usize> {
        self.fronts.last().map_or(0, |front| front.columns[1] as usize)..self.columns.len()
    }

    /// A short column goes to the front of its earliest row, which has all of its rows. `direct` are further entries by cell.
    fn new(
        structure: &Structure,
        matrix: &Matrix,
        long: &[(usize, usize)],
        mut direct: Vec<(usize, f64)>,
    ) -> (Self, Lists) {
        let (fronts, border) = (structure.fronts(), structure.eliminated() as u32);
        let mut homes: Vec<Option<usize>> = (0..matrix.columns())
            .map(|column| {
                matrix
                    .slices(column)
                    .0
                    .iter()
                    .min()
                    .map(|&row| structure.front_of(row as usize).unwrap_or(fronts.len()))
            })
            .collect();
        for &(column, position) in long {
            homes[column] = None;
            direct.extend(matrix.column(column).map(|(row, value)| (structure.cell(row, position), value)));
        }
        direct.sort_unstable_by_key(|entry| entry.0);
        let by_front = Lists::grouped(
            fronts.len() + 1,
            homes.iter().zip(0..).filter_map(|(home, column)| Some(((*home)?, column))),
        );

        let entries = Matrix::with_capacity(matrix.rows(), by_front.items().len(), matrix.entries());
        let mut parts =
            Self { fronts: Vec::with_capacity(fronts.len()), columns: by_front.items().to_vec(), entries, direct };
        let (mut groups, mut local, mut sorted) = (Lists::default(), vec![0; matrix.rows()], Vec::new());
        let mut next_direct = 0;
        for (at, columns) in by_front.iter().enumerate() {
            if let Some(front) = fronts.get(at) {
                let rows =
                    (front.first..front.first + front.width).chain(structure.below(at).iter().map(|&row| row as usize));
                rows.enumerate().for_each(|(place, row)| local[row] = place);
                let (start, first_direct) = (structure.panel_start(at), next_direct);
                for entry in parts.direct[first_direct..]
                    .iter_mut()
                    .take_while(|entry| entry.0 < start + front.height() * front.width)
                {
                    entry.0 -= start;
                    next_direct += 1;
                }
                let (columns, direct) = (
                    [by_front.start(at) as u32, by_front.start(at + 1) as u32],
                    [first_direct as u32, next_direct as u32],
                );
                parts.fronts.push(FrontParts {
                    first: front.first,
                    width: front.width,
                    below: front.below,
                    columns,
                    direct,
                    group: groups.len() as u32,
                });
                if front.is_root {
                    groups.push(structure.below(at).iter().map(|row| row - border));
                }
            }
            for &column in columns {
                sorted.extend(matrix.column(column as usize));
                sorted.sort_unstable_by_key(|entry| entry.0);
                if at == fronts.len() {
                    groups.push(sorted.iter().map(|entry| entry.0 as u32 - border));
                }
                parts.entries.push_column(sorted.drain(..).map(|(row, value)| (local[row], value)));
            }
        }
        (parts, groups)
    }
}

struct Assembler<'a> {
    parts: &'a Parts,
    weights: &'a [f64],
    extra: &'a [f64],
    wants_complement: bool,
}

impl Assembler<'_> {
    /// Adds those products of the front's short columns that fall into a block, which starts at the front's row `offset`.
    #[inline]
    fn add_products(&self, front: &FrontParts, block: &mut [f64], height: usize, offset: usize, width: usize) {
        for at in front.columns[0] as usize..front.columns[1] as usize {
            let (rows, values) = self.parts.entries.slices(at);
            let weight = self.weights[self.parts.columns[at] as usize];
            for first in (0..rows.len()).take_while(|&first| (rows[first] as usize) < offset + width) {
                if let Some(column) = (rows[first] as usize).checked_sub(offset) {
                    let (target, factor) = (&mut block[column * height..], weight * values[first]);
                    for (&row, value) in rows[first..].iter().zip(&values[first..]) {
                        target[row as usize - offset] += factor * value;
                    }
                }
            }
        }
    }
}

impl Assembly for Assembler<'_> {
    fn wants_complement(&self) -> bool {
        self.wants_complement
    }

    fn fill_panel(&self, front: usize, panel: &mut [f64]) {
        let front = &self.parts.fronts[front];
        let height = front.width + front.below;
        (0..front.width).for_each(|own| panel[own * height + own] = self.extra[front.first + own]);
        self.parts.direct[front.direct[0] as usize..front.direct[1] as usize]
            .iter()
            .for_each(|&(cell, value)| panel[cell] = value);
        self.add_products(front, panel, height, 0, front.width);
    }

    fn add_to_update(&self, front: usize, update: &mut [f64]) {
        let front = &self.parts.fronts[front];
        self.add_products(front, update, front.below, front.width, front.below);
    }
}
