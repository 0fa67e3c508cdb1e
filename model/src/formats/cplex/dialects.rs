//! The ways in which other solvers' LP files differ.

use crate::formats::extensions::OR_TOOLS;
use crate::formats::{Source, number};
use crate::{InputError, Result};

/// Whether the text opens with the comment of Gurobi, SCIP, HiGHS or OR-Tools. They put a space before
/// each sign and name, and write names much as the modeller gave them.
pub(super) fn is_from_solver(text: &str) -> bool {
    let comments = ["LP format - for model browsing", "SCIP STATISTICS", "File written by HiGHS", OR_TOOLS];
    comments.iter().any(|comment| opens_with(text, comment))
}

/// OR-Tools writes every lower bound that a variable has, even 0.
pub(super) fn is_or_tools(text: &str) -> bool {
    opens_with(text, OR_TOOLS)
}

fn opens_with(text: &str, comment: &str) -> bool {
    text.lines().take_while(|line| line.starts_with('\\')).any(|line| line.contains(comment))
}

/// The lp_solve dialect shares the extension. Its statements end in semicolons.
pub(super) fn lp_solve_refusal(source: &Source) -> Option<InputError> {
    let mut statements = source.text().lines().map(str::trim).filter(|line| !line.starts_with('\\'));
    let senses = ["max", "min", "maximize", "minimize", "maximise", "minimise"];
    let is_sense = |word: &str| senses.iter().any(|sense| sense.eq_ignore_ascii_case(word.trim()));
    let is_objective = |line: &str| line.split_once(':').is_some_and(|(word, _)| is_sense(word));
    let telling = statements.find(|line| line.starts_with("/*") || line.starts_with("//") || is_objective(line))?;
    source.text().lines().any(|line| line.trim_end().ends_with(';')).then(|| {
        let error = source.error(telling, "this is the lp_solve dialect; only the CPLEX dialect of LP files is read");
        error.hint("convert it with `lp_solve -S3 -parse FILE -wfmps NEW.mps`")
    })
}

/// GLPK writes the objective's constant as a comment, on the line before the token `next`. In a file that is no
/// longer as GLPK wrote it, the comment may be left over.
pub(super) fn glpk_constant(source: &Source, next: &str) -> Result<f64> {
    let last_line = source.text()[..source.offset(next)].trim_end().rsplit('\n').next().unwrap_or_default();
    let word = last_line.strip_prefix("\\* constant term = ").and_then(|rest| rest.strip_suffix(" *\\"));
    let Some(word) = word else { return Ok(0.0) };
    if !source.text().trim_start().starts_with("\\* Problem:") {
        let cause = format!("the constant {word} in this comment is left out; add it to the objective if it is meant");
        source.warn(word, cause);
        return Ok(0.0);
    }
    source
        .warn(word, format!("the objective gets the constant {word} from GLPK's comment; other solvers leave it out"));
    number::coefficient(source, word)
}
