//! `split` and `merge`: from one LP to a file for each owner, and back.

use std::path::Path;

use counterplan_model::formats::model_folder::{self, BRANCHES_FOLDER, CENTRE_FILE, SECTORS_FOLDER, writable_merge};
use counterplan_model::formats::output::{Inputs, OutputFile, OutputFolder};
use counterplan_model::formats::{dec, mps};
use counterplan_model::lp::Sense;
use counterplan_model::merging::Merged;
use counterplan_model::wording::count;

use crate::open::{self, Model};
use crate::{Error, ModelFiles, Selection};

pub fn split(files: &ModelFiles, out: &Path, overwrite: bool) -> Result<(), Error> {
    let inputs = Inputs::default();
    let folder = OutputFolder::lock(out, "split", &inputs)?;
    folder.check([CENTRE_FILE], overwrite)?;
    let model = inputs.during(|| open::for_split(files))?;
    folder.claim(model_folder::files(&model), overwrite)?;
    let top = model_folder::write(model, &folder, Path::new(""))?;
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
    let inputs = Inputs::default();
    let [mps_out, dec_out] =
        [OutputFile::claim(out, &inputs, overwrite)?, OutputFile::claim(&dec_file, &inputs, overwrite)?];
    let Merged { lp, division, .. } = writable_merge(inputs.during(|| Model::select(files, selection))?.divided);
    dec_out.check()?;
    mps_out.write(|file| mps::write(&lp, &out.file_stem().unwrap_or_default().to_string_lossy(), file))?;
    dec_out.write(|file| dec::write(&lp, &division, file))?;
    tracing::info!("wrote {} and {}", out.display(), dec_file.display());
    if lp.sense == Sense::Maximise {
        tracing::info!(
            "the file maximises by OBJSENSE, which not every solver reads: give CBC `max` before `solve`, and for GLPK \
             delete those two lines and give --max"
        );
    }
    Ok(())
}
