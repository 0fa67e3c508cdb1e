//! Every option as an environment variable: `--max-rounds` is `COUNTERPLAN_MAX_ROUNDS`. The command line wins.

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, Command};

pub const PREFIX: &str = "COUNTERPLAN_";

pub fn attach(command: Command) -> Command {
    command.mut_args(with_variable).mut_subcommands(attach)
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
