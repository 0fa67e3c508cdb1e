//! A sector's Newton equations, `[B; A] D [B; A]' dy = e`, with the shares as the border.
//!
//! Eliminating the own rows B leaves the sector's Schur complement on its shares A.
//!
//! Most columns are multiplied out. A long one would fill the matrix or cost much to multiply, so it keeps
//! an unknown of its own with -1/D on the diagonal, as in the quasi-definite augmented form.

use counterplan_model::{Lists, Matrix};
use counterplan_numerics::factor::{Assembly, Factor, Structure, Workspace, stabilised};

use super::schur_complement::SchurSum;

/// A column with more entries than this is long.
const LONG: usize = 16;
/// A long column is eliminated late, to save fill, if it has this many times the mean number of own entries.
const DENSE_RATIO: f64 = 5.0;

/// The layout of the equations. Vectors are by position: own rows and long columns, then the shares.
pub(super) struct Equations {
    pub factor: Factor,
    /// (column, position) of each long column.
    pub long: Vec<(usize, usize)>,
    /// The groups of shares among which the Schur complement has entries: one for each root, then one for
    /// each loose column.
    pub groups: Lists,
    parts: Parts,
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
    /// Also returns the position of each row of `matrix`.
    pub fn new(matrix: &Matrix, own_rows: usize) -> (Self, Vec<usize>) {
        let (long_columns, leading) = long_columns(matrix, own_rows);
        let (extra, shares) = (long_columns.len(), matrix.rows() - own_rows);
        let structure = Structure::analyse(&graph(matrix, own_rows, &long_columns, leading), leading, shares);
        let positions: Vec<usize> = (0..matrix.rows()).map(|row| structure.position(extra + row)).collect();
        let long: Vec<_> =
            long_columns.iter().enumerate().map(|(node, &column)| (column, structure.position(node))).collect();
        let (parts, groups) =
            Parts::new(&structure, &matrix.map_rows(extra + matrix.rows(), |row| Some(positions[row])), &long);
        (Self { factor: Factor::new(structure), long, groups, parts }, positions)
    }

    /// So many of the last groups are loose columns'.
    pub fn loose_groups(&self) -> usize {
        self.parts.loose().len()
    }

    /// `matrix` has its rows by position. The Schur complement is added to `sum`, whose groups from
    /// `first_group` on are this sector's. Returns the diagonal of A D A'.
    pub fn factorise(
        &mut self,
        matrix: &Matrix,
        weights: &[f64],
        regularisation: f64,
        sum: &mut SchurSum,
        first_group: usize,
        workspace: &mut Workspace,
    ) -> Vec<f64> {
        let mut diagonal = vec![0.0; matrix.rows()];
        for (column, weight) in weights.iter().enumerate() {
            matrix.column(column).for_each(|(row, value)| diagonal[row] += weight * value * value);
        }

        let (own, shares) = diagonal.split_at(self.factor.structure().eliminated());
        let (mut extra, mut floors): (Vec<f64>, Vec<f64>) =
            own.iter().map(|&size| stabilised(size, regularisation)).unzip();
        for &(column, position) in &self.long {
            (extra[position], floors[position]) = (-1.0 / weights[column], -f64::MIN_POSITIVE);
        }
        let mut assembly = Assembler { parts: &self.parts, weights, extra, sum, first_group };
        self.factor.factorise(&mut assembly, &floors, workspace, false);

        let loose = self.parts.loose();
        for (group, at) in (first_group + self.groups.len() - loose.len()..).zip(loose) {
            sum.add_product(group, weights[self.parts.columns[at] as usize], self.parts.entries.slices(at).1);
        }
        shares.to_vec()
    }
}

/// The long columns, and how many of them lead: those are eliminated before their rows, as if multiplied out.
fn long_columns(matrix: &Matrix, own_rows: usize) -> (Vec<usize>, usize) {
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
        } else if own > 0 {
            leading.push(column);
        }
    }
    let count = leading.len();
    ([leading, late].concat(), count)
}

/// The nodes are the long columns, the own rows, and then the shares.
fn graph(matrix: &Matrix, own_rows: usize, long: &[usize], leading: usize) -> Lists {
    let rows_of = |column: usize| matrix.slices(column).0.iter().map(|row| row + long.len() as u32);
    let mut node_of = vec![u32::MAX; matrix.columns()];
    long.iter().zip(0..).for_each(|(&column, node)| node_of[column] = node);
    let mut graph: Lists = long.iter().map(|&column| rows_of(column)).collect();
    let by_row = matrix.transposed();
    let mut seen_in = vec![u32::MAX; long.len() + matrix.rows()];
    let mut neighbours = Vec::new();
    for row in 0..own_rows {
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
        graph.push(neighbours.drain(..));
    }
    graph
}

impl Parts {
    /// Their positions in `columns`.
    fn loose(&self) -> std::ops::Range<usize> {
        self.fronts.last().map_or(0, |front| front.columns[1] as usize)..self.columns.len()
    }

    /// A short column goes to the front of its earliest row, which has all of its rows.
    fn new(structure: &Structure, matrix: &Matrix, long: &[(usize, usize)]) -> (Self, Lists) {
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
        let mut direct = Vec::new();
        for &(column, position) in long {
            homes[column] = None;
            direct.extend(matrix.column(column).map(|(row, value)| (structure.cell(row, position), value)));
        }
        direct.sort_unstable_by_key(|entry| entry.0);
        let by_front = Lists::grouped(
            fronts.len() + 1,
            homes.iter().zip(0..).filter_map(|(home, column)| Some(((*home)?, column))),
        );

        let entries = Matrix::with_capacity(matrix.rows(), by_front.items().len(), matrix.entries() - direct.len());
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
    /// By position: what the diagonal has besides the short columns' products.
    extra: Vec<f64>,
    sum: &'a mut SchurSum,
    first_group: usize,
}

impl Assembler<'_> {
    /// Adds those products of the front's short columns that fall into a block, which starts at the front's row `offset`.
    #[inline]
    fn add_products(&self, front: &FrontParts, block: &mut [f64], height: usize, offset: usize, width: usize) {
        for at in front.columns[0] as usize..front.columns[1] as usize {
            let (rows, values) = self.parts.entries.slices(at);
            let weight = self.weights[self.parts.columns[at] as usize];
            for first in (0..rows.len()).filter(|&first| (offset..offset + width).contains(&(rows[first] as usize))) {
                let (target, factor) = (&mut block[(rows[first] as usize - offset) * height..], weight * values[first]);
                rows[first..]
                    .iter()
                    .zip(&values[first..])
                    .for_each(|(&row, value)| target[row as usize - offset] += factor * value);
            }
        }
    }
}

impl Assembly for Assembler<'_> {
    fn fill_panel(&mut self, front: usize, panel: &mut [f64]) {
        let front = &self.parts.fronts[front];
        let height = front.width + front.below;
        panel.fill(0.0);
        (0..front.width).for_each(|own| panel[own * height + own] = self.extra[front.first + own]);
        self.parts.direct[front.direct[0] as usize..front.direct[1] as usize]
            .iter()
            .for_each(|&(cell, value)| panel[cell] = value);
        self.add_products(front, panel, height, 0, front.width);
    }

    fn add_to_update(&mut self, front: usize, update: &mut [f64]) {
        let front = &self.parts.fronts[front];
        self.add_products(front, update, front.below, front.width, front.below);
    }

    fn take_complement(&mut self, front: usize, update: &[f64]) {
        self.sum.add_square(self.first_group + self.parts.fronts[front].group as usize, update);
    }
}
