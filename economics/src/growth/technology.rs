//! The matrices of inputs and outputs, from two plain tables or from a use and a make table.

use counterplan_model::InputError;
use counterplan_model::wording::list;

use crate::tables::{Grid, Label, Labelled, Place, TableSpec, accept_imbalances, counterparts, use_table};

pub struct Technology {
    pub goods: Vec<String>,
    pub activities: Vec<String>,
    /// Both by good.
    pub inputs: Vec<Vec<f64>>,
    pub outputs: Vec<Vec<f64>>,
    /// The goods that are taken as not scarce.
    pub left_out: Vec<String>,
}

#[derive(Default)]
pub struct Choice {
    /// Goods that are not scarce.
    pub leave_out: Vec<String>,
    /// Of make and use tables, also the commodities that are no industry's own.
    pub all_goods: bool,
    /// Whether to read tables that miss their own totals.
    pub allow_unbalanced: bool,
}

impl Technology {
    pub fn read(inputs: &Place, outputs: &Place, choice: &Choice) -> Result<Self, InputError> {
        let (grid, made) = (Grid::open(inputs)?, Labelled::from_grid(&Grid::open(outputs)?)?);
        let (mut used, mut made, is_national) =
            match Labelled::from_grid(&grid).and_then(|used| in_order_of(used, &made)) {
                Ok((used, made)) => (used, made, false),
                Err(plain) => {
                    let (used, made) = make_and_use(&grid, made).ok_or(plain)?;
                    (used, made, true)
                }
            };
        for table in [&used, &made] {
            accept_imbalances(&table.imbalances, choice.allow_unbalanced, |cause| table.error(cause))?;
        }
        let mut left_out = Vec::new();
        for name in &choice.leave_out {
            left_out.push(Label::find(&used.rows, "good", name).map_err(|cause| used.error(cause))?);
        }
        if is_national && !choice.all_goods {
            left_out.extend(by_products(&made));
        }
        let names = |labels: &[Label]| Vec::from_iter(labels.iter().map(|label| label.name.clone()));
        let left_out_names = names(&used.rows).into_iter().enumerate().filter(|(good, _)| left_out.contains(good));
        let left_out_names = left_out_names.map(|(_, name)| name).collect();
        if is_national {
            move_negatives(&mut used, &mut made);
        }
        for table in [&mut used, &mut made] {
            let kept: Vec<usize> = (0..table.rows.len()).filter(|good| !left_out.contains(good)).collect();
            table.rows = kept.iter().map(|&good| table.rows[good].clone()).collect();
            table.values = kept.iter().map(|&good| table.values[good].clone()).collect();
            table.lines = kept.iter().map(|&good| table.lines[good]).collect();
            refuse_negatives(table)?;
        }
        check_assumptions(&used, &made)?;
        Ok(Self {
            goods: names(&used.rows),
            activities: names(&used.columns),
            inputs: used.values,
            outputs: made.values,
            left_out: left_out_names,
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

/// `None` if the tables are no use and make table.
fn make_and_use(grid: &Grid, make: Labelled) -> Option<(Labelled, Labelled)> {
    // The imbalances are judged by the caller, once it is known that the tables are such a pair.
    let (table, make) = use_table(grid, make, &TableSpec { allow_unbalanced: true, ..TableSpec::default() }).ok()?;
    // Two plain tables of which one lacks a line are no such pair.
    let fact = table.account.first().filter(|_| table.has_outputs && !table.primary_inputs.is_empty())?;
    tracing::info!("the inputs are a use table, and {fact}");
    let made = Labelled { imbalances: Vec::new(), ..make.transposed() };
    let (header_line, imbalances) = (table.lines[0], table.imbalances);
    let used =
        Labelled { path: table.path, values: table.flows, lines: table.lines, header_line, imbalances, ..made.clone() };
    Some((used, made))
}

/// The commodities, such as scrap, that neither share an industry's label nor are its largest output.
fn by_products(made: &Labelled) -> Vec<usize> {
    let largest = |industry: usize| {
        (0..made.rows.len()).max_by(|&a, &b| made.values[a][industry].total_cmp(&made.values[b][industry]))
    };
    let principal = Vec::from_iter((0..made.columns.len()).filter_map(largest));
    let owners = counterparts(&made.rows, &made.columns);
    let ownerless = Vec::from_iter((0..owners.len()).filter(|&good| owners[good].is_none()));
    // Where few labels are shared, commodities and industries are classified differently.
    let labels_tell = 2 * ownerless.len() < owners.len();
    ownerless.into_iter().filter(|good| labels_tell && !principal.contains(good)).collect()
}

/// Published tables book a sale, of scrap for instance, as a negative input. It is an output here, and a negative
/// output is an input.
fn move_negatives(used: &mut Labelled, made: &mut Labelled) {
    for (input, output) in used.values.iter_mut().flatten().zip(made.values.iter_mut().flatten()) {
        (*input, *output) = (input.max(0.0) - output.min(0.0), output.max(0.0) - input.min(0.0));
    }
}

fn refuse_negatives(table: &Labelled) -> Result<(), InputError> {
    let cells = (0..table.rows.len()).flat_map(|good| (0..table.columns.len()).map(move |activity| (good, activity)));
    let negative: Vec<_> = cells.filter(|&(good, activity)| table.values[good][activity] < 0.0).collect();
    let Some(&(first, _)) = negative.first() else { return Ok(()) };
    let name =
        |&(good, activity): &(usize, usize)| format!("{} in {}", table.rows[good].name, table.columns[activity].name);
    Err(table.error_in_row(first, format!("these figures are negative: {}", list(negative.iter().map(name)))))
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
