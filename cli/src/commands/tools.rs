//! `leontief`, `import`, `growth` and `stages`.

use std::fmt::Display;
use std::time::Instant;

use counterplan_engine::economics::growth::{self, Choice, Technology};
use counterplan_engine::economics::import;
use counterplan_engine::economics::leontief::{self, Questions};
use counterplan_engine::economics::stages::{Limits, Policy, Round};
use counterplan_engine::economics::tables::{Place, Reader, TableSpec};
use counterplan_engine::model::findings::{Attachment, Findings};
use counterplan_engine::model::formats::Source;
use counterplan_engine::model::formats::output::Inputs;
use counterplan_engine::model::wording::figure;
use counterplan_engine::model::{InputError, limits};
use counterplan_engine::report::findings;
use counterplan_engine::storage::ToolFolder;

use super::{Exit, SUCCESS, code_of, print};
use crate::arguments::{Delivery, Growth, Import, LayoutOptions, Leontief, Stages};
use crate::signals::stop_on_signal;

/// Runs a command that reads tables. With `--print-layout`, the layout is printed even if the command then fails.
pub(super) fn with_tables(
    inputs: &Inputs,
    command: &str,
    options: &LayoutOptions,
    delivery: &Delivery,
    find: impl FnOnce(&mut Reader) -> anyhow::Result<Findings>,
) -> Exit {
    let reader = || match &options.layout {
        Some(path) => Reader::with_layout(Source::open(path, limits::TABLE_BYTES)?),
        None => Ok(Reader::default()),
    };
    if !options.print_layout {
        return deliver(inputs, command, delivery, || find(&mut reader()?));
    }
    let mut reader = reader()?;
    let found = inputs.during(|| find(&mut reader));
    print(&reader.layout().unwrap_or_default())?;
    found.map(|_| SUCCESS)
}

/// Refuses an earlier result first, then finds, stores and prints. `inputs` receives the files that were read.
fn deliver(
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
    let (spec, layout) = reading.of(table);
    with_tables(&Inputs::default(), "leontief", &layout, &delivery, |reader| {
        Ok(leontief::analyse(&reader.table(&TableSpec { may_be_use_table: true, ..spec })?, &questions)?)
    })
}

pub fn import(Import { table, periods, reading, delivery }: Import) -> Exit {
    let (spec, layout) = reading.of(table);
    with_tables(&Inputs::default(), "import", &layout, &delivery, |reader| {
        let table = reader.table(&spec)?;
        leontief::inverse(&table)?;
        Ok(import::economy(&table, periods as usize)?)
    })
}

pub fn growth(arguments: Growth) -> Exit {
    let Growth { inputs, outputs, inputs_sheet, outputs_sheet, decimal_mark, delivery, .. } = arguments;
    let Growth { leave_out, all_goods, allow_unbalanced, layout, .. } = arguments;
    let inputs = Place { path: inputs, sheet: inputs_sheet, decimal_mark };
    let outputs = Place { path: outputs, sheet: outputs_sheet, decimal_mark };
    with_tables(&Inputs::default(), "growth", &layout, &delivery, |reader| {
        let choice = Choice { leave_out, all_goods, allow_unbalanced };
        Ok(growth::analyse(&Technology::read(reader, &inputs, &outputs, &choice)?)?)
    })
}

pub fn stages(arguments: Stages) -> Exit {
    let Stages { file, delivery, .. } = &arguments;
    deliver(&Inputs::default(), "stages", delivery, || {
        let refusal = |cause: &dyn Display| InputError::new(file, cause);
        let mut policy = Policy::read(file)?;
        let start = policy.chain.start(arguments.stage, &arguments.state, arguments.outcome.as_deref());
        let start = start.map_err(|cause| refusal(&cause))?;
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
