//! Branch-and-cut on the undivided model, by HiGHS's MIP solver as far as the model's numbers let it be trusted.

mod rival;
mod runner;
mod standing;

use std::path::Path;
use std::time::Duration;

use counterplan_centre::{Checkpoint, History, Member, Observer, Settings};
use counterplan_model::divided::Divided;
use counterplan_model::outcome::Stop;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::fingerprint;
use counterplan_shared::protocol::{Claim, Profile};

pub(crate) use self::rival::HighsRival;
use self::runner::Runner;
use self::standing::{Standing, solved_in_time};
use super::whole::{changed, is_whole};
use crate::Error;
use crate::run::{Attempt, Driver};

/// HiGHS has no rounds. One is shown this often, if there is news.
const ROUND: Duration = Duration::from_millis(100);

/// `file` is the model's. If the run `has_ended`, the model is only compared with its history.
pub fn plan(
    (model, file): (&Divided, &Path),
    driver: &mut Driver,
    settings: &Settings,
    history: &History,
    has_ended: bool,
) -> Result<Attempt, Error> {
    let merged = (!is_whole(model)).then(|| model.merge());
    let lp = merged.as_ref().map_or(&model.sectors[0].lp, |merged| &merged.lp);
    let profile = Profile { fingerprint: fingerprint::of_sector(&driver.id, lp), ..Profile::default() };
    let mut standing = Standing::new(lp);
    let is_same = match &history.past.checkpoint {
        Some(Checkpoint { stage: Some(Stage::Nodes(stage)), .. }) => standing.resume(stage),
        _ => true,
    };
    if !is_same || history.profiles.iter().any(|earlier| *earlier != profile) {
        return Err(changed(file));
    }
    if has_ended {
        return Ok(Attempt::HadEnded);
    }
    tracing::info!("there is no useful division, so HiGHS's MIP solver takes the model whole; --agents insists on one");
    let name = model.sectors[0].name.clone();
    driver.gathered(&[Member::local(name, profile)]);
    driver.rounds = history.past.rounds;
    standing.store(driver);
    let stop = search(&mut standing, driver, settings)?;

    let outcome = if stop.is_none() && standing.bound.is_infinite() {
        // The sectors explain a relaxation that has no optimum, and they prove it.
        if standing.bound > 0.0 || solved_in_time(lp, driver).is_some_and(|lp| lp.claim == Claim::Infeasible) {
            return Ok(Attempt::GaveWay);
        }
        standing.infeasible(driver)
    } else {
        standing.conclude(model, merged.as_ref(), driver, (settings.gap, stop))
    };
    standing.store(driver);
    standing.show(driver);
    Ok(Attempt::Concluded(Box::new(outcome)))
}

/// Until HiGHS has ended, or the run is stopped. The last round is left open.
fn search(standing: &mut Standing, driver: &mut Driver, settings: &Settings) -> Result<Option<Stop>, Error> {
    let runner = Runner::start(standing, settings.gap, Duration::ZERO, |_| ())?;
    loop {
        let (value, rest) = (standing.value(), (standing.bound, standing.nodes));
        if runner.report(standing, ROUND)? {
            return Ok(None);
        }
        let has_news = (value, rest) != (standing.value(), (standing.bound, standing.nodes));
        let is_last = has_news && driver.rounds + 1 >= settings.round_limit();
        if let stop @ Some(_) = driver.interruption().or(is_last.then_some(Stop::RoundLimit)) {
            return Ok(stop);
        }
        if standing.value() > value {
            standing.store(driver);
        }
        if has_news {
            standing.show(driver);
        }
    }
}
