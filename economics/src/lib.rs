//! Tables in, models out.

mod national;

pub use national::Economy;
