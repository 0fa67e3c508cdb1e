//! `split` and `merge`: from one LP to a file for each owner, and back.

use std::path::Path;

use counterplan_model::formats::model_folder::{self, BRANCHES_FOLDER, CENTRE_FILE, SECTORS_FOLDER, writable_merge};
use counterplan_model::formats::output::{refuse_to_replace, write_file};
use counterplan_model::formats::{dec, mps};
use counterplan_model::lp::Sense;
use counterplan_model::merging::Merged;
use counterplan_model::wording::count;

use crate::open::{self, Model};
use crate::{Error, ModelFiles, Selection};

pub fn split(files: &ModelFiles, out: &Path, overwrite: bool) -> Result<(), Error> {
    refuse_to_replace(&[&out.join(CENTRE_FILE), &out.join(SECTORS_FOLDER), &out.join(BRANCHES_FOLDER)], overwrite)?;
    let top = model_folder::write(open::for_split(files)?, out)?;
    let in_folder =
        |number: usize, noun: &str, folder: &str| format!("{} in {}", count(number, noun), out.join(folder).display());
    let branches = (!top.branches.is_empty()).then(|| in_folder(top.all().len() - 1, "branch", BRANCHES_FOLDER) + ", ");
    let sectors = in_folder(top.all_sectors().count(), "sector", SECTORS_FOLDER);
    tracing::info!("wrote {}, {}and {sectors}", out.join(CENTRE_FILE).display(), branches.unwrap_or_default());
    Ok(())
}

/// Writes a `.dec` file beside `out` too.
pub fn merge(files: &ModelFiles, selection: &Selection, out: &Path, overwrite: bool) -> Result<(), Error> {
    if !out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mps")) {
        return Err(Error::usage("--out names an MPS file, so it must end in .mps"));
    }
    let dec_file = out.with_extension("dec");
    refuse_to_replace(&[out, &dec_file], overwrite)?;
    let Merged { lp, division, .. } = writable_merge(Model::select(files, selection)?.divided);
    write_file(out, |file| mps::write(&lp, &out.file_stem().unwrap_or_default().to_string_lossy(), file))?;
    write_file(&dec_file, |file| dec::write(&lp, &division, file))?;
    tracing::info!("wrote {} and {}", out.display(), dec_file.display());
    if lp.sense == Sense::Maximise {
        tracing::info!(
            "the file maximises by OBJSENSE, which not every solver reads: give CBC `max` before `solve`, and for GLPK \
             delete those two lines and give --max"
        );
    }
    Ok(())
}
