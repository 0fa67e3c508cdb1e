//! The products with their sectors, the primary factors, and the policy figures of both.

use std::collections::BTreeMap;

use counterplan_model::formats::table::{Row, Table};
use counterplan_model::{CENTRE, InputError};

use super::figures::{Figure, Tables, named_rows};

const FOREIGN_EXCHANGE: &str = "foreign_exchange";

pub(super) struct Product {
    pub name: String,
    pub sector: usize,
    pub consumption: Figure,
    pub supply_bound: Option<Figure>,
    /// Its amount in one unit of extra consumption.
    pub pattern: Option<f64>,
}

pub(super) struct Factor {
    pub name: String,
    pub available: Figure,
}

/// Anything that an activity can use or yield.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Item {
    Product(usize),
    Factor(usize),
    ForeignExchange,
}

#[derive(Default)]
pub(super) struct Goods {
    pub sectors: Vec<String>,
    pub products: Vec<Product>,
    pub factors: Vec<Factor>,
    items: BTreeMap<String, Item>,
}

impl Goods {
    pub fn read(tables: &Tables) -> Result<Self, InputError> {
        let mut goods = Self::default();
        goods.items.insert(FOREIGN_EXCHANGE.to_owned(), Item::ForeignExchange);
        goods.read_products(&tables.required("products.csv", "product")?)?;

        let table = tables.required("factors.csv", "factor")?;
        for (row, name, available) in tables.by_period(&table, "factor")? {
            if available.any(|amount| amount < 0.0) {
                return Err(table.error(row, format!("there cannot be less than none of `{name}`")));
            }
            goods.declare(&table, row, name, Item::Factor(goods.factors.len()))?;
            goods.factors.push(Factor { name: name.to_owned(), available });
        }
        let table = tables.required("consumption.csv", "product")?;
        for (row, name, consumption) in tables.by_period(&table, "product")? {
            let product = goods.product(&table, row, name)?;
            goods.products[product].consumption = consumption;
        }
        if let Some(table) = tables.optional("supply_bounds.csv", "product")? {
            for (row, name, bound) in tables.by_period(&table, "product")? {
                let product = goods.product(&table, row, name)?;
                if let Some(period) = tables.first_above(&goods.products[product].consumption, &bound) {
                    let cause = format!("the supply bound of `{name}` in {period} is below its consumption");
                    return Err(table.error(row, cause));
                }
                goods.products[product].supply_bound = Some(bound);
            }
        }
        Ok(goods)
    }

    fn read_products(&mut self, table: &Table) -> Result<(), InputError> {
        table.allow_columns(&["product", "sector", "pattern"], |_| false)?;
        let mut sectors = BTreeMap::new();
        for (row, name) in named_rows(table, "product")? {
            let sector =
                table.find("sector").map(|column| row.name(column)).filter(|sector| !sector.is_empty()).unwrap_or(name);
            if sector == CENTRE {
                return Err(table.error(row, format!("no sector may be called `{CENTRE}`")));
            }
            let sector = *sectors.entry(sector).or_insert_with(|| {
                self.sectors.push(sector.to_owned());
                self.sectors.len() - 1
            });
            let pattern = table.find("pattern").map_or(Ok(None), |column| table.number(row, column))?;
            if pattern.is_some_and(|amount| amount < 0.0) {
                return Err(table.error(row, "the pattern of consumption cannot be negative"));
            }
            self.declare(table, row, name, Item::Product(self.products.len()))?;
            let consumption = Figure::Constant(0.0);
            self.products.push(Product { name: name.to_owned(), sector, consumption, supply_bound: None, pattern });
        }
        if self.products.is_empty() { Err(table.error(&table.header, "there is no product")) } else { Ok(()) }
    }

    fn declare(&mut self, table: &Table, row: &Row, name: &str, item: Item) -> Result<(), InputError> {
        match self.items.insert(name.to_owned(), item) {
            Some(_) => Err(table.error(row, format!("the name `{name}` is taken by a product or by foreign exchange"))),
            None => Ok(()),
        }
    }

    pub fn item(&self, table: &Table, row: &Row, name: &str) -> Result<Item, InputError> {
        let unknown = || table.error(row, format!("`{name}` is no product, no factor, and not `{FOREIGN_EXCHANGE}`"));
        self.items.get(name).copied().ok_or_else(|| unknown().suggest(name, self.items.keys().map(String::as_str)))
    }

    pub fn product(&self, table: &Table, row: &Row, name: &str) -> Result<usize, InputError> {
        let names = self.products.iter().map(|product| product.name.as_str());
        match self.items.get(name) {
            Some(&Item::Product(product)) => Ok(product),
            _ => Err(table.error(row, format!("products.csv has no `{name}`")).suggest(name, names)),
        }
    }
}
