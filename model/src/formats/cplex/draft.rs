//! The model of an LP file while it is being read: rows arrive whole, and columns as they are named.

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use super::tokens::Comparison;
use crate::formats::extensions::{Objective, blend};
use crate::formats::{Exact, Source, number};
use crate::limits::DIMENSION;
use crate::lp::{Lp, Sense};
use crate::{Interval, Matrix, Result};

#[derive(Default)]
pub(super) struct Sum {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

#[derive(Default, Clone, Copy)]
struct Column<'a> {
    name: &'a str,
    lower: Option<f64>,
    /// With its place in the file.
    upper: Option<(f64, &'a str)>,
    integer: bool,
    binary: bool,
}

pub(super) struct Draft<'a> {
    source: &'a Source,
    sense: Sense,
    objective_name: &'a str,
    objective: Sum,
    weighted: Vec<Objective<'a>>,
    columns: Vec<Column<'a>>,
    positions: HashMap<&'a str, usize>,
    rows: Vec<(Option<&'a str>, Interval)>,
    row_names: HashSet<&'a str>,
    entries: Vec<(usize, usize, f64)>,
}

impl<'a> Draft<'a> {
    pub fn new(source: &'a Source) -> Self {
        let (sense, objective, weighted, columns, positions, rows, row_names, entries) = Default::default();
        Self { source, sense, objective_name: "", objective, weighted, columns, positions, rows, row_names, entries }
    }

    pub fn knows(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.columns.iter().map(|column| column.name)
    }

    pub fn column(&mut self, name: &'a str) -> Result<usize> {
        match self.positions.entry(name) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(_) if self.columns.len() == DIMENSION => {
                Err(self.source.too_many(name, "variables", DIMENSION))
            }
            Entry::Vacant(new) => {
                self.columns.push(Column { name, ..Column::default() });
                Ok(*new.insert(self.columns.len() - 1))
            }
        }
    }

    pub fn set_objective(&mut self, sense: Sense, name: &'a str, objective: Sum) {
        (self.sense, self.objective_name, self.objective) = (sense, name, objective);
    }

    /// One of several objectives. It becomes a free row.
    pub fn add_objective(&mut self, name: &'a str, [priority, weight]: [f64; 2], sum: Sum) -> Result {
        self.weighted.push(Objective { name, row: self.rows.len(), priority, weight, constant: sum.constant });
        self.add_constraint(Some(name), name, sum, Interval::FREE)
    }

    pub fn add_constraint(&mut self, name: Option<&'a str>, place: &str, sum: Sum, sides: Interval) -> Result {
        let row = self.rows.len();
        if let Some(name) = name.filter(|name| !self.row_names.insert(name)) {
            self.source.warn(name, format!("there is already a constraint `{name}`, so this is `{name}#{}`", row + 1));
        }
        if row == DIMENSION {
            return Err(self.source.too_many(place, "constraints", DIMENSION));
        }
        self.entries.extend(sum.terms.into_iter().map(|(column, value)| (row, column, value)));
        self.rows.push((name, sides.shifted(-sum.constant)));
        Ok(())
    }

    pub fn set_bound(&mut self, place: &'a str, column: usize, comparison: Comparison, limit: f64) -> Result {
        number::reachable(self.source, place, super::tokens::allowed(comparison, limit))?;
        let column = &mut self.columns[column];
        let lower_again = comparison != Comparison::AtMost && column.lower.replace(limit).is_some();
        let upper_again = comparison != Comparison::AtLeast && column.upper.replace((limit, place)).is_some();
        if lower_again || upper_again {
            self.source.warn(place, format!("a bound of `{}` is set again; the last counts", column.name));
        }
        Ok(())
    }

    /// Takes an upper bound that stands alone to mean that there is no lower one.
    pub fn open_lone_upper_bounds(&mut self) {
        for column in self.columns.iter_mut().filter(|column| column.lower.is_none()) {
            if let Some((_, place)) = column.upper {
                column.lower = Some(f64::NEG_INFINITY);
                let cause =
                    format!("OR-Tools wrote this file, so `{}` has no lower bound; others give it 0", column.name);
                self.source.warn(place, cause);
            }
        }
    }

    /// A variable may occur only in a bound or a list of integers. If it is another's name in another case, that
    /// other variable would lose its bound or its integrality.
    pub fn refuse_names_in_another_case(&self) -> Result {
        let in_terms = self.entries.iter().map(|entry| entry.1).chain(self.objective.terms.iter().map(|term| term.0));
        let (used, unused) = self.columns.split_at(in_terms.max().map_or(0, |last| last + 1));
        if unused.is_empty() {
            return Ok(());
        }
        let unused = HashMap::from_iter(unused.iter().map(|column| (column.name.to_lowercase(), column.name)));
        let twins = used.iter().find_map(|column| Some((unused.get(&column.name.to_lowercase())?, column.name)));
        let Some((name, meant)) = twins else { return Ok(()) };
        let error = self.source.error(name, format!("`{name}` is in neither the objective nor a constraint"));
        Err(error.hint(format!("did you mean `{meant}`? Names are case-sensitive")))
    }

    pub fn make_integer(&mut self, column: usize, binary: bool) {
        self.columns[column].integer = true;
        self.columns[column].binary |= binary;
    }

    pub fn finish(self) -> Result<Lp> {
        let name_of = |(row, &(given, _)): (usize, &(Option<&'a str>, _))| {
            let mut name = match given {
                Some(name) if self.row_names.get(name).is_some_and(|&first| std::ptr::eq(first, name)) => {
                    return Cow::from(name);
                }
                Some(repeated) => format!("{repeated}#{}", row + 1),
                None => format!("c{}", row + 1),
            };
            while self.row_names.contains(name.as_str()) {
                name.push('_');
            }
            name.into()
        };
        let mut objective = vec![0.0; self.columns.len()];
        self.objective.terms.iter().for_each(|&(column, value)| objective[column] += value);
        let mut lp = Lp {
            sense: self.sense,
            objective_name: self.objective_name.to_owned(),
            constant: self.objective.constant,
            activities: self.columns.iter().map(|column| column.name).collect(),
            objective,
            bounds: self.columns.iter().map(|column| column.bounds(self.source)).collect::<Result<_, _>>()?,
            constraints: self.rows.iter().enumerate().map(name_of).collect(),
            sides: self.rows.iter().map(|row| row.1).collect(),
            integers: (0..self.columns.len()).filter(|&column| self.columns[column].integer).collect(),
            matrix: Matrix::from_triplets(self.rows.len(), self.columns.len(), self.entries),
        };
        blend(self.source, &mut lp, &self.weighted)?;
        Ok(lp)
    }
}

impl Column<'_> {
    fn bounds(&self, source: &Source) -> Result<Interval> {
        if let (None, Some((upper, place))) = (self.lower, self.upper)
            && number::is_below_zero(upper)
        {
            let (name, upper) = (self.name, Exact(upper));
            let error =
                source.error(place, format!("`{name}` has a negative upper bound, and by default a lower bound of 0"));
            return Err(error.hint(format!("give its lower bound too, as in `-inf <= {name} <= {upper}`")));
        }
        let bounds = Interval::new(self.lower.unwrap_or(0.0), self.upper.map_or(f64::INFINITY, |upper| upper.0));
        Ok(if self.binary { bounds.intersect(Interval::new(0.0, 1.0)) } else { bounds })
    }
}
