//! An input-output table as the files of a national economy, with every figure marked that the table does not give.

mod base_year;

use std::collections::HashSet;

use counterplan_model::InputError;
use counterplan_model::findings::{Attachment, Findings, Sheet};
use counterplan_model::formats::Exact;
use counterplan_model::formats::table::guarded;
use counterplan_model::wording::{count, list, printable};
use counterplan_tables::{IoTable, Margin, Role, Satellite};

use self::base_year::{BaseYear, GROWTH};

const DISCOUNT_RATE: f64 = 0.05;
const SPARE_CAPACITY: f64 = 0.05;
const LAG: f64 = 1.0;
/// Trade may leave the path of steady growth, and investment may exceed it, by the first share in each period, up to the
/// second.
const DRIFT: f64 = 0.05;
const ROOM: f64 = 0.25;
/// In the first period trade has this share of itself, or of the sector's output if that is less. With no room at all,
/// nothing would settle that period's prices.
const FIRST_ROOM: f64 = 1e-3;
const EXPORT_PRICE: f64 = 1.0;
const IMPORT_PRICE: f64 = 1.05;
const LAST_RESORT_PRICE: f64 = 3.0;
const LABOUR: &str = "manpower";
const FOREIGN_EXCHANGE: &str = "foreign_exchange";
const IMPORTED_GOODS: &str = "imported_goods";
const LONGEST_NAME: usize = 40;

struct Importer<'a> {
    table: &'a IoTable,
    base: BaseYear,
    periods: usize,
    products: Vec<String>,
    /// The sectors that have output.
    producers: Vec<usize>,
}

/// A line of `activities.csv`, with those of its series. A figure of zero is left blank.
#[derive(Default)]
struct Activity<'a> {
    name: String,
    kind: &'a str,
    product: &'a str,
    price: f64,
    floor: Option<Vec<String>>,
    limit: Option<Vec<String>>,
    lag: f64,
    capital_ratio: f64,
    assumed: &'a str,
}

impl<'a> Activity<'a> {
    fn new(prefix: &str, kind: &'a str, product: &'a str, assumed: &'a str) -> Self {
        Self { name: format!("{prefix}_{product}"), kind, product, assumed, ..Self::default() }
    }

    fn row(&self) -> Vec<String> {
        let [floor, limit] =
            [&self.floor, &self.limit].map(|end| end.as_ref().map_or(String::new(), |end| end[0].clone()));
        let [price, lag, ratio] = [self.price, self.lag, self.capital_ratio].map(cell);
        let note = format!("ASSUMPTION: {}", self.assumed);
        line(&self.name, [self.kind.into(), self.product.into(), price, floor, limit, lag, ratio, note])
    }
}

pub fn economy(table: &IoTable, periods: usize) -> Result<Findings, InputError> {
    if !table.has_outputs {
        let cause = "a plan needs each sector's output, and the table has only coefficients";
        return Err(table.error(cause).hint("add a row `output`"));
    }
    refuse_unknown_lines(table)?;
    table.imported_inputs().map(Satellite::complete).transpose()?;
    let producers = (0..table.output.len()).filter(|&sector| table.output[sector] > 0.0).collect();
    let importer = Importer { table, base: BaseYear::of(table), periods, products: product_names(table), producers };
    let mut findings = Findings::default();
    findings.set("sectors", &importer.products);
    findings.set("periods", periods);
    let assumptions = [
        ("growth of final use and of manpower", GROWTH),
        ("discount rate", DISCOUNT_RATE),
        ("spare capacity", SPARE_CAPACITY),
        ("capital for a unit of output", importer.base.capital_ratio),
        ("lag of an investment", LAG),
        ("most new capacity in a period, as a share", GROWTH * (1.0 + ROOM)),
        ("room for more trade, as a share", ROOM),
        ("how fast that room opens, in a period", DRIFT),
        ("export price", EXPORT_PRICE),
        ("import price", IMPORT_PRICE),
        ("price of an import of last resort", LAST_RESORT_PRICE),
    ];
    findings.set("assumptions", serde_json::Value::from_iter(assumptions));
    let title = "The table does not give these figures. Each is marked ASSUMPTION where it stands";
    let sheet = Sheet::new("assumptions", title, "assumption", assumptions.map(|assumption| assumption.0));
    findings.sheets.push(sheet.with("value", assumptions.map(|assumption| assumption.1)));
    let sectors = count(importer.products.len(), "sector");
    findings.headlines.push(format!("An economy of {sectors} over {}", count(periods, "period")));
    let (activities, series) = importer.activities();
    let files = [
        ("economy.toml", importer.settings()),
        ("products.csv", importer.product_list()),
        ("consumption.csv", importer.consumption()),
        ("factors.csv", importer.factors()),
        ("activities.csv", activities),
        ("series.csv", series),
        ("inputs.csv", importer.inputs()),
        ("construction.csv", importer.construction()),
    ];
    findings.attachments.extend(files.map(|(name, text)| (name, Attachment::Text(text))));
    Ok(findings)
}

