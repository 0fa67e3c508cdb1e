//! The stream of `Watch`. Each watcher reads the progress at its own pace.

use std::time::Duration;

use counterplan_model::outcome::Round;
use counterplan_shared::progress::{Progress, RoundLine, SharedProgress};
use counterplan_shared::protocol::{MemberNews, News, RoundNews};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::refusal::Refusal;

const PAUSE: Duration = Duration::from_millis(250);

pub(super) type Stream = ReceiverStream<Result<News, Status>>;

pub(super) fn stream(progress: SharedProgress, is_revoked: impl Fn() -> bool + Send + 'static) -> Stream {
    let (sender, receiver) = mpsc::channel(1);
    tokio::spawn(async move {
        let (mut last_round, mut members) = (0, Vec::new());
        while !sender.is_closed() {
            if is_revoked() {
                return drop(sender.send(Err(Status::permission_denied(Refusal::Revoked.to_string()))).await);
            }
            let mut news = news_since(&progress.snapshot(), last_round);
            last_round = news.rounds.last().map_or(last_round, |line| line.round);
            if news.members == members {
                news.members.clear();
            } else {
                members.clone_from(&news.members);
            }
            let is_over = !news.ending.is_empty();
            let has_news = is_over || !news.rounds.is_empty() || !news.members.is_empty();
            if has_news && sender.send(Ok(news)).await.is_err() || is_over {
                break;
            }
            tokio::time::sleep(PAUSE).await;
        }
    });
    receiver.into()
}

fn news_since(progress: &Progress, last_round: u64) -> News {
    let new = progress.rounds.iter().filter(|line| line.round.round > last_round);
    let figures = |line: &RoundLine| {
        let Round { round, objective, bound, gap, .. } = line.round;
        RoundNews { round, objective, bound, gap, seconds: line.seconds }
    };
    let members = progress.members.iter().map(|member| MemberNews {
        name: member.name.clone(),
        state: progress.presence(member).word().into(),
        lost_sectors: member.missing.clone(),
    });
    let (status, ending) = progress.ending.clone().unwrap_or_default();
    News {
        run: progress.run.clone(),
        rounds: new.map(figures).collect(),
        members: members.collect(),
        status: status.map(|status| status.to_string()).unwrap_or_default(),
        ending,
    }
}
