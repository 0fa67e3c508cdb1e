//! `example`: the folders of `examples/`, which are compiled into the binary.

use std::io::Write;
use std::path::Path;

use counterplan_engine::model::formats::output::{Inputs, OutputFolder};
use counterplan_engine::model::wording::{list, printable};
use include_dir::{Dir, include_dir};

use super::{Exit, SUCCESS, print};
use crate::arguments::{Example, wrong_usage};

static EXAMPLES: Dir = include_dir!("$CARGO_MANIFEST_DIR/../examples");

pub fn run(Example { name, dir, overwrite }: Example) -> Exit {
    let Some(name) = name else {
        let lines = EXAMPLES.dirs().map(|example| format!("{:<15} {}\n", name_of(example), title(example)));
        print(&String::from_iter(lines))?;
        return Ok(SUCCESS);
    };
    let Some(example) = find(&name) else {
        let names = list(EXAMPLES.dirs().map(name_of));
        wrong_usage(&format!("there is no example `{}`; there are {names}", printable(&name)));
    };
    let folder = dir.unwrap_or_else(|| name.into());
    let files: Vec<_> = example.files().filter_map(|file| Some((file.path().file_name()?, file.contents()))).collect();
    let out = OutputFolder::lock(&folder, "example", &Inputs::default())?;
    out.check(files.iter().map(|file| file.0), overwrite).map_err(|mut error| {
        error.hint = error.hint.map(|hint| hint.replace("--out", "folder"));
        error
    })?;
    files.iter().try_for_each(|(name, contents)| out.write(name, |file| file.write_all(contents)))?;
    tracing::info!("wrote {}; its README.md says what to try", folder.display());
    Ok(SUCCESS)
}

/// By its name, or by a beginning that only it has.
fn find(name: &str) -> Option<&'static Dir<'static>> {
    let found: Vec<_> = EXAMPLES.dirs().filter(|example| name_of(example).starts_with(name)).collect();
    if let [only] = found[..] { Some(only) } else { found.into_iter().find(|example| name_of(example) == name) }
}

fn name_of<'a>(example: &Dir<'a>) -> &'a str {
    example.path().to_str().unwrap_or_default()
}

fn title<'a>(example: &Dir<'a>) -> &'a str {
    let readme = example.get_file(example.path().join(Path::new("README.md"))).and_then(|file| file.contents_utf8());
    readme.and_then(|text| text.lines().next()).unwrap_or_default().trim_start_matches(['#', ' '])
}
