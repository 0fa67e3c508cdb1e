//! Detection: proposes a layout from a table's labels and accounting identities.
//!
//! | step | files |
//! | --- | --- |
//! | the header and the labels | `corner`, `labels`, `vocabulary`, `regions` |
//! | one table of several | `selection`, with `long`, `stacks` and `choice` |
//! | the sectors | `matching`, with `pairing`, `pruning`, `unmatched` and `balance_test` |
//! | what adds up to what | `sums`, `totals`, `margins`, `identities`, `accounts` |
//! | the layout | `table`, with `output`, `factors` and `checks`; `matrix`; `make_use` |

mod accounts;
mod balance_test;
mod block;
mod checks;
pub mod choice;
mod corner;
mod factors;
mod identities;
mod labels;
mod long;
pub mod make_use;
mod margins;
mod matching;
pub mod matrix;
mod output;
mod pairing;
mod pruning;
mod regions;
pub mod selection;
mod stacks;
mod sums;
pub mod table;
mod totals;
mod unmatched;
mod vocabulary;
