//! `inspect` and `check`.

use std::io::{self, Write};
use std::process::ExitCode;

use counterplan_report::inspect::Inspection;

use super::Exit;
use crate::arguments::{Check, Inspect};
use crate::model::{Model, open_for_check};

pub fn inspect(arguments: Inspect) -> Exit {
    let inspection = Inspection::of(&Model::open(&arguments.files)?.divided);
    print(&if arguments.json { serde_json::to_string_pretty(&inspection)? + "\n" } else { inspection.to_string() })?;
    Ok(ExitCode::SUCCESS)
}

pub fn check(arguments: Check) -> Exit {
    let findings = counterplan_report::check::check(&open_for_check(&arguments.model)?, &arguments.result_dir)?;
    for finding in &findings {
        print(&finding.as_ref().map_or_else(|fault| format!("WRONG  {fault}\n"), |fact| format!("ok     {fact}\n")))?;
    }
    match findings.into_iter().find_map(Result::err) {
        Some(fault) => {
            anyhow::bail!("{} does not hold for {}: {fault}", arguments.result_dir.display(), arguments.model.display())
        }
        None => Ok(ExitCode::SUCCESS),
    }
}

/// A reader that stops early, like `head`, is no failure.
fn print(text: &str) -> io::Result<()> {
    io::stdout()
        .write_all(text.as_bytes())
        .or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}
