//! `split` and `merge`.

use std::process::ExitCode;

use counterplan_shared::divided::{Divided, Merged};
use counterplan_shared::formats::model_folder::{self, BRANCHES_FOLDER, CENTRE_FILE, SECTORS_FOLDER, writable_merge};
use counterplan_shared::formats::output::{refuse_to_replace, write_file};
use counterplan_shared::formats::{dec, mps};
use counterplan_shared::wording::count;

use super::Exit;
use crate::arguments::{Merge, Split, wrong_usage};
use crate::model::Model;

pub fn split(arguments: Split) -> Exit {
    let Split { files, out, overwrite } = arguments;
    refuse_to_replace(&[&out.join(CENTRE_FILE), &out.join(SECTORS_FOLDER), &out.join(BRANCHES_FOLDER)], overwrite)?;
    let top = model_folder::write(told_of_integers(Model::open_for_split(&files)?), &out)?;
    let in_folder =
        |number: usize, noun: &str, folder: &str| format!("{} in {}", count(number, noun), out.join(folder).display());
    let branches = (!top.branches.is_empty()).then(|| in_folder(top.all().len() - 1, "branch", BRANCHES_FOLDER) + ", ");
    let sectors = in_folder(top.all_sectors().count(), "sector", SECTORS_FOLDER);
    tracing::info!("wrote {}, {}and {sectors}", out.join(CENTRE_FILE).display(), branches.unwrap_or_default());
    Ok(ExitCode::SUCCESS)
}

pub fn merge(arguments: Merge) -> Exit {
    let Merge { files, out, overwrite, selection } = arguments;
    if !out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mps")) {
        wrong_usage("--out names an MPS file, so it must end in .mps");
    }
    let dec_file = out.with_extension("dec");
    refuse_to_replace(&[&out, &dec_file], overwrite)?;
    let Merged { lp, division, .. } = writable_merge(told_of_integers(Model::select(&files, &selection)?.divided));
    write_file(&out, |file| mps::write(&lp, &out.file_stem().unwrap_or_default().to_string_lossy(), file))?;
    write_file(&dec_file, |file| dec::write(&lp, &division, file))?;
    tracing::info!("wrote {} and {}", out.display(), dec_file.display());
    Ok(ExitCode::SUCCESS)
}

fn told_of_integers(model: Divided) -> Divided {
    if model.relaxed_integers() > 0 {
        tracing::warn!("written as continuous: {}", count(model.relaxed_integers(), "integer activity"));
    }
    model
}
