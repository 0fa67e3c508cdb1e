//! `inspect`, `check` and `diff`.

use std::path::PathBuf;

use counterplan_engine::model::formats::dec;
use counterplan_engine::model::formats::output::{Inputs, OutputFile};
use counterplan_engine::open::Model;
use counterplan_engine::report::difference::Difference;
use counterplan_engine::report::inspect::Inspection;
use counterplan_engine::report::matrix_picture;

use super::{Exit, SUCCESS, print};
use crate::arguments::{Check, Diff, Inspect};

/// The lines of each table that `diff` shows by default.
const MOVES_SHOWN: usize = 10;
/// The exit code of `check` if all that it could test holds, and a claim is left that it could not test.
const UNCHECKED: u8 = 6;

pub fn inspect(arguments: Inspect) -> Exit {
    let inputs = Inputs::default();
    let claim = |path: PathBuf| OutputFile::claim(&path, &inputs, arguments.overwrite);
    let (dec_file, svg) = (arguments.write_dec.map(claim).transpose()?, arguments.svg.map(claim).transpose()?);
    let model = inputs.during(|| Model::open(&arguments.files.into()))?.divided;
    let inspection = Inspection::of(&model);
    if dec_file.is_some() || svg.is_some() {
        let merged = model.merge();
        dec_file.iter().try_for_each(|file| file.write(|out| dec::write(&merged.lp, &merged.division, out)))?;
        svg.iter().try_for_each(|file| file.write(|out| matrix_picture::write(&merged, out)))?;
    }
    print(&if arguments.json { serde_json::to_string_pretty(&inspection)? + "\n" } else { inspection.to_string() })?;
    Ok(SUCCESS)
}

pub fn check(arguments: Check) -> Exit {
    let model = arguments.files.model.clone();
    let checked =
        counterplan_engine::check(&arguments.files.into(), &arguments.selection.into(), &arguments.result_dir)?;
    for finding in &checked.findings {
        print(&finding.as_ref().map_or_else(|fault| format!("WRONG  {fault}\n"), |fact| format!("ok     {fact}\n")))?;
    }
    if let Some(claim) = &checked.unchecked {
        print(&format!("UNCHECKED  that {claim}; this rests on the run's search, which leaves no evidence\n"))?;
    }
    match checked.findings.into_iter().find_map(Result::err) {
        Some(fault) => {
            anyhow::bail!("{} does not hold for {}: {fault}", arguments.result_dir.display(), model.display())
        }
        None => Ok(if checked.unchecked.is_some() { UNCHECKED } else { SUCCESS }),
    }
}

pub fn diff(Diff { before, after, tolerance, all, json }: Diff) -> Exit {
    let difference = Difference::between(&before, &after, tolerance)?;
    let shown = if all { usize::MAX } else { MOVES_SHOWN };
    print(&if json { serde_json::to_string_pretty(&difference)? + "\n" } else { difference.text(shown) })?;
    Ok(SUCCESS)
}
