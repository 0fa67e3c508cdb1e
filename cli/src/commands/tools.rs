//! `leontief`, `import`, `growth` and `stages`.

use std::fmt::Display;
use std::time::Instant;

use counterplan_engine::economics::growth::{self, Choice, Technology};
use counterplan_engine::economics::import;
use counterplan_engine::economics::leontief::{self, Questions};
use counterplan_engine::economics::stages::{Limits, Policy, Round};
use counterplan_engine::economics::tables::{IoTable, Place, TableSpec};
use counterplan_engine::model::InputError;
use counterplan_engine::model::findings::{Attachment, Findings};
use counterplan_engine::model::formats::output::Inputs;
use counterplan_engine::model::wording::figure;
use counterplan_engine::report::findings;
use counterplan_engine::storage::ToolFolder;

use super::{Exit, SUCCESS, code_of, print};
use crate::arguments::{Delivery, Growth, Import, Leontief, Stages};
use crate::signals::stop_on_signal;

/// Refuses an earlier result first, then finds, stores and prints.
pub(super) fn deliver(command: &str, delivery: &Delivery, find: impl FnOnce() -> anyhow::Result<Findings>) -> Exit {
    deliver_from(&Inputs::default(), command, delivery, find)
}

/// The same, for a command that has a further output of the same `inputs`.
pub(super) fn deliver_from(
    inputs: &Inputs,
    command: &str,
    delivery: &Delivery,
    find: impl FnOnce() -> anyhow::Result<Findings>,
) -> Exit {
    let Delivery { out, overwrite, json } = delivery;
    let folder = out.as_ref().map(|out| ToolFolder::lock(out, command, inputs, *overwrite)).transpose()?;
    let found = inputs.during(find)?;
    let result = if *json || folder.is_some() { findings::result(command, &found) } else { serde_json::Value::Null };
    let (text, status) = (if *json { findings::json(&result) } else { findings::readable(&found) }, found.status);
    folder.map_or(Ok(()), |folder| folder.write(found, &result))?;
    print(&text)?;
    out.iter().for_each(|out| tracing::info!("the files are in {}", out.display()));
    Ok(status.map_or(SUCCESS, code_of))
}

pub fn leontief(Leontief { table, change, household_income, satellite, cost, reading, delivery }: Leontief) -> Exit {
    let questions = Questions { changes: change, household_income, satellites: satellite, costs: cost };
    let spec = TableSpec { may_be_use_table: true, ..reading.of(table) };
    deliver("leontief", &delivery, || Ok(leontief::analyse(&IoTable::read(&spec)?, &questions)?))
}

pub fn import(Import { table, periods, reading, delivery }: Import) -> Exit {
    deliver("import", &delivery, || {
        let table = IoTable::read(&reading.of(table))?;
        leontief::inverse(&table)?;
        Ok(import::economy(&table, periods as usize)?)
    })
}

pub fn growth(arguments: Growth) -> Exit {
    let Growth { inputs, outputs, inputs_sheet, outputs_sheet, decimal_mark, delivery, .. } = arguments;
    let Growth { leave_out, all_goods, allow_unbalanced, .. } = arguments;
    let (inputs, outputs) = (
        Place { path: inputs, sheet: inputs_sheet, decimal_mark },
        Place { path: outputs, sheet: outputs_sheet, decimal_mark },
    );
    deliver("growth", &delivery, || {
        Ok(growth::analyse(&Technology::read(&inputs, &outputs, &Choice { leave_out, all_goods, allow_unbalanced })?)?)
    })
}

pub fn stages(arguments: Stages) -> Exit {
    let Stages { file, delivery, .. } = &arguments;
    deliver("stages", delivery, || {
        let refusal = |cause: &dyn Display| InputError::new(file, cause);
        let mut policy = Policy::read(file)?;
        let start = policy
            .chain
            .start(arguments.stage, &arguments.state, arguments.outcome.as_deref())
            .map_err(|cause| refusal(&cause))?;
        let outside =
            counterplan_engine::Limits::new(Instant::now(), arguments.time_limit, &stop_on_signal(super::STOPPED)?);
        outside.stop_request.heed();
        if arguments.simultaneous {
            let whole = policy.chain.simultaneous_model(&start).map_err(|cause| refusal(&cause))?;
            let solution = whole.solve(&policy.chain, &outside.cancel())?;
            let mut found = solution.findings(&policy.chain, &start, "simultaneous");
            found.attachments.push(("model", Attachment::Model(Box::new(whole.model))));
            return Ok(found);
        }
        let proceed = &mut |Round { round, objective, bound }: &Round| {
            if round.is_multiple_of(10u64.pow(round.ilog10())) {
                let [utility, bound] =
                    [objective, bound].map(|value| value.map_or("-".into(), |value| figure(value, 10)));
                tracing::info!("round {round}: utility {utility}, bound {bound}");
            }
            outside.reached().is_none()
        };
        let (Stages { gap, max_rounds, paths, .. }, cancel) = (&arguments, outside.cancel());
        let mut limits = Limits { gap: *gap, max_rounds: *max_rounds, paths: *paths as usize, proceed, cancel };
        let solution = policy.improve(&start, &mut limits);
        let mut found = solution.findings(&policy.chain, &start, "recurrent");
        found.attachments.push(("policy.json", Attachment::Text(policy.json())));
        Ok(found)
    })
}
