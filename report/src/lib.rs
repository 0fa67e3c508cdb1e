//! Views of a model and of a run: the result files, the terminal, the report, the live page and `inspect`.

pub mod comparison;
mod comparison_files;
pub mod difference;
pub mod findings;
mod held_run;
mod history;
pub mod html;
pub mod inspect;
pub mod layout;
pub mod live;
pub mod matrix_picture;
mod parts;
mod ranking;
mod record;
mod results;
mod seats;
mod stored_run;
mod summary;
pub mod tables;
mod terminal;
mod views;

pub use comparison_files::write_totals;
pub use held_run::HeldRun;
pub use history::Recording;
pub use parts::{write_parts, write_plan};
pub use record::{RunRecord, VariantName};
pub use results::write_results;
pub use seats::append_seat;
pub use summary::{headlines, summary};
pub use terminal::RoundTable;
