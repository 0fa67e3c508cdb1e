//! The five kinds of activity, and what a unit of each uses.

use std::collections::BTreeMap;
use std::ops::Range;

use counterplan_model::InputError;
use counterplan_model::formats::table::{Row, Table, same_title};
use counterplan_model::wording::list;

use super::figures::{Figure, Tables, named_rows};
use super::goods::{Goods, Item};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Reproductive,
    Investment,
    Export,
    BoundedImport,
    UnboundedImport,
}

const KINDS: [(&str, Kind); 5] = [
    ("reproductive", Kind::Reproductive),
    ("investment", Kind::Investment),
    ("export", Kind::Export),
    ("bounded-import", Kind::BoundedImport),
    ("unbounded-import", Kind::UnboundedImport),
];

/// The columns that only some kinds have.
const BY_KIND: [&str; 7] = ["price", "limit", "lag", "ramp", "capital_ratio", "size", "fixed_cost"];

pub(super) struct Activity {
    pub name: String,
    pub kind: Kind,
    pub product: usize,
    /// Foreign exchange for a unit that is traded; zero for production.
    pub price: Figure,
    /// On the level in each period; for an investment, on the capacity started in it.
    pub limit: Option<Figure>,
    pub floor: Option<Figure>,
    /// For a unit of output.
    pub inputs: Vec<(Item, Figure)>,
    /// The periods between an investment's start and its first output.
    pub lag: usize,
    /// The shares of capacity that it yields while it is turned up.
    pub ramp: Vec<f64>,
    /// For a unit of capacity, over all periods of building, before the capital ratio.
    pub construction: Vec<(Item, Figure)>,
    pub capital_ratio: f64,
    /// The capacity of one plant, if only whole ones can be built.
    pub size: Option<Figure>,
    /// The capital that it takes to begin any capacity in a period.
    pub fixed_cost: Option<Figure>,
    /// Whether it may be begun too late to reach full output within the plan.
    outlasts_plan: bool,
    line: usize,
}

impl Activity {
    fn error(&self, table: &Table, cause: String) -> InputError {
        InputError::new(table.path(), cause).at_line(self.line)
    }

    /// The periods that have a variable.
    pub fn variables(&self, periods: usize) -> Range<usize> {
        0..if self.outlasts_plan { periods } else { periods.saturating_sub(self.lag + self.ramp.len()) }
    }

    /// The periods of the plan in which an investment that is begun at `start` is built, and what it takes of this
    /// `capital` in each.
    pub fn building(&self, start: usize, periods: usize, capital: f64) -> (Range<usize>, f64) {
        (start..periods.min(start + self.lag.max(1)), capital / self.lag.max(1) as f64)
    }

    /// How hard the variable of period `start` operates in `period`.
    pub fn operation(&self, start: usize, period: usize) -> f64 {
        match period.checked_sub(start + self.lag) {
            Some(age) if self.kind == Kind::Investment => self.ramp.get(age).copied().unwrap_or(1.0),
            Some(0) => 1.0,
            _ => 0.0,
        }
    }
}

pub(super) fn read(tables: &Tables, goods: &Goods, has_terminal: bool) -> Result<Vec<Activity>, InputError> {
    let table = tables.required("activities.csv", "activity")?;
    let titles = [&["activity", "kind", "product", "floor"][..], &BY_KIND].concat();
    table.allow_columns(&titles, |cell| tables.is_series(cell))?;
    let rows = named_rows(&table, "activity")?.into_iter();
    let mut activities =
        rows.map(|(row, name)| read_activity(tables, goods, &table, row, name)).collect::<Result<Vec<_>, _>>()?;
    activities.iter_mut().for_each(|activity| activity.outlasts_plan = has_terminal);
    check_trade_prices(&table, tables, goods, &activities)?;

    let produces = |kind| matches!(kind, Kind::Reproductive | Kind::Investment);
    let inputs = read_recipes(&tables.required("inputs.csv", "item")?, tables, goods, &activities, produces)?;
    activities.iter_mut().zip(inputs).for_each(|(activity, inputs)| activity.inputs = inputs);
    if activities.iter().any(|activity| activity.kind == Kind::Investment) {
        let table = tables.required("construction.csv", "item")?;
        let recipes = read_recipes(&table, tables, goods, &activities, |kind| kind == Kind::Investment)?;
        for (activity, construction) in activities.iter_mut().zip(recipes) {
            if activity.kind != Kind::Investment && !construction.is_empty() {
                return Err(table.error(&table.header, format!("`{}` is not an investment", activity.name)));
            }
            activity.construction = construction;
        }
    }
    check_horizon(&table, tables.periods.len(), &activities)?;
    Ok(activities)
}

