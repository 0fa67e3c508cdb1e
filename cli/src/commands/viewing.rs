//! `watch` and `report`.

use std::collections::HashMap;

use counterplan_engine::RoundLine;
use counterplan_engine::model::formats::output::{Inputs, of_text};
use counterplan_engine::model::outcome::{Round, Traffic, named};
use counterplan_engine::model::wording::{list, printable};
use counterplan_engine::network::{MemberNews, Remote, RoundNews};
use counterplan_engine::report::RoundTable;
use counterplan_engine::report::html::{self, MOST_OVERLAID};
use counterplan_engine::report::layout::REPORT;
use counterplan_engine::storage::report_file;

use super::{Exit, SUCCESS, code_of};
use crate::arguments::{Report, Watch, wrong_usage};
use crate::logging::Log;

pub fn report(Report { folders, out, overwrite }: Report) -> Exit {
    let inputs = Inputs::default();
    let (page, path) = match (&folders[..], out) {
        ([folder], out) => (inputs.during(|| html::of_folder(folder))?, out.unwrap_or_else(|| folder.join(REPORT))),
        (_, Some(out)) if folders.len() <= MOST_OVERLAID => (inputs.during(|| html::overlay(&folders))?, out),
        _ => wrong_usage(&format!("up to {MOST_OVERLAID} runs can be overlaid, and that needs --out FILE")),
    };
    report_file(&path, &inputs, overwrite)?.write(of_text(&page))?;
    tracing::info!("wrote {}", path.display());
    Ok(SUCCESS)
}

pub fn watch(Watch { url, tls, tls_server_name }: Watch, log: &Log) -> Exit {
    // A watcher has nothing to give away.
    let centre = Remote { url, tls: tls.into(), server_name: tls_server_name, insecure: true };
    let (mut table, mut troubles, mut is_new) = (RoundTable::on_output(log.progress.clone()), HashMap::new(), true);
    let last = centre.watch(|news| {
        if std::mem::take(&mut is_new) {
            tracing::info!("following the run {}", printable(&news.run));
        }
        for &RoundNews { round, objective, bound, gap, seconds } in &news.rounds {
            let round = Round { round, objective, bound, gap, ..Round::default() };
            table.show(&RoundLine { round, seconds, traffic: Traffic::default() });
        }
        if !news.members.is_empty() {
            tell_of_changes(&news.members, &mut troubles);
        }
    })?;
    table.finish();
    let ending: Vec<String> = last.ending.lines().map(printable).collect();
    let Some(status) = named(&last.status) else { anyhow::bail!("the run failed: {}", ending.join(" ")) };
    super::print(&format!("\n{}\n", ending.join("\n")))?;
    Ok(code_of(status))
}

/// `troubles` has, for each state but working and ready, who was last in it.
fn tell_of_changes(members: &[MemberNews], troubles: &mut HashMap<&'static str, String>) {
    for state in ["awaited", "slow", "lost"] {
        let below = members.iter().filter(|_| state == "lost").flat_map(|member| &member.lost_sectors);
        let names = list(members.iter().filter(|member| member.state == state).map(|member| &member.name).chain(below));
        match troubles.insert(state, names.clone()).unwrap_or_default() {
            earlier if earlier == names => {}
            _ if names.is_empty() => tracing::info!("nobody is {state} any more"),
            _ => tracing::warn!("{state}: {names}"),
        }
    }
}
