//! Input-output tables, as statistical offices publish them.
//!
//! A [`Reader`] opens a file as a grid of `cells`. Unless the user has given a `layout`, `detect` proposes one. `read`
//! then applies it, and gives an [`IoTable`] or a [`Matrix`]. All guessing is in `detect`, which `read` does not use.

mod arithmetic;
mod balance;
mod cells;
mod detect;
mod formula;
mod io_table;
mod label;
mod layout;
mod matrix;
mod read;
mod reader;
mod role;
mod side;
mod spec;
#[cfg(test)]
mod tests;

pub use self::arithmetic::{picked, shares, transposed};
pub use self::balance::accept_imbalances;
use self::cells::address::Address;
pub use self::cells::address::Range;
pub use self::cells::grid::{Grid, Place};
use self::formula::{Formula, Operand};
pub use self::io_table::{IoTable, Margin, Satellite};
pub use self::label::{Label, NameError, counterparts};
pub use self::matrix::Matrix;
pub use self::reader::Reader;
pub use self::role::Role;
use self::side::{Line, Side, Term};
pub use self::spec::TableSpec;