/// An investment has no variable in a period that is too late for its full output. A floor that asks for
/// nothing earlier would be lost.
fn check_horizon(table: &Table, periods: usize, activities: &[Activity]) -> Result<(), InputError> {
    let loses_floor = |activity: &&Activity| {
        let first = activity.floor.as_ref().and_then(|floor| (0..periods).find(|&period| floor.at(period) > 0.0));
        first.is_some_and(|first| !activity.variables(periods).contains(&first))
    };
    if let Some(activity) = activities.iter().find(loses_floor) {
        let cause = format!("`{}` has a floor only in periods that are too late for its full output", activity.name);
        return Err(activity.error(table, cause).hint("remove the floor, or add [terminal] to economy.toml"));
    }
    let too_slow = activities.iter().filter(|activity| activity.variables(periods).is_empty());
    let names = list(too_slow.map(|activity| &activity.name));
    if !names.is_empty() {
        let path = table.path().display();
        tracing::warn!("{path}: these cannot reach full output within the plan, and are left out: {names}");
    }
    Ok(())
}

fn read_activity(tables: &Tables, goods: &Goods, table: &Table, row: &Row, name: &str) -> Result<Activity, InputError> {
    let word = row.cell(table.column("kind")?);
    let Some(&(word, kind)) = KINDS.iter().find(|(known, _)| same_title(known, word)) else {
        let hint = format!("the kinds are {}", KINDS.map(|kind| kind.0).join(", "));
        return Err(table.error(row, format!("`{word}` is not a kind of activity")).hint(hint));
    };
    let (needs, takes): (&[&str], &[&str]) = match kind {
        Kind::Reproductive => (&[], &["limit"]),
        Kind::Investment => (&["lag"], &["limit", "ramp", "capital_ratio", "size", "fixed_cost"]),
        Kind::Export => (&["price"], &["limit"]),
        Kind::BoundedImport => (&["price", "limit"], &[]),
        Kind::UnboundedImport => (&["price"], &[]),
    };
    let filled = |title: &str| table.find(title).filter(|&column| !row.cell(column).is_empty());
    for title in BY_KIND {
        let fault = match filled(title) {
            None if needs.contains(&title) => "so it needs a",
            Some(_) if !needs.contains(&title) && !takes.contains(&title) => "which has no",
            _ => continue,
        };
        return Err(table.error(row, format!("`{name}` is of the kind {word}, {fault} {title}")));
    }
    let refusal = |title: &str, fault: &str| table.error(row, format!("the {title} of `{name}` {fault}"));
    let figure = |title| match tables.cell(table, row, filled(title))? {
        Some(figure) if figure.any(|value| value < 0.0) => Err(refusal(title, "is negative")),
        figure => Ok(figure),
    };
    let number = |title, is_valid: fn(f64) -> bool, rule: &str| match filled(title)
        .map_or(Ok(None), |column| table.number(row, column))?
    {
        Some(value) if !is_valid(value) => Err(refusal(title, rule)),
        value => Ok(value),
    };
    let mut ramp = Vec::new();
    if let Some(column) = filled("ramp") {
        for share in row.cell(column).split_whitespace() {
            let share = table.number_in(row, column, share)?.filter(|share| (0.0..=1.0).contains(share));
            ramp.push(share.ok_or_else(|| refusal("ramp", "must be shares from 0 to 1, with spaces between"))?);
        }
    }
    ramp.truncate(ramp.iter().rposition(|&share| share < 1.0).map_or(0, |last| last + 1));
    let (floor, limit) = (figure("floor")?, figure("limit")?);
    if let Some(period) = floor.as_ref().zip(limit.as_ref()).and_then(|(floor, limit)| tables.first_above(floor, limit))
    {
        return Err(refusal("floor", &format!("is above its limit in {period}")));
    }
    let (size, fixed_cost) = (figure("size")?, figure("fixed_cost")?);
    if size.as_ref().is_some_and(|size| size.any(|size| size == 0.0)) {
        return Err(refusal("size", "is zero").hint("leave it empty if any amount can be built"));
    }
    if fixed_cost.is_some() && limit.as_ref().is_none_or(|limit| limit.any(f64::is_infinite)) {
        return Err(table.error(row, format!("`{name}` has a fixed_cost, so it needs a limit")));
    }
    let is_lag = |lag: f64| (0.0..1e6).contains(&lag) && lag.fract() == 0.0;
    Ok(Activity {
        size,
        fixed_cost,
        name: name.to_owned(),
        kind,
        product: goods.product(table, row, row.name(table.column("product")?))?,
        price: figure("price")?.unwrap_or(Figure::Constant(0.0)),
        limit,
        floor,
        outlasts_plan: false,
        inputs: Vec::new(),
        lag: number("lag", is_lag, "must be a whole number of periods")?.unwrap_or(0.0) as usize,
        ramp,
        construction: Vec::new(),
        capital_ratio: number("capital_ratio", |ratio| ratio >= 0.0, "must be zero or more")?.unwrap_or(1.0),
        line: row.line,
    })
}

