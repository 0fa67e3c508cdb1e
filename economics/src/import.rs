//! An input-output table as the files of a national economy, with every figure marked that the table does not give.

use std::collections::HashSet;

use counterplan_model::InputError;
use counterplan_model::findings::{Attachment, Findings, Sheet};
use counterplan_model::formats::Exact;
use counterplan_model::formats::table::guarded;
use counterplan_model::wording::{count, printable};

use crate::tables::{IoTable, Role};

const GROWTH: f64 = 0.02;
const DISCOUNT_RATE: f64 = 0.05;
const SPARE_CAPACITY: f64 = 0.05;
const SPARE_LABOUR: f64 = 0.03;
const CAPITAL_RATIO: f64 = 1.5;
const LAG: f64 = 1.0;
/// New capacity in a period, and room for more trade, as shares of the table's output and trade.
const EXPANSION: f64 = 0.1;
const MORE_TRADE: f64 = 0.25;
const EXPORT_PRICE: f64 = 1.0;
const IMPORT_PRICE: f64 = 1.05;
const LAST_RESORT_PRICE: f64 = 3.0;
const LABOUR: &str = "manpower";
const FOREIGN_EXCHANGE: &str = "foreign_exchange";
const LONGEST_NAME: usize = 40;

struct Importer<'a> {
    table: &'a IoTable,
    periods: usize,
    products: Vec<String>,
    /// The sectors that have output.
    producers: Vec<usize>,
    exports: Vec<f64>,
    /// Those that compete with the sector's product.
    imports: Vec<f64>,
}

pub fn economy(table: &IoTable, periods: usize) -> Result<Findings, InputError> {
    if !table.has_outputs {
        return Err(table
            .error("a plan needs each sector's output, and the table has only coefficients")
            .hint("add a row `output`"));
    }
    let trade =
        |role, sign: f64| table.sum_of(&table.final_uses, role).iter().map(|value| (sign * value).max(0.0)).collect();
    let importer = Importer {
        table,
        periods,
        products: product_names(table),
        producers: (0..table.output.len()).filter(|&sector| table.output[sector] > 0.0).collect(),
        exports: trade(Role::Exports, 1.0),
        imports: trade(Role::Imports, -1.0),
    };
    let mut findings = Findings::default();
    findings.set("sectors", &importer.products);
    findings.set("periods", periods);
    let assumptions = [
        ("growth of final use and of manpower", GROWTH),
        ("discount rate", DISCOUNT_RATE),
        ("spare capacity", SPARE_CAPACITY),
        ("spare manpower", SPARE_LABOUR),
        ("capital for a unit of output", CAPITAL_RATIO),
        ("lag of an investment", LAG),
        ("most new capacity in a period, as a share", EXPANSION),
        ("room for more trade, as a share", MORE_TRADE),
        ("export price", EXPORT_PRICE),
        ("import price", IMPORT_PRICE),
        ("price of an import of last resort", LAST_RESORT_PRICE),
    ];
    findings
        .set("assumptions", serde_json::Map::from_iter(assumptions.map(|(name, value)| (name.into(), value.into()))));
    let title = "The table does not give these figures. Each is marked ASSUMPTION where it stands";
    let sheet = Sheet::new("assumptions", title, "assumption", assumptions.map(|assumption| assumption.0));
    findings.sheets.push(sheet.with("value", assumptions.map(|assumption| assumption.1)));
    findings.headlines.push(format!(
        "An economy of {} over {}",
        count(importer.products.len(), "sector"),
        count(periods, "period")
    ));
    let files = [
        ("economy.toml", importer.settings()),
        ("products.csv", importer.product_list()),
        ("consumption.csv", importer.consumption()),
        ("factors.csv", importer.factors()),
        ("activities.csv", importer.activities()),
        ("inputs.csv", importer.inputs()),
        ("construction.csv", importer.construction()),
    ];
    findings.attachments.extend(files.map(|(name, text)| (name, Attachment::Text(text))));
    Ok(findings)
}

/// Short and distinct, and fit for an MPS file.
fn product_names(table: &IoTable) -> Vec<String> {
    let mut taken: HashSet<String> = [LABOUR, FOREIGN_EXCHANGE, "centre"].map(String::from).into();
    let name = |label: &str| {
        let words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let stem: String = words.collect::<Vec<_>>().join("_").chars().take(LONGEST_NAME).collect();
        let stem = if stem.is_empty() { "sector" } else { stem.trim_end_matches('_') };
        let mut tries = (1..).map(|number| if number == 1 { stem.to_owned() } else { format!("{stem}_{number}") });
        tries.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
    };
    table.names().map(name).collect()
}

