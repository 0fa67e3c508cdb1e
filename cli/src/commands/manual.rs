//! `completions` and `man`, both made from the definition of the command line.

use clap::Command;
use counterplan_engine::model::formats::output::{Inputs, OutputFolder};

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
        Some(folder) => {
            let mut command = Arguments::definition().disable_help_subcommand(true);
            command.build();
            let (pages, out) = (pages(&command), OutputFolder::lock(&folder, "man", &Inputs::default())?);
            out.claim(pages.iter().map(clap_mangen::Man::get_filename), true)?;
            pages.iter().try_for_each(|page| out.write(page.get_filename(), |file| page.render(file)))?;
        }
        None => {
            let mut page = Vec::new();
            clap_mangen::Man::new(Arguments::definition()).render(&mut page)?;
            print(&String::from_utf8(page)?)?;
        }
    }
    Ok(SUCCESS)
}

fn pages(command: &Command) -> Vec<clap_mangen::Man> {
    let below = command.get_subcommands().filter(|below| !below.is_hide_set()).flat_map(pages);
    below.chain([clap_mangen::Man::new(command.clone())]).collect()
}
