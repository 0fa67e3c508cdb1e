//! `split` and `merge`.

use counterplan_engine::convert;

use super::{Exit, SUCCESS};
use crate::arguments::{Merge, Split};

pub fn split(Split { files, out, overwrite }: Split) -> Exit {
    convert::split(&files.into(), &out, overwrite)?;
    Ok(SUCCESS)
}

pub fn merge(Merge { files, out, overwrite, selection }: Merge) -> Exit {
    convert::merge(&files.into(), &selection.into(), &out, overwrite)?;
    Ok(SUCCESS)
}
