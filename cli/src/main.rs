//! The `counterplan` executable.

use std::process::ExitCode;

fn main() -> ExitCode {
    counterplan::run(std::env::args_os().collect(), &[]).into()
}