/// Trade and investment are known only by their labels. A line that may be one of them would pass for consumption,
/// or for value added.
fn refuse_unknown_lines(table: &IoTable) -> Result<(), InputError> {
    let lacks = |role| table.final_uses.iter().chain(&table.primary_inputs).all(|line| line.role != role);
    let wanted = [(Role::Exports, "exports"), (Role::Imports, "imports"), (Role::Investment, "investment")];
    let missing = list(wanted.iter().filter(|(role, _)| lacks(*role)).map(|wanted| wanted.1));
    // A single column is all of final demand.
    let uses = table.final_uses.iter().filter(|_| table.final_uses.len() > 1);
    let costs = table.primary_inputs.iter().filter(|_| lacks(Role::Imports));
    let is_unknown = |line: &&Margin| line.role == Role::Unknown;
    let unknown = list(uses.chain(costs).filter(is_unknown).map(|line| &line.label.name));
    if missing.is_empty() || unknown.is_empty() {
        return Ok(());
    }
    Err(table
        .error(format!("no label names {missing}, and it is not known what these lines are: {unknown}"))
        .hint("say so with --role LINE=ROLE; the roles final-use and value-added are for lines that are none of those"))
}

/// Short and distinct, and fit for an MPS file.
fn product_names(table: &IoTable) -> Vec<String> {
    let mut taken: HashSet<String> = [LABOUR, FOREIGN_EXCHANGE, IMPORTED_GOODS, "centre"].map(String::from).into();
    let name = |label: &str| {
        let words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let stem: String = words.collect::<Vec<_>>().join("_").chars().take(LONGEST_NAME).collect();
        let stem = if stem.is_empty() { "sector" } else { stem.trim_end_matches('_') };
        let mut tries = (1..).map(|number| if number == 1 { stem.to_owned() } else { format!("{stem}_{number}") });
        tries.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
    };
    table.names().map(name).collect()
}

fn csv_text(remark: &str, header: Vec<String>, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = csv::Writer::from_writer(format!("# {remark}\n").into_bytes());
    [header].into_iter().chain(rows).try_for_each(|row| table.write_record(row)).expect("the rows are equally long");
    String::from_utf8(table.into_inner().expect("memory takes it all")).expect("every cell is text")
}

/// To ten digits, so that it can be read and edited.
fn cell(value: f64) -> String {
    if value == 0.0 { String::new() } else { Exact(format!("{value:.9e}").parse().unwrap_or(value)).to_string() }
}

fn line(name: &str, rest: impl IntoIterator<Item = String>) -> Vec<String> {
    [name.to_owned()].into_iter().chain(rest).collect()
}

