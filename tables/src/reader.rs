//! Reads a command's files by one layout, which is either given or detected along the way.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use counterplan_model::wording::{count, list, printable};
use toml::Spanned;

use crate::balance::refuse_imbalances;
use crate::detect::choice::Choice;
use crate::detect::make_use::detect_make_and_use;
use crate::detect::matrix::detect_matrix;
use crate::detect::selection::Selection;
use crate::detect::table::detect_table;
use crate::layout::{Accounting, Layout, Section, detected};
use crate::read::make_use::{by_industry, read_use_table};
use crate::read::matrix::read_matrix;
use crate::read::sheet::Sheet;
use crate::read::table::read_table;
use crate::{Grid, IoTable, Matrix, Place, TableSpec, accept_imbalances};

#[derive(Default)]
pub struct Reader {
    layout: Layout,
    /// The layout's file. With it, nothing is detected.
    source: Option<Source>,
}

impl Reader {
    pub fn with_layout(source: Source) -> Result<Self, InputError> {
        Ok(Self { layout: Layout::parse(&source)?, source: Some(source) })
    }

    /// The layout as TOML, if there is one yet. It includes that of a table whose figures were then refused.
    pub fn layout(&self) -> Option<String> {
        (!self.layout.file.is_empty()).then(|| self.layout.to_toml())
    }

    /// Whether the layout is that of an input-output table, and not only of plain matrices.
    pub fn has_accounts(&self) -> bool {
        self.layout.accounts.is_some()
    }

    /// The cells of the file that the layout calls `name`.
    pub fn open(&self, name: &str, place: &Place) -> Result<Grid, InputError> {
        let Some(source) = &self.source else { return Grid::open(place, None) };
        let Section { sheet, separator, decimal_mark, .. } = self.section(name)?.get_ref();
        let one_of = |given: &Option<Spanned<char>>, allowed: &[char]| match given {
            Some(mark) if !allowed.contains(mark.get_ref()) => {
                Err(source.error_in_span(mark.span(), format!("expected one of {allowed:?}")))
            }
            _ => Ok(given.as_ref().map(|mark| *mark.get_ref())),
        };
        let separator = one_of(separator, &[',', ';', '\t', '|'])?.unwrap_or(',');
        let decimal_mark = one_of(decimal_mark, &['.', ','])?;
        Grid::open(&Place { path: place.path.clone(), sheet: sheet.clone(), decimal_mark }, Some(separator as u8))
    }

    /// Logs what was found.
    pub fn table(&mut self, spec: &TableSpec) -> Result<IoTable, InputError> {
        let make = spec.make.as_ref().map(|place| self.open("make", place)).transpose()?;
        let table = self.table_from(&self.open("table", &spec.table)?, make.as_ref(), spec)?;
        table.notes.iter().for_each(|note| tracing::info!("{}", printable(note)));
        Ok(table)
    }

    pub fn table_from(&mut self, grid: &Grid, make: Option<&Grid>, spec: &TableSpec) -> Result<IoTable, InputError> {
        if self.source.is_none() {
            let choice = Choice::new(&spec.select, &[], "--year, --country, --table or --select");
            let table = Selection::choose(grid, choice, spec.flows.as_ref().map(|range| *range.rows.start()))?;
            let choice = Choice::new(&spec.make_select, &spec.select, "--make-table");
            self.detect(&table, make.map(|make| Selection::choose(make, choice, None)).transpose()?, spec)?;
        }
        let mut table = match (make, self.layout.file.contains_key("make")) {
            (Some(make), _) => self.read_pair(grid, make, spec).map(|(uses, make)| by_industry(uses, &make))?,
            (None, true) => return Err(self.error("the layout has a make table").hint("give its file with --make")),
            (None, false) => read_table(&self.sheet("table", grid)?, self.accounts()?, None, spec.may_be_use_table)?,
        };
        accept_imbalances(&table.imbalances, spec.allow_unbalanced, |cause| table.error(cause))?;
        table.drop_placeholder_sectors();
        let idle = Vec::from_iter(table.names().zip(&table.output).filter(|pair| *pair.1 == 0.0).map(|pair| pair.0));
        if !idle.is_empty() {
            table.notes.push(format!("{} without output: {}", count(idle.len(), "sector"), list(idle)));
        }
        Ok(table)
    }

    /// A use table by commodity, and its make table with the industries as rows. The caller judges their imbalances.
    pub fn use_and_make(&mut self, uses: &Grid, make: &Grid) -> Result<(IoTable, Matrix), InputError> {
        let spec = &TableSpec { allow_unbalanced: true, ..TableSpec::default() };
        if self.source.is_none() {
            self.detect(&Selection::whole(uses), Some(Selection::whole(make)), spec)?;
        }
        self.read_pair(uses, make, spec)
    }

    /// Refuses a matrix that misses its own totals.
    pub fn matrix(&mut self, name: &str, path: PathBuf) -> Result<Matrix, InputError> {
        let matrix = self.matrix_from(name, &self.open(name, &Place::of(path))?)?;
        refuse_imbalances(&matrix.imbalances).map_err(|error| error.hint("correct the table, or delete its totals"))?;
        Ok(matrix)
    }

    /// The caller judges its imbalances.
    pub fn matrix_from(&mut self, name: &str, grid: &Grid) -> Result<Matrix, InputError> {
        if self.source.is_none() {
            self.layout.file.insert(name.into(), detected(detect_matrix(&Selection::whole(grid))?.0));
        }
        read_matrix(&self.sheet(name, grid)?)
    }

    fn detect(&mut self, table: &Selection, make: Option<Selection>, spec: &TableSpec) -> Result<(), InputError> {
        let ((section, accounts), make) = match make {
            Some(make) => detect_make_and_use(table, &make, spec).map(|(uses, make)| (uses, Some(make)))?,
            None => detect_table(table, spec).map(|found| ((detected(found.0), detected(found.1)), None))?,
        };
        self.layout.file.extend([("table".into(), section)].into_iter().chain(make.map(|make| ("make".into(), make))));
        self.layout.accounts = Some(accounts);
        Ok(())
    }

    fn read_pair(&self, uses: &Grid, make: &Grid, spec: &TableSpec) -> Result<(IoTable, Matrix), InputError> {
        read_use_table(&self.sheet("table", uses)?, self.accounts()?, &self.sheet("make", make)?, spec.allow_unbalanced)
    }

    fn error(&self, cause: impl Display) -> InputError {
        InputError::new(self.source.as_ref().map_or(Path::new(""), Source::path), cause).at_line(1)
    }

    fn section(&self, name: &str) -> Result<&Spanned<Section>, InputError> {
        self.layout.file.get(name).ok_or_else(|| self.error(format!("the layout has no [file.{name}]")))
    }

    fn accounts(&self) -> Result<&Spanned<Accounting>, InputError> {
        self.layout.accounts.as_ref().ok_or_else(|| self.error("the layout has no [accounts]"))
    }

    fn sheet(&self, name: &str, grid: &Grid) -> Result<Sheet<'_>, InputError> {
        Sheet::new(grid, self.section(name)?, self.source.as_ref())
    }
}
