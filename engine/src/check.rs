//! `check`, with the LP solver that a folder without evidence needs.

use std::path::Path;

use counterplan_check::{Checked, Fault};
use counterplan_model::cancel::Cancel;
use counterplan_model::formats::smps::is_smps;
use counterplan_model::lp::Lp;
use counterplan_numerics::simplex::{Change, Simplex};
use counterplan_report::RunRecord;

use crate::{Error, ModelFiles, Selection, open};

pub fn check(files: &ModelFiles, selection: &Selection, result: &Path) -> Result<Checked, Error> {
    let solver = |lp: &Lp| {
        Simplex::of(lp)
            .and_then(|mut simplex| simplex.solve(Change::Prices, &Cancel::NEVER))
            .map_err(|error| Fault(error.to_string()))
    };
    // A result says which sample it is of.
    let recorded = || RunRecord::read(result).ok()?.0.sample.filter(|_| is_smps(&files.model));
    let files = &ModelFiles { sample: files.sample.or_else(recorded), ..files.clone() };
    Ok(counterplan_check::check(&open::for_check(files, selection)?, result, &solver)?)
}
