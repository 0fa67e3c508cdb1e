//! Tables in, models out: the national economy, Leontief's inverse, the plan-frame, growth, and stages.
#![cfg_attr(
    not(feature = "solving"),
    allow(dead_code, unused_imports, reason = "the tools that use them are left out")
)]

#[cfg(feature = "solving")]
mod dense;
#[cfg(feature = "solving")]
pub mod double_gradient;
#[cfg(feature = "solving")]
pub mod frame;
#[cfg(feature = "solving")]
pub mod growth;
pub mod import;
#[cfg(feature = "solving")]
pub mod leontief;
mod national;
#[cfg(feature = "solving")]
pub mod stages;

pub use counterplan_tables as tables;
pub use national::Economy;
