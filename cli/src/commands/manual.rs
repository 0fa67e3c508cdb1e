//! `completions` and `man`, both made from the definition of the command line.

use anyhow::Context;

use super::{Exit, SUCCESS, print};
use crate::arguments::{Arguments, Completions, Man};

pub fn completions(Completions { shell }: Completions) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::definition(), "counterplan", &mut script);
    print(&String::from_utf8(script)?)?;
    Ok(SUCCESS)
}

pub fn man(Man { out }: Man) -> Exit {
    match out {
        Some(folder) => std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Arguments::definition(), &folder))
            .with_context(|| format!("cannot write the pages in {}", folder.display()))?,
        None => {
            let mut page = Vec::new();
            clap_mangen::Man::new(Arguments::definition()).render(&mut page)?;
            print(&String::from_utf8(page)?)?;
        }
    }
    Ok(SUCCESS)
}
