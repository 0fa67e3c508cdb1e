//! Counts traffic, waiting and mishaps: by round for the log of rounds, and in all for Prometheus.

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use axum::http::header::{AUTHORIZATION, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use counterplan_model::outcome::{Round, Traffic};
use counterplan_model::wording::printable;
use counterplan_shared::progress::{MemberState, Progress, SharedProgress};
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use subtle::ConstantTimeEq;
use tokio::runtime::Handle;

/// After so many refusals, only each tenth, hundredth and so on is logged, so that a stranger cannot fill a disk.
const REFUSALS_LOGGED: u64 = 100;
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Relay = Box<dyn Fn(Vec<String>) + Send + Sync>;

/// Clones share one count.
#[derive(Clone, Default)]
pub struct Meter(Arc<Counts>);

#[derive(Default)]
struct Counts {
    progress: SharedProgress,
    /// A branch's way to tell its parent whom it has lost.
    relay: OnceLock<Relay>,
    of_round: Mutex<Traffic>,
    round: Gauge,
    figures: [Gauge<f64, AtomicU64>; 3],
    sectors: Gauge,
    sectors_present: Gauge,
    bytes: Counter,
    waiting_seconds: Counter<f64>,
    losses: Counter,
    refusals: Counter,
}

impl Meter {
    /// What watchers see.
    pub fn progress(&self) -> &SharedProgress {
        &self.0.progress
    }

    /// `relay` hears of the lost sectors whenever they change.
    pub fn relay_losses(&self, relay: impl Fn(Vec<String>) + Send + Sync + 'static) {
        let _ = self.0.relay.set(Box::new(relay));
    }

    /// Changes what watchers see of the members.
    pub(super) fn note_members(&self, change: impl FnOnce(&mut Vec<MemberState>)) {
        let mut progress = self.progress().lock();
        let lost = |progress: &Progress| self.0.relay.get().map(|relay| (relay, progress.lost_sectors()));
        let before = lost(&progress).map(|(_, lost)| lost);
        change(&mut progress.members);
        // A branch counts as one sector until it has named its own.
        let size = |member: &MemberState| member.sectors.len().max(1) as i64;
        let seated = progress.members.iter().filter(|member| member.agent.is_some());
        self.0.sectors.set(progress.members.iter().map(size).sum());
        self.0.sectors_present.set(seated.map(|member| size(member) - member.missing.len() as i64).sum());
        if let Some((relay, lost)) = lost(&progress).filter(|(_, lost)| Some(lost) != before.as_ref()) {
            relay(lost);
        }
    }

    /// Returns the round's traffic.
    pub fn note_round(&self, round: &Round) -> Traffic {
        self.0.round.set(round.round as i64);
        for (gauge, figure) in self.0.figures.iter().zip([round.objective, round.bound, round.gap]) {
            gauge.set(figure.unwrap_or(f64::NAN));
        }
        std::mem::take(&mut self.traffic())
    }

    /// The last round that this process has finished.
    pub fn round(&self) -> i64 {
        self.0.round.get()
    }

    /// Answers `GET /metrics`.
    pub fn serve(&self, runtime: &Handle, listener: std::net::TcpListener, token: Option<String>) -> io::Result<()> {
        self.0.figures.iter().for_each(|gauge| _ = gauge.set(f64::NAN));
        let registry = Arc::new(self.registry());
        let bearer = token.map(|token| format!("Bearer {token}"));
        let page = move |headers: HeaderMap| {
            let (given, mut text) =
                (headers.get(AUTHORIZATION).map_or(&[][..], |given| given.as_bytes()), String::new());
            std::future::ready(match bearer.iter().all(|bearer| given.ct_eq(bearer.as_bytes()).into()) {
                true => encode(&mut text, &registry)
                    .map(|()| ([(CONTENT_TYPE, OPEN_METRICS)], text))
                    .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR),
                false => Err(StatusCode::UNAUTHORIZED),
            })
        };
        let _context = runtime.enter();
        listener.set_nonblocking(true)?;
        let pages = axum::Router::new().route("/metrics", axum::routing::get(page));
        runtime.spawn(axum::serve(tokio::net::TcpListener::from_std(listener)?, pages).into_future());
        Ok(())
    }

    fn registry(&self) -> Registry {
        let (mut registry, counts) = (Registry::with_prefix("counterplan"), &self.0);
        let [objective, bound, gap] = counts.figures.clone();
        registry.register("round", "The last finished round", counts.round.clone());
        registry.register("objective", "The value of the best plan, or NaN", objective);
        registry.register("bound", "The best bound, or NaN", bound);
        registry.register("gap", "Their relative distance, or NaN", gap);
        registry.register("sectors", "The sectors of the model", counts.sectors.clone());
        registry.register("sectors_present", "The sectors that have an agent", counts.sectors_present.clone());
        registry.register("message_bytes", "The size of directives and reports", counts.bytes.clone());
        let waiting = counts.waiting_seconds.clone();
        registry.register("waiting_seconds", "How long the centre has waited for reports", waiting);
        registry.register("agents_lost", "The agents that left or were expelled", counts.losses.clone());
        registry.register("refusals", "The connections and agents that were refused", counts.refusals.clone());
        registry
    }

    pub(super) fn note_bytes(&self, bytes: usize) {
        self.traffic().bytes += bytes as u64;
        self.0.bytes.inc_by(bytes as u64);
    }

    pub(super) fn waited_in_round(&self) -> Duration {
        Duration::from_secs_f64(self.traffic().waiting_seconds)
    }

    pub fn note_exchange(&self, wait: Duration, slowest_agent_seconds: f64) {
        self.progress().lock().note_wait(wait);
        let mut traffic = self.traffic();
        traffic.exchanges += 1;
        traffic.waiting_seconds += wait.as_secs_f64();
        traffic.slowest_agent_seconds += slowest_agent_seconds;
        self.0.waiting_seconds.inc_by(wait.as_secs_f64());
    }

    pub(super) fn note_loss(&self) {
        self.0.losses.inc();
    }

    pub(super) fn note_refusal(&self, whom: &str, cause: &str) {
        let number = self.0.refusals.inc() + 1;
        if number <= REFUSALS_LOGGED {
            tracing::warn!("refused {whom}: {}", printable(cause));
        } else if number == 10u64.pow(number.ilog10()) {
            tracing::warn!("{number} refusals so far; the last was of {whom}: {}", printable(cause));
        }
    }

    fn traffic(&self) -> MutexGuard<'_, Traffic> {
        self.0.of_round.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
