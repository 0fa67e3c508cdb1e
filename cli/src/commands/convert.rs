//! `split` and `merge`.

use std::process::ExitCode;

use counterplan_engine::convert;

use super::Exit;
use crate::arguments::{Merge, Split};

pub fn split(Split { files, out, overwrite }: Split) -> Exit {
    convert::split(&files.into(), &out, overwrite)?;
    Ok(ExitCode::SUCCESS)
}

pub fn merge(Merge { files, out, overwrite, selection }: Merge) -> Exit {
    convert::merge(&files.into(), &selection.into(), &out, overwrite)?;
    Ok(ExitCode::SUCCESS)
}