impl Importer<'_> {
    fn settings(&self) -> String {
        let source = printable(&self.table.path.file_name().unwrap_or_default().to_string_lossy());
        let periods = self.periods;
        let general = toml::toml! { format = 2 periods = periods positive_prices = true };
        let objective = toml::toml! { [objective] aim = "foreign-exchange" discount_rate = DISCOUNT_RATE };
        let terminal = toml::toml! { [terminal] growth = GROWTH };
        format!(
            "# Made from {source}. The tables lie beside this file.\n{general}\n\
             # ASSUMPTION: the aim and the discount rate.\n{objective}\n# ASSUMPTION: the growth rate.\n{terminal}"
        )
    }

    fn product_list(&self) -> String {
        let rows =
            self.products.iter().zip(self.table.names()).map(|(product, label)| line(product, [guarded(label).into()]));
        let imported =
            self.base.imported_goods.iter().map(|_| line(IMPORTED_GOODS, ["the table's row of imports".into()]));
        csv_text("The note is the table's own label.", line("product", ["note".into()]), rows.chain(imported))
    }

    fn by_period(&self, key: &str, remark: &str, rows: impl IntoIterator<Item = Vec<String>>) -> String {
        csv_text(remark, line(key, (1..=self.periods).map(|period| period.to_string())), rows)
    }

    /// `amount` is by period, from 0.
    fn series(&self, name: &str, amount: impl Fn(i32) -> f64) -> Vec<String> {
        let amounts = (0..self.periods as i32).map(amount);
        line(name, amounts.map(|amount| if amount == 0.0 { "0".into() } else { cell(amount) }))
    }

    fn growing(&self, name: &str, base: f64) -> Vec<String> {
        self.series(name, |period| base * (1.0 + GROWTH).powi(period))
    }

    /// It leaves steady growth in the `direction` 1 or -1, at first by the share `room`.
    fn straying(&self, name: &str, base: f64, direction: f64, room: f64) -> Vec<String> {
        let room = |period: i32| (DRIFT * f64::from(period)).clamp(room, ROOM);
        self.series(name, |period| base * (1.0 + GROWTH).powi(period) * (1.0 + direction * room(period)))
    }

    fn consumption(&self) -> String {
        let remark = format!(
            "Period 1 is the table's final use at home, less investment. ASSUMPTION: it grows by {GROWTH} a period."
        );
        let rows =
            self.products.iter().zip(&self.base.consumption).map(|(product, &amount)| self.growing(product, amount));
        let imported = self.base.imported_goods.iter().map(|&(_, amount)| self.growing(IMPORTED_GOODS, amount));
        self.by_period("product", &remark, rows.chain(imported))
    }

    /// By sector, and what stands for it.
    fn labour(&self) -> (Vec<f64>, &'static str) {
        let table = self.table;
        let rows = [
            (&table.employment, "the table's employment"),
            (&table.income, "the table's wages (ASSUMPTION)"),
            (&table.value_added, "the table's value added (ASSUMPTION)"),
        ];
        let found = rows.into_iter().find_map(|(row, what)| Some((row.clone()?, what)));
        let (labour, what) = found.unwrap_or_else(|| (table.output.clone(), "output (ASSUMPTION)"));
        (labour.iter().map(|value| value.max(0.0)).collect(), what)
    }

    fn factors(&self) -> String {
        let (labour, what) = self.labour();
        let remark =
            format!("Manpower is measured by {what}. ASSUMPTION: none is spare; it grows by {GROWTH} a period.");
        self.by_period("factor", &remark, [self.growing(LABOUR, labour.iter().sum())])
    }

    /// With the series of their floors and limits. In the first period those leave little but the table's own figures.
    fn activities(&self) -> (String, String) {
        let mut all = Vec::from_iter((0..self.products.len()).flat_map(|at| self.activities_of(at)));
        let import = || Activity::new("import", "unbounded-import", IMPORTED_GOODS, "price");
        all.extend(self.base.imported_goods.iter().map(|_| Activity { price: EXPORT_PRICE, ..import() }));
        let header = ["kind", "product", "price", "floor", "limit", "lag", "capital_ratio", "note"].map(String::from);
        let rows = all.iter().map(Activity::row);
        let activities = csv_text("The floors and the limits are in series.csv.", line("activity", header), rows);
        let series = all.into_iter().flat_map(|activity| [activity.floor, activity.limit]).flatten();
        let remark =
            "Period 1 has the table's investment and trade. ASSUMPTION: the room around them, and later periods.";
        (activities, self.by_period("series", remark, series))
    }

    fn activities_of(&self, at: usize) -> Vec<Activity<'_>> {
        let (product, output) = (&self.products[at], self.table.output[at]);
        let mut all = Vec::new();
        if output > 0.0 {
            let limit = Some(self.series(&format!("most_old_{product}"), |_| output * (1.0 + SPARE_CAPACITY)));
            all.push(Activity { limit, ..Activity::new("old", "reproductive", product, "spare capacity") });
            all.push(Activity {
                floor: Some(self.growing(&format!("least_new_{product}"), GROWTH * output)),
                limit: Some(self.straying(&format!("most_new_{product}"), GROWTH * output, 1.0, 0.0)),
                lag: LAG,
                capital_ratio: self.base.capital_ratio,
                ..Activity::new("new", "investment", product, "floor; limit; lag; capital ratio")
            });
        }
        let trade = [
            ("export", "export", self.base.exports[at], EXPORT_PRICE),
            ("import", "bounded-import", self.base.imports[at], IMPORT_PRICE),
        ];
        for (prefix, kind, base, price) in trade.into_iter().filter(|trade| trade.2 > 0.0) {
            let [floor, limit] = [("least", -1.0), ("most", 1.0)].map(|(end, direction)| {
                let room = FIRST_ROOM * (output / base).min(1.0);
                Some(self.straying(&format!("{end}_{prefix}_{product}"), base, direction, room))
            });
            all.push(Activity { price, floor, limit, ..Activity::new(prefix, kind, product, "price; room") });
        }
        let last_resort = Activity::new("buy", "unbounded-import", product, "that it can be bought at this price");
        all.push(Activity { price: LAST_RESORT_PRICE, ..last_resort });
        all
    }

    /// `items` has each item's use by sector. There is a column for each prefix and producer.
    fn recipes(&self, remark: &str, prefixes: &[&str], items: impl Iterator<Item = (String, Vec<f64>)>) -> String {
        let columns = || self.producers.iter().flat_map(|&at| prefixes.iter().map(move |prefix| (prefix, at)));
        let header = line("item", columns().map(|(prefix, at)| format!("{prefix}_{}", self.products[at])));
        let rows = items.map(|(item, uses)| line(&item, columns().map(|(_, at)| cell(uses[at]))));
        csv_text(remark, header, rows)
    }

    fn inputs(&self) -> String {
        let table = self.table;
        let imported = self.base.imported_goods.iter().map(|(uses, _)| (IMPORTED_GOODS, uses.clone()));
        let others = [(LABOUR, self.labour().0)].into_iter().chain(imported);
        let others = others.map(|(item, uses)| (item.to_owned(), table.per_unit(&uses)));
        let items = self.products.iter().cloned().zip(table.coefficients()).chain(others);
        let remark = "The table's coefficients. ASSUMPTION: new plant uses what old plant does.";
        self.recipes(remark, &["old", "new"], items)
    }

    fn construction(&self) -> String {
        let (shares, source) = &self.base.capital_goods;
        let goods = self.products.iter().zip(shares).filter(|(_, share)| **share > 0.0);
        let items = goods.map(|(product, &share)| (product.clone(), vec![share; self.products.len()]));
        let remark = format!("ASSUMPTION: every sector builds with products in the shares of the table's {source}.");
        self.recipes(&remark, &["new"], items)
    }
}
