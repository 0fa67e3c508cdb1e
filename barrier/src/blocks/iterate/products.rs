//! The block's Schur complement in parts, for a centre that factorises only some of its rows.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_numerics::factor::{LEFT_OUT, Workspace};

use super::Iterate;
use super::on_border::OnBorder;

impl Iterate {
    fn on_border(&self) -> &OnBorder {
        self.on_border.get_or_init(|| OnBorder::new(&self.form.matrix, self.form.own_rows, &self.long))
    }

    /// The products of the short ones on the border are no part of the factor. Each comes with its weight.
    fn columns_on_border(&self) -> impl Iterator<Item = (f64, impl Iterator<Item = (usize, f64)> + Clone)> {
        let OnBorder { columns, entries, .. } = self.on_border();
        let short = columns.iter().enumerate().filter(|(_, column)| column.1.is_none());
        short.map(|(at, column)| (self.weights[column.0], entries.column(at)))
    }

    pub fn schur_diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.unknowns.len() - self.form.own_rows];
        for (weight, entries) in self.columns_on_border() {
            entries.for_each(|(row, value)| diagonal[row] += weight * value * value);
        }
        self.equations.factor.subtract_diagonal(&mut diagonal);
        diagonal
    }

    /// By a solve with the own rows alone, which reads far less of the factor than its rows on the border hold.
    pub fn schur_product(&self, vector: &[f64], workspace: &mut Workspace) -> Vec<f64> {
        let (OnBorder { columns, entries, inside }, mut own) = (self.on_border(), vec![0.0; self.form.own_rows]);
        let charges: Vec<f64> = (0..columns.len()).map(|at| entries.column_dot(at, vector)).collect();
        for (at, (&(column, long), charge)) in columns.iter().zip(&charges).enumerate() {
            match long {
                Some(position) => own[position] = -charge,
                None => inside.column(at).for_each(|(row, value)| own[row] -= value * self.weights[column] * charge),
            }
        }
        self.equations.factor.solve_inside(&mut own, workspace);
        let mut product = vec![0.0; vector.len()];
        for (at, (&(column, long), charge)) in columns.iter().zip(&charges).enumerate() {
            let change = long.map_or_else(
                || self.weights[column] * (charge + inside.column_dot(at, &own)),
                |position| own[position],
            );
            entries.column(at).for_each(|(row, value)| product[row] += value * change);
        }
        product
    }

    /// To the lower triangle of a square `block`, in which the border's rows have these `places`.
    pub fn add_schur_block(
        &self,
        places: &[u32],
        block: &mut [f64],
        workspace: &mut Workspace,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let size = block.len().isqrt();
        for (weight, entries) in self.columns_on_border() {
            let wanted =
                entries.filter(|entry| places[entry.0] != LEFT_OUT).map(|(row, value)| (places[row] as usize, value));
            for (column, factor) in wanted.clone() {
                let lower = wanted.clone().filter(|entry| entry.0 >= column);
                lower.for_each(|(row, value)| block[column * size + row] += weight * factor * value);
            }
        }
        self.equations.factor.subtract_block(places, block, workspace, cancel)
    }
}
