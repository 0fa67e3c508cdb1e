//! Every option as an environment variable: `--max-rounds` is `COUNTERPLAN_MAX_ROUNDS`. The command line wins.

use std::ffi::OsString;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, ArgGroup, Command, Id};
use counterplan_engine::validation;

pub const PREFIX: &str = "COUNTERPLAN_";

/// `words` are the command line.
pub fn attach(command: Command, words: &[OsString]) -> Command {
    let overruled = overruled(&command, words);
    command
        .mut_args(|option| if overruled.contains(option.get_id()) { option } else { with_variable(option) })
        .mut_subcommands(|command| attach(command, words))
}

/// The options that cannot stand beside one on the command line.
fn overruled(command: &Command, words: &[OsString]) -> Vec<Id> {
    let words: Vec<String> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    let typed_names = Vec::from_iter(words.iter().filter_map(|word| word.strip_prefix("--")?.split('=').next()));
    let is_typed = |option: &&Arg| option.get_long().is_some_and(|long| typed_names.contains(&long));
    if !words.iter().any(|word| word == command.get_name()) {
        return Vec::new();
    }
    let mut built = command.clone();
    built.build();
    let exclusive: Vec<_> = built.get_groups().filter(|&group| !group.clone().is_multiple()).collect();
    let conflict = |a: &Arg, b: &Arg| {
        let has_both = |group: &&ArgGroup| [a, b].iter().all(|option| group.get_args().any(|id| id == option.get_id()));
        validation::conflict(a.get_id().as_str(), b.get_id().as_str())
            || built.get_arg_conflicts_with(a).contains(&b)
            || built.get_arg_conflicts_with(b).contains(&a)
            || a != b && exclusive.iter().any(has_both)
    };
    let typed: Vec<&Arg> = built.get_arguments().filter(is_typed).collect();
    let overruled = built.get_arguments().filter(|option| typed.iter().any(|typed| conflict(option, typed)));
    overruled.map(|option| option.get_id().clone()).collect()
}

fn with_variable(option: Arg) -> Arg {
    let Some(long) = option.get_long().filter(|_| !option.is_hide_set()) else { return option };
    let variable = PREFIX.to_owned() + &long.to_uppercase().replace('-', "_");
    let is_flag = matches!(option.get_action(), ArgAction::SetTrue);
    // clap would count an empty variable, or a flag that is turned off, as given.
    let is_off = |value: &str| value.is_empty() || is_flag && ["0", "false", "no", "off", "n", "f"].contains(&value);
    if std::env::var(&variable).is_ok_and(|value| is_off(&value.to_lowercase())) {
        return option;
    }
    let option = option.env(variable).hide_env_values(true);
    if is_flag { option.value_parser(BoolishValueParser::new()) } else { option }
}
