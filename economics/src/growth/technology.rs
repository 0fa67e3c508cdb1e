//! The matrices of inputs and outputs, from two plain tables or from a use and a make table.

use counterplan_model::InputError;
use counterplan_model::wording::{count, list};

use crate::tables::{Grid, Label, Labelled, Place, TableSpec, counterparts, use_table};

pub struct Technology {
    pub goods: Vec<String>,
    pub activities: Vec<String>,
    /// Both by good.
    pub inputs: Vec<Vec<f64>>,
    pub outputs: Vec<Vec<f64>>,
}

#[derive(Default)]
pub struct Choice {
    /// Goods that are not scarce.
    pub leave_out: Vec<String>,
    /// Of make and use tables, also the commodities that are no industry's own.
    pub all_goods: bool,
}

impl Technology {
    pub fn read(inputs: &Place, outputs: &Place, choice: &Choice) -> Result<Self, InputError> {
        let (grid, made) = (Grid::open(inputs)?, Labelled::read(outputs)?);
        let (mut used, mut made, is_national) =
            match Labelled::from_grid(&grid).and_then(|used| in_order_of(used, &made)) {
                Ok((used, made)) => (used, made, false),
                Err(plain) => make_and_use(&grid, made).map(|(used, made)| (used, made, true)).map_err(|_| plain)?,
            };
        let mut left_out = Vec::new();
        for name in &choice.leave_out {
            left_out.push(Label::find(&used.rows, "good", name).map_err(|cause| used.error(cause))?);
        }
        let owners = counterparts(&made.rows, &made.columns);
        let strays: Vec<usize> = (0..owners.len()).filter(|&good| owners[good].is_none()).collect();
        if is_national && !choice.all_goods && !strays.is_empty() && 2 * strays.len() < owners.len() {
            let names = list(strays.iter().map(|&good| &made.rows[good].name));
            tracing::warn!("left out, since they are no industry's own product: {names}; --all-goods keeps them");
            left_out.extend(strays);
        }
        for table in [&mut used, &mut made] {
            let kept: Vec<usize> = (0..table.rows.len()).filter(|good| !left_out.contains(good)).collect();
            table.rows = kept.iter().map(|&good| table.rows[good].clone()).collect();
            table.values = kept.iter().map(|&good| table.values[good].clone()).collect();
            table.lines = kept.iter().map(|&good| table.lines[good]).collect();
            settle_negatives(table, is_national)?;
        }
        check_assumptions(&used, &made)?;
        let names = |labels: &[Label]| labels.iter().map(|label| label.name.clone()).collect();
        Ok(Self {
            goods: names(&used.rows),
            activities: names(&used.columns),
            inputs: used.values,
            outputs: made.values,
        })
    }
}

/// Both tables, if they have the same goods and activities.
fn in_order_of(used: Labelled, made: &Labelled) -> Result<(Labelled, Labelled), InputError> {
    let order = |own: &[Label], other: &[Label], noun: &str| {
        let lacking = |these: &[Label], those: &[Label]| {
            list(
                these
                    .iter()
                    .zip(counterparts(these, those))
                    .filter(|(_, found)| found.is_none())
                    .map(|(label, _)| &label.name),
            )
        };
        match (lacking(own, other), lacking(other, own)) {
            (here, _) if !here.is_empty() => {
                Err(made.error(format!("these {noun} of {} are missing: {here}", used.path.display())))
            }
            (_, there) if !there.is_empty() => {
                Err(used.error(format!("these {noun} of {} are missing: {there}", made.path.display())))
            }
            _ => Ok(Vec::from_iter(counterparts(own, other).into_iter().flatten())),
        }
    };
    let (rows, columns) = (order(&used.rows, &made.rows, "goods")?, order(&used.columns, &made.columns, "activities")?);
    let ordered = Labelled {
        rows: used.rows.clone(),
        columns: used.columns.clone(),
        values: rows.iter().map(|&row| columns.iter().map(|&column| made.values[row][column]).collect()).collect(),
        lines: rows.iter().map(|&row| made.lines[row]).collect(),
        ..made.clone()
    };
    Ok((used, ordered))
}

fn make_and_use(grid: &Grid, make: Labelled) -> Result<(Labelled, Labelled), InputError> {
    let (table, make) = use_table(grid, make, &TableSpec::default())?;
    // Two plain tables of which one lacks a line are no such pair.
    let Some(fact) = table.account.first().filter(|_| table.has_outputs && !table.primary_inputs.is_empty()) else {
        return Err(table.error("this is no use table"));
    };
    tracing::info!("the inputs are a use table, and {fact}");
    let made = make.transposed();
    let lines = vec![table.line; made.rows.len()];
    Ok((Labelled { path: table.path, values: table.flows, lines, header_line: table.line, ..made.clone() }, made))
}

/// Published tables book the sale of scrap as a negative input.
fn settle_negatives(table: &mut Labelled, is_national: bool) -> Result<(), InputError> {
    let cells = (0..table.rows.len()).flat_map(|good| (0..table.columns.len()).map(move |activity| (good, activity)));
    let negative: Vec<_> = cells.filter(|&(good, activity)| table.values[good][activity] < 0.0).collect();
    let names = list(
        negative
            .iter()
            .map(|&(good, activity)| format!("{} in {}", table.rows[good].name, table.columns[activity].name)),
    );
    match negative.first() {
        Some(&(good, _)) if !is_national => {
            return Err(table.error_in_row(good, format!("these figures are negative: {names}")));
        }
        Some(_) => {
            tracing::warn!("{}", table.error(format!("{} set to 0: {names}", count(negative.len(), "negative figure"))))
        }
        None => {}
    }
    negative.into_iter().for_each(|(good, activity)| table.values[good][activity] = 0.0);
    Ok(())
}

/// Those of Kemeny, Morgenstern and Thompson, and of Gale.
fn check_assumptions(used: &Labelled, made: &Labelled) -> Result<(), InputError> {
    let unmade: Vec<usize> =
        (0..made.rows.len()).filter(|&good| made.values[good].iter().all(|&amount| amount == 0.0)).collect();
    if let Some(&first) = unmade.first() {
        let names = list(unmade.iter().map(|&good| &made.rows[good].name));
        let cause = format!("the assumption that every good can be produced fails: no activity makes {names}");
        return Err(made.error_in_row(first, cause).hint("--leave-out takes out a good that is not scarce"));
    }
    let is_free = |&activity: &usize| used.values.iter().all(|good| good[activity] == 0.0);
    match list((0..used.columns.len()).filter(is_free).map(|activity| &used.columns[activity].name)) {
        names if names.is_empty() => Ok(()),
        names => {
            Err(used
                .error(format!("the assumption that every activity uses some input fails: nothing goes into {names}")))
        }
    }
}
