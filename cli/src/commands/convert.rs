//! `split` and `merge`.

use std::process::ExitCode;

use counterplan_shared::InputError;
use counterplan_shared::divided::{Divided, Merged};
use counterplan_shared::formats::model_folder::{self, CENTRE_FILE, SECTORS_FOLDER, writable_merge};
use counterplan_shared::formats::output::{refuse_to_replace, write_file};
use counterplan_shared::formats::{dec, mps};
use counterplan_shared::wording::count;

use super::Exit;
use crate::arguments::{Merge, ModelFiles, Split, wrong_usage};
use crate::model::Model;

pub fn split(arguments: Split) -> Exit {
    let Split { files, out, overwrite } = arguments;
    refuse_to_replace(&[&out.join(CENTRE_FILE), &out.join(SECTORS_FOLDER)], overwrite)?;
    let model = open(&files)?;
    let sectors = count(model.sectors.len(), "sector");
    model_folder::write(model, &out)?;
    tracing::info!(
        "wrote {}, and {sectors} in {}",
        out.join(CENTRE_FILE).display(),
        out.join(SECTORS_FOLDER).display()
    );
    Ok(ExitCode::SUCCESS)
}

pub fn merge(arguments: Merge) -> Exit {
    let Merge { files, out, overwrite } = arguments;
    if !out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mps")) {
        wrong_usage("--out names an MPS file, so it must end in .mps");
    }
    let dec_file = out.with_extension("dec");
    refuse_to_replace(&[&out, &dec_file], overwrite)?;
    let Merged { lp, division } = writable_merge(open(&files)?);
    write_file(&out, |file| mps::write(&lp, &out.file_stem().unwrap_or_default().to_string_lossy(), file))?;
    write_file(&dec_file, |file| dec::write(&lp, &division, file))?;
    tracing::info!("wrote {} and {}", out.display(), dec_file.display());
    Ok(ExitCode::SUCCESS)
}

fn open(files: &ModelFiles) -> Result<Divided, InputError> {
    let model = Model::open(files)?.divided;
    if model.relaxed_integers() > 0 {
        tracing::warn!("written as continuous: {}", count(model.relaxed_integers(), "integer activity"));
    }
    Ok(model)
}
