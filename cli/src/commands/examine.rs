//! `inspect`, `check` and `diff`.

use std::path::Path;
use std::process::ExitCode;

use counterplan_check::Solved;
use counterplan_report::difference::Difference;
use counterplan_report::inspect::Inspection;
use counterplan_report::matrix_picture;
use counterplan_shared::formats::dec;
use counterplan_shared::formats::model_folder::writable_merge;
use counterplan_shared::formats::output::{refuse_to_replace, write_file};
use counterplan_shared::lp::Lp;
use counterplan_shared::solver::{Change, Simplex, Verdict};

use super::{Exit, print};
use crate::arguments::{Check, Diff, Inspect};
use crate::model::{Model, open_for_check};

/// The lines of each table that `diff` shows by default.
const MOVES_SHOWN: usize = 10;

pub fn inspect(arguments: Inspect) -> Exit {
    let outputs: Vec<&Path> = [&arguments.write_dec, &arguments.svg].into_iter().filter_map(Option::as_deref).collect();
    refuse_to_replace(&outputs, arguments.overwrite)?;
    let model = Model::open(&arguments.files)?.divided;
    let inspection = Inspection::of(&model);
    if !outputs.is_empty() {
        let merged = writable_merge(model);
        arguments
            .write_dec
            .iter()
            .try_for_each(|path| write_file(path, |out| dec::write(&merged.lp, &merged.division, out)))?;
        arguments.svg.iter().try_for_each(|path| write_file(path, |out| matrix_picture::write(&merged, out)))?;
    }
    print(&if arguments.json { serde_json::to_string_pretty(&inspection)? + "\n" } else { inspection.to_string() })?;
    Ok(ExitCode::SUCCESS)
}

pub fn check(arguments: Check) -> Exit {
    let solver = |lp: &Lp| match Simplex::of(lp).and_then(|mut simplex| simplex.solve(Change::Prices)) {
        Ok(Verdict::Optimal { levels, .. }) => Ok(Solved::Optimum(lp.value(&levels))),
        Ok(Verdict::Infeasible) => Ok(Solved::Infeasible),
        Ok(Verdict::Unbounded) => Ok(Solved::Unbounded),
        Err(error) => Err(error.to_string()),
    };
    let subject = open_for_check(&arguments.files, &arguments.selection)?;
    let findings = counterplan_check::check(&subject, &arguments.result_dir, &solver)?;
    for finding in &findings {
        print(&finding.as_ref().map_or_else(|fault| format!("WRONG  {fault}\n"), |fact| format!("ok     {fact}\n")))?;
    }
    match findings.into_iter().find_map(Result::err) {
        Some(fault) => {
            anyhow::bail!(
                "{} does not hold for {}: {fault}",
                arguments.result_dir.display(),
                arguments.files.model.display()
            )
        }
        None => Ok(ExitCode::SUCCESS),
    }
}

pub fn diff(Diff { before, after, tolerance, all, json }: Diff) -> Exit {
    let difference = Difference::between(&before, &after, tolerance)?;
    let shown = if all { usize::MAX } else { MOVES_SHOWN };
    print(&if json { serde_json::to_string_pretty(&difference)? + "\n" } else { difference.text(shown) })?;
    Ok(ExitCode::SUCCESS)
}
