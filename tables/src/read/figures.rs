//! The figures of an input-output table as they are printed, and the values of the layout's formulas.

use counterplan_model::InputError;
use counterplan_model::wording::count;
use toml::Spanned;

use super::sheet::{Listed, Sheet, Span, positions};
use crate::cells::size::MAX_SECTORS;
use crate::layout::{Entry, Kind};
use crate::{Address, Formula, Line, Operand, Role, Side, Term, transposed};

pub(super) struct Figures<'a> {
    pub sheet: &'a Sheet<'a>,
    pub flows: Vec<Vec<f64>>,
    /// The rows outside the flows, and the columns.
    pub sides: [Side; 2],
    /// The layout's entry for each line of those.
    pub listed: [Vec<&'a Listed<'a>>; 2],
    /// The primary inputs, and the final uses.
    pub parts: [Vec<Term>; 2],
    /// For a use table: the outputs according to the make table.
    pub made: Option<&'a [f64]>,
}

impl<'a> Figures<'a> {
    pub fn new(sheet: &'a Sheet, made: Option<&'a [f64]>) -> Result<Self, InputError> {
        let ([rows, columns], listed) = (sheet.of_kind(true).map(|lines| positions(&lines)), sheet.of_kind(false));
        if made.is_none() && (rows.len() != columns.len() || rows.len() > MAX_SECTORS) {
            let cause = format!("the flows have {} and {}", count(rows.len(), "row"), count(columns.len(), "column"));
            let hint = format!("each of at most {MAX_SECTORS} sectors needs one row and one column");
            return Err(sheet.error(sheet.section.span(), cause).hint(hint));
        }
        let flows = sheet.grid.figures(&rows, &columns)?;
        let sides = [(0, &flows, &columns), (1, &transposed(&flows), &rows)].map(|(side, flows, across)| {
            let line = |line: &&Listed| (line.entry.at.at, line.entry.role.unwrap_or(Role::Unknown), line.label(&[]));
            Side::new(&sheet.grid, side == 0, flows, across, listed[side].iter().map(line).collect())
        });
        let parts = listed.each_ref().map(|lines| {
            let entries = lines.iter().map(|line| line.entry).enumerate();
            let parts = entries.filter(|(_, entry)| matches!(entry.kind, Kind::PrimaryInput | Kind::FinalUse));
            parts.map(|(line, entry)| (line, if entry.subtract { -1.0 } else { 1.0 })).collect()
        });
        Ok(Self { sheet, flows, sides, listed, parts, made })
    }

    /// A line outside the flows, with its entry.
    pub fn line(&self, address: Address, span: Span) -> Result<(&Line, &Entry), InputError> {
        let side = usize::from(!address.is_row);
        let at = self.sheet.find(&self.listed[side], address, span, "a line outside the flows")?;
        Ok((&self.sides[side].lines[at], self.listed[side][at].entry))
    }

    /// By sector.
    pub fn evaluate(&self, formula: &Formula, span: Span) -> Result<Vec<f64>, InputError> {
        let mut sums = vec![0.0; self.sides[0].inner.len()];
        for &(operand, sign) in &formula.0 {
            let values = match (operand, self.made) {
                (Operand::Line(Address { is_row: false, .. }) | Operand::IntermediateUse, Some(_)) => {
                    return Err(self.sheet.error(span, "a use table's rows are commodities, so a sum takes no column"));
                }
                (Operand::MakeOutput, None) => return Err(self.sheet.error(span, "there is no make table")),
                (Operand::MakeOutput, Some(made)) => made,
                (Operand::Line(address), _) => &self.line(address, span.clone())?.0.values,
                (Operand::IntermediateInputs, _) => &self.sides[0].inner,
                (Operand::IntermediateUse, None) => &self.sides[1].inner,
            };
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += sign * value);
        }
        Ok(sums)
    }

    pub fn refuse_gaps(&self, formula: &Spanned<Formula>, output: &[f64]) -> Result<(), InputError> {
        formula.get_ref().0.iter().try_for_each(|&(operand, _)| match operand {
            Operand::Line(address) => self.gap(self.line(address, formula.span())?, output).map_or(Ok(()), Err),
            _ => Ok(()),
        })
    }

    /// The error for the first figure that a line lacks. In the accounts, the checks have shown such figures to be zero.
    pub fn gap(&self, (line, entry): (&Line, &Entry), output: &[f64]) -> Option<InputError> {
        let is_checked = matches!(entry.kind, Kind::PrimaryInput | Kind::FinalUse) || entry.sum_of.is_some();
        let side = &self.sides[usize::from(!entry.at.is_row)];
        side.gap(&self.sheet.grid, line, |sector| output[sector] > 0.0 && !is_checked)
    }
}