fn csv_text(remark: &str, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = csv::Writer::from_writer(format!("# {remark}\n").into_bytes());
    rows.into_iter().try_for_each(|row| table.write_record(row)).expect("the rows are equally long");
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
        format!(
            "# Made from {source}. The tables lie beside this file.\nformat = 1\nperiods = {}\n\n[objective]\n\
             aim = \"foreign-exchange\"  # ASSUMPTION\ndiscount_rate = {DISCOUNT_RATE}  # ASSUMPTION\n",
            self.periods
        )
    }

    fn product_list(&self) -> String {
        let rows =
            self.products.iter().zip(self.table.names()).map(|(product, label)| line(product, [guarded(label).into()]));
        csv_text("The note is the table's own label.", [line("product", ["note".into()])].into_iter().chain(rows))
    }

    fn growing(&self, key: &str, remark: &str, bases: impl Iterator<Item = (String, f64)>) -> String {
        let header = line(key, (1..=self.periods).map(|period| period.to_string()));
        let amount =
            |base: f64, period| if base == 0.0 { "0".into() } else { cell(base * (1.0 + GROWTH).powi(period)) };
        let rows = bases.map(|(name, base)| line(&name, (0..self.periods as i32).map(|period| amount(base, period))));
        csv_text(remark, [header].into_iter().chain(rows))
    }

    /// What the table's output and imports leave after the other sectors and exports.
    fn home_use(&self, sector: usize) -> f64 {
        let table = self.table;
        table.output[sector] + self.imports[sector] - self.exports[sector] - table.flows[sector].iter().sum::<f64>()
    }

    fn consumption(&self) -> String {
        let remark = format!("Period 1 is the table's final use at home. ASSUMPTION: it grows by {GROWTH} a period.");
        self.growing(
            "product",
            &remark,
            self.products.iter().cloned().zip((0..self.products.len()).map(|at| self.home_use(at))),
        )
    }

    /// By sector, and what stands for it.
    fn labour(&self) -> (Vec<f64>, &'static str) {
        let table = self.table;
        let rows = [
            (&table.employment, "the table's employment"),
            (&table.income, "the table's wages (ASSUMPTION)"),
            (&table.value_added, "the table's value added (ASSUMPTION)"),
        ];
        let found = rows.into_iter().find_map(|(row, what)| Some((row.as_ref()?.values.clone(), what)));
        let (labour, what) = found.unwrap_or_else(|| (table.output.clone(), "output (ASSUMPTION)"));
        (labour.iter().map(|value| value.max(0.0)).collect(), what)
    }

    fn factors(&self) -> String {
        let (labour, what) = self.labour();
        let remark = format!(
            "Manpower is measured by {what}. ASSUMPTION: {SPARE_LABOUR} of it is spare; it grows by {GROWTH} a period."
        );
        self.growing(
            "factor",
            &remark,
            [(LABOUR.to_owned(), labour.iter().sum::<f64>() * (1.0 + SPARE_LABOUR))].into_iter(),
        )
    }

    fn activities(&self) -> String {
        let mut rows = vec![
            ["activity", "kind", "product", "price", "limit", "lag", "capital_ratio", "note"]
                .map(String::from)
                .to_vec(),
        ];
        for (at, product) in self.products.iter().enumerate() {
            let mut add = |prefix: &str, kind: &str, figures: [f64; 4], assumed: &str| {
                let cells = [kind.into(), product.clone()].into_iter().chain(figures.map(cell));
                rows.push(line(&format!("{prefix}_{product}"), cells.chain([format!("ASSUMPTION: {assumed}")])));
            };
            let (output, room) = (self.table.output[at], 1.0 + MORE_TRADE);
            if output > 0.0 {
                add(
                    "old",
                    "reproductive",
                    [0.0, output * (1.0 + SPARE_CAPACITY), 0.0, 0.0],
                    "the spare capacity in the limit",
                );
                if self.periods > LAG as usize {
                    add(
                        "new",
                        "investment",
                        [0.0, output * EXPANSION, LAG, CAPITAL_RATIO],
                        "limit; lag; capital ratio",
                    );
                }
            }
            if self.exports[at] > 0.0 {
                add(
                    "export",
                    "export",
                    [EXPORT_PRICE, room * self.exports[at], 0.0, 0.0],
                    "price; the room in the limit",
                );
            }
            if self.imports[at] > 0.0 {
                add(
                    "import",
                    "bounded-import",
                    [IMPORT_PRICE, room * self.imports[at], 0.0, 0.0],
                    "price; the room in the limit",
                );
            }
            add("buy", "unbounded-import", [LAST_RESORT_PRICE, 0.0, 0.0, 0.0], "that it can be bought at this price");
        }
        csv_text("The limits start from the table's output and trade.", rows)
    }

    /// `items` has each item's use by sector. There is a column for each prefix and producer.
    fn recipes(&self, remark: &str, prefixes: &[&str], items: impl Iterator<Item = (String, Vec<f64>)>) -> String {
        let columns = || self.producers.iter().flat_map(|&at| prefixes.iter().map(move |prefix| (prefix, at)));
        let header = line("item", columns().map(|(prefix, at)| format!("{prefix}_{}", self.products[at])));
        let rows = items.map(|(item, uses)| line(&item, columns().map(|(_, at)| cell(uses[at]))));
        csv_text(remark, [header].into_iter().chain(rows))
    }

    fn investments(&self) -> &'static [&'static str] {
        if self.periods > LAG as usize { &["new"] } else { &[] }
    }

    fn inputs(&self) -> String {
        let table = self.table;
        let others =
            [(LABOUR, self.labour().0), (FOREIGN_EXCHANGE, table.sum_of(&table.primary_inputs, Role::Imports))];
        let others = others.map(|(item, uses)| (item.to_owned(), table.per_unit(&uses)));
        let items = self.products.iter().cloned().zip(table.coefficients()).chain(others);
        self.recipes(
            "The table's coefficients. ASSUMPTION: new plant uses what old plant does.",
            &[&["old"], self.investments()].concat(),
            items,
        )
    }

    fn construction(&self) -> String {
        let positive = |values: Vec<f64>| Vec::from_iter(values.into_iter().map(|value| value.max(0.0)));
        let formed = positive(self.table.sum_of(&self.table.final_uses, Role::Investment));
        let (goods, what) = match formed.iter().any(|&value| value > 0.0) {
            true => (formed, "capital formation"),
            false => (self.table.output.clone(), "output"),
        };
        let total: f64 = goods.iter().sum();
        let shares = self.products.iter().zip(goods).filter(|(_, amount)| *amount > 0.0);
        let items = shares.map(|(product, amount)| (product.clone(), vec![amount / total; self.products.len()]));
        self.recipes(
            &format!("ASSUMPTION: every sector builds with products in the shares of the table's {what}."),
            self.investments(),
            items,
        )
    }
}
