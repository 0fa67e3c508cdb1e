//! Tests a table's figures against its own totals, in the ways that its layout names.

use counterplan_model::InputError;

use super::figures::Figures;
use super::sheet::{Listed, Sheet};
use crate::balance::{Comparison, Imbalance, column_totals};
use crate::layout::{Accounting, ColumnCheck, Kind, RowCheck};
use crate::{Formula, Label, Operand, Role};

pub(super) struct Checks<'a> {
    pub figures: &'a Figures<'a>,
    pub accounting: &'a Accounting,
    pub sectors: &'a [Label],
    /// What the columns add up to, which is 1 for coefficients.
    pub output: &'a [f64],
    /// The grid's row that states the output.
    pub output_row: Option<usize>,
    /// What the rows add up to. `None` for coefficients, and for a use table whose make table is given.
    pub supply: Option<&'a [f64]>,
    /// Whether the outputs are independent of the table's sums.
    pub is_stated: bool,
}

/// The imbalances, and by sector whether a stated total leaves no room for a withheld figure.
type Tested = (Vec<Imbalance>, Vec<bool>);

impl Checks<'_> {
    /// Refuses a withheld figure that is needed.
    pub fn imbalances(&self, may_be_use_table: bool) -> Result<Vec<Imbalance>, InputError> {
        let (columns, rows) = (self.columns(), self.rows(may_be_use_table)?);
        self.refuse_gaps([&columns.1, &rows.1])?;
        Ok([rows.0, columns.0, self.subtotals()?].concat())
    }

    fn compare<'a>(&self, sums: &'a [f64], totals: &'a [f64]) -> Comparison<'a> {
        let terms = self.sectors.len() + self.figures.parts[0].len().max(self.figures.parts[1].len());
        Comparison::new(sums, totals, self.figures.sides[0].precision.rounding(terms))
    }

    fn columns(&self) -> Tested {
        let Figures { sheet, sides, parts, .. } = self.figures;
        let (mut sums, check) = (sides[0].sums(&parts[0]), self.accounting.column_check);
        let totals = column_totals(&sums, self.output, self.accounting.coefficients);
        let is_complete = |at| self.is_stated && check == ColumnCheck::Equal && self.compare(&sums, &totals).agrees(at);
        let is_complete = (0..sums.len()).map(is_complete).collect();
        match check {
            ColumnCheck::Equal => {}
            ColumnCheck::AtMost => sums.iter_mut().zip(&totals).for_each(|(sum, &total)| *sum = sum.max(total)),
            ColumnCheck::None => sums.clone_from(&totals),
        }
        let error = |_, cause| sheet.grid.error(self.output_row.unwrap_or(sides[1].across[0]), cause);
        (self.compare(&sums, &totals).imbalances(("column", "the column"), self.sectors, error), is_complete)
    }

    fn rows(&self, may_be_use_table: bool) -> Result<Tested, InputError> {
        let Figures { sheet, sides: [_, along], parts, listed, .. } = self.figures;
        let (sums, check) = (along.sums(&parts[1]), self.accounting.row_check);
        let commodities = Vec::from_iter(sheet.of_kind(true)[0].iter().map(|row| row.label(&[])));
        let names = if self.supply.is_some() { self.sectors } else { &commodities };
        let error = |at: usize, cause| sheet.grid.error(along.across[at], cause);
        let against = |totals: &[f64], gaps: &[usize]| {
            let rows = self.compare(&sums, totals);
            let is_complete = (0..sums.len()).map(|at| self.is_stated && rows.agrees(at) && !gaps.contains(&at));
            (rows.imbalances(("row", "the row"), names, error), is_complete.collect())
        };
        let supply = self.supply.filter(|_| check != RowCheck::None);
        let mut tested: Tested = supply.map_or((Vec::new(), vec![false; sums.len()]), |supply| against(supply, &[]));
        let Some(total) = &sheet.section.get_ref().total_column else { return Ok(tested) };
        let total =
            &along.lines[sheet.find(&listed[1], *total.get_ref(), total.span(), "a column outside the flows")?];
        // A total that is withheld contradicts nothing.
        let filled = |expected: &[f64]| {
            let mut values = total.values.clone();
            total.gaps.iter().for_each(|&at| values[at] = expected[at]);
            values
        };
        match self.supply {
            None => tested = against(&filled(&sums), &total.gaps),
            Some(_) if check == RowCheck::Commodities && may_be_use_table => {
                let (own, is_complete) = against(&filled(&sums), &total.gaps);
                tested.0.iter_mut().for_each(|imbalance| imbalance.refusal = None);
                tested.0.extend(own.into_iter().filter(|imbalance| imbalance.refusal.is_some()));
                tested.1 = is_complete;
            }
            // A total that is the sum of its row has nothing to add to that row's imbalance.
            Some(supply) if check != RowCheck::None && self.compare(&sums, &filled(supply)).misses().is_empty() => {}
            Some(supply) => {
                let side = ("total column", "the row total");
                tested.0.extend(self.compare(&filled(supply), supply).imbalances(side, names, error));
            }
        }
        Ok(tested)
    }

    fn subtotals(&self) -> Result<Vec<Imbalance>, InputError> {
        let (Figures { sheet, sides, listed, .. }, mut found) = (self.figures, Vec::new());
        for (side, listed) in sides.iter().zip(listed) {
            for Listed { entry, span, .. } in listed {
                let Some(formula) = &entry.sum_of else { continue };
                let sums = self.figures.evaluate(formula, span.clone())?;
                let totals = self.figures.evaluate(&Formula::of(Operand::Line(entry.at)), span.clone())?;
                let what = format!("under {}, the sum", self.figures.line(entry.at, span.clone())?.0.place);
                let error = |sector: usize, cause| sheet.grid.error(entry.at.cell(side.across[sector]).0, cause);
                let comparison = Comparison { sizes: self.output, ..self.compare(&sums, &totals) };
                found.extend(comparison.imbalances(("subtotal", &what), self.sectors, error));
            }
        }
        Ok(found)
    }

    /// A withheld figure counts as zero only where its column or its row `is_complete` without it.
    fn refuse_gaps(&self, is_complete: [&[bool]; 2]) -> Result<(), InputError> {
        let Figures { sheet: Sheet { grid, .. }, sides, listed, parts, .. } = self.figures;
        // Offices also print `:` all through a sector that does not exist.
        let is_idle = |side: usize, at: usize| {
            let totals = if side == 0 { Some(self.output) } else { self.supply };
            self.is_stated && sides[side].inner[at] == 0.0 && totals.is_none_or(|totals| totals[at] == 0.0)
        };
        for (seller, &row) in sides[1].across.iter().enumerate() {
            for (buyer, &column) in sides[0].across.iter().enumerate() {
                let is_zero =
                    is_complete[0][buyer] || is_complete[1][seller] || is_idle(0, buyer) && is_idle(1, seller);
                if !is_zero && grid.is_withheld(row, column) {
                    return Err(grid.gap_error(row, column));
                }
            }
        }
        for (at, side) in sides.iter().enumerate() {
            for (own, Listed { entry, .. }) in side.lines.iter().zip(&listed[at]) {
                // The totals may close without a column, such as exports, that other commands look for by its role.
                let is_lost = !side.are_rows
                    && own.role.is_specific()
                    && !own.is_blank()
                    && parts[at].iter().all(|part| side.lines[part.0].role != own.role);
                let is_output = side.are_rows && self.output_row == Some(own.at);
                let is_needed = if own.is_blank() {
                    own.role != Role::Employment && (!self.is_stated || own.role == Role::Output && is_output)
                } else {
                    is_output || !side.are_rows || !matches!(entry.kind, Kind::Satellite | Kind::Memorandum)
                };
                let matters =
                    |sector: usize| (is_lost || is_needed && !is_complete[at][sector]) && !is_idle(at, sector);
                side.gap(grid, own, matters).map_or(Ok(()), Err)?;
            }
        }
        Ok(())
    }
}
