//! The matrices of inputs and outputs, from two plain tables or from a use and a make table.

use counterplan_model::InputError;
use counterplan_model::wording::list;
use counterplan_tables::{Grid, Label, Matrix, Place, Reader, accept_imbalances, counterparts};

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
    pub fn read(reader: &mut Reader, inputs: &Place, outputs: &Place, choice: &Choice) -> Result<Self, InputError> {
        let (uses, make) = (reader.open("table", inputs)?, reader.open("make", outputs)?);
        let (mut used, mut made) = if reader.has_accounts() {
            make_and_use(reader, &uses, &make)?
        } else {
            let made = reader.matrix_from("make", &make)?;
            let plain = reader.matrix_from("table", &uses).and_then(|used| in_order_of(used, &made));
            plain.or_else(|error| make_and_use(reader, &uses, &make).or(Err(error)))?
        };
        let is_national = reader.has_accounts();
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
        let (left_out, kept): (Vec<_>, Vec<_>) = (0..used.rows.len()).partition(|good| left_out.contains(good));
        let left_out = left_out.iter().map(|&good| used.rows[good].name.clone()).collect();
        if is_national {
            move_negatives(&mut used, &mut made);
        }
        for table in [&mut used, &mut made] {
            *table = table.select(&kept, &Vec::from_iter(0..table.columns.len()));
            refuse_negatives(table)?;
        }
        check_assumptions(&used, &made)?;
        let [goods, activities] =
            [used.rows, used.columns].map(|all| all.into_iter().map(|label| label.name).collect());
        Ok(Self { goods, activities, inputs: used.values, outputs: made.values, left_out })
    }
}

/// Both tables, if they have the same goods and activities.
fn in_order_of(used: Matrix, made: &Matrix) -> Result<(Matrix, Matrix), InputError> {
    let order = |noun: &str, lines: fn(&Matrix) -> &[Label]| {
        for (one, other) in [(&used, made), (made, &used)] {
            let pairs = lines(one).iter().zip(counterparts(lines(one), lines(other)));
            let missing = list(pairs.filter(|(_, found)| found.is_none()).map(|(label, _)| &label.name));
            if !missing.is_empty() {
                return Err(other.error(format!("these {noun} of {} are missing: {missing}", one.path.display())));
            }
        }
        Ok(Vec::from_iter(counterparts(lines(&used), lines(made)).into_iter().flatten()))
    };
    let (rows, columns) = (order("goods", |table| &table.rows)?, order("activities", |table| &table.columns)?);
    let ordered = Matrix { rows: used.rows.clone(), columns: used.columns.clone(), ..made.select(&rows, &columns) };
    Ok((used, ordered))
}

/// Fails if the tables are no use and make table.
fn make_and_use(reader: &mut Reader, uses: &Grid, make: &Grid) -> Result<(Matrix, Matrix), InputError> {
    let (table, make) = reader.use_and_make(uses, make)?;
    // Two plain tables of which one lacks a line are no such pair.
    if !table.has_outputs || table.primary_inputs.is_empty() {
        return Err(table.error("a use table needs an output and primary inputs"));
    }
    tracing::info!("the inputs are a use table, and {}", table.notes[0]);
    let made = Matrix { imbalances: Vec::new(), ..make.transposed() };
    let (header_line, imbalances) = (table.lines[0], table.imbalances);
    let used =
        Matrix { path: table.path, values: table.flows, lines: table.lines, header_line, imbalances, ..made.clone() };
    Ok((used, made))
}

/// The commodities, such as scrap, that neither share an industry's label nor are its largest output.
fn by_products(made: &Matrix) -> Vec<usize> {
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
fn move_negatives(used: &mut Matrix, made: &mut Matrix) {
    for (input, output) in used.values.iter_mut().flatten().zip(made.values.iter_mut().flatten()) {
        (*input, *output) = (input.max(0.0) - output.min(0.0), output.max(0.0) - input.min(0.0));
    }
}

fn refuse_negatives(table: &Matrix) -> Result<(), InputError> {
    let cells = (0..table.rows.len()).flat_map(|good| (0..table.columns.len()).map(move |activity| (good, activity)));
    let negative: Vec<_> = cells.filter(|&(good, activity)| table.values[good][activity] < 0.0).collect();
    let Some(&(first, _)) = negative.first() else { return Ok(()) };
    let name =
        |&(good, activity): &(usize, usize)| format!("{} in {}", table.rows[good].name, table.columns[activity].name);
    Err(table.error_in_row(first, format!("these figures are negative: {}", list(negative.iter().map(name)))))
}

/// Those of Kemeny, Morgenstern and Thompson, and of Gale.
fn check_assumptions(used: &Matrix, made: &Matrix) -> Result<(), InputError> {
    let unmade: Vec<usize> =
        (0..made.rows.len()).filter(|&good| made.values[good].iter().all(|&amount| amount == 0.0)).collect();
    if let Some(&first) = unmade.first() {
        let names = list(unmade.iter().map(|&good| &made.rows[good].name));
        let cause = format!("the assumption that every good can be produced fails: no activity makes {names}");
        return Err(made.error_in_row(first, cause).hint("--leave-out takes out a good that is not scarce"));
    }
    let is_free = |&activity: &usize| used.values.iter().all(|good| good[activity] == 0.0);
    let names = list((0..used.columns.len()).filter(is_free).map(|activity| &used.columns[activity].name));
    let cause = format!("the assumption that every activity uses some input fails: nothing goes into {names}");
    if names.is_empty() { Ok(()) } else { Err(used.error(cause)) }
}