/// Condition (2.9): no product can be exported for more than it can be imported.
fn check_trade_prices(table: &Table, tables: &Tables, goods: &Goods, all: &[Activity]) -> Result<(), InputError> {
    let mut imports = vec![Vec::new(); goods.products.len()];
    let is_import = |activity: &&Activity| matches!(activity.kind, Kind::BoundedImport | Kind::UnboundedImport);
    all.iter().filter(is_import).for_each(|import| imports[import.product].push(import));
    for export in all.iter().filter(|activity| activity.kind == Kind::Export) {
        for (period, label) in tables.periods.iter().enumerate() {
            let earned = export.price.at(period);
            if let Some(import) = imports[export.product].iter().find(|import| import.price.at(period) < earned) {
                let (product, paid) = (&goods.products[export.product].name, import.price.at(period));
                let cause = format!(
                    "condition (2.9) fails for `{product}` in {label}: `{}` earns {earned}, but `{}` on line {} costs only {paid}",
                    export.name, import.name, import.line
                );
                let hint = "the plan would import only to export; lower the export price or raise the import price";
                return Err(export.error(table, cause).hint(hint));
            }
        }
    }
    Ok(())
}

/// A table with a row for each item and a column for each activity, by activity.
fn read_recipes(
    table: &Table,
    tables: &Tables,
    goods: &Goods,
    activities: &[Activity],
    needs_column: fn(Kind) -> bool,
) -> Result<Vec<Vec<(Item, Figure)>>, InputError> {
    let positions: BTreeMap<&str, usize> = activities.iter().map(|activity| activity.name.as_str()).zip(0..).collect();
    let key = table.column("item")?;
    let mut columns = vec![None; activities.len()];
    for (column, title) in table.titles().filter(|&(column, _)| column != key) {
        let in_another_case = || {
            let mut alike = positions.iter().filter(|(name, _)| same_title(name, title));
            alike.next().filter(|_| alike.next().is_none()).map(|(_, activity)| activity)
        };
        match positions.get(title).or_else(in_another_case) {
            Some(&activity) if columns[activity].replace(column).is_some() => {
                return Err(table.error(&table.header, format!("`{title}` has two columns")));
            }
            Some(_) => {}
            None => table.allow_remarks(column, positions.keys().copied(), |cell| tables.is_series(cell))?,
        }
    }
    if let Some(at) = (0..activities.len()).find(|&at| needs_column(activities[at].kind) && columns[at].is_none()) {
        let cause = format!("there is no column for `{}`", activities[at].name);
        return Err(table.error(&table.header, cause).hint("if it really uses nothing, give it an empty column"));
    }
    let mut recipes = vec![Vec::new(); activities.len()];
    for (row, name) in named_rows(table, "item")? {
        let item = goods.item(table, row, name)?;
        for (recipe, &column) in recipes.iter_mut().zip(&columns) {
            let amount = tables.cell(table, row, column)?.filter(|amount| !matches!(amount, Figure::Constant(0.0)));
            recipe.extend(amount.map(|amount| (item, amount)));
        }
    }
    Ok(recipes)
}
