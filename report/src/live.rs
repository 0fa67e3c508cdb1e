//! The live page. It has a thread of its own and only reads snapshots, so no browser can slow the run.

use std::io;
use std::net::TcpListener;
use std::thread::JoinHandle;

use axum::Router;
use axum::extract::{RawQuery, Request, State};
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use counterplan_model::wording::{list, printable};
use counterplan_shared::progress::{Presence, Progress, SharedProgress};
use maud::{Markup, html};
use subtle::ConstantTimeEq;
use tokio::sync::oneshot;

use crate::history::History;
use crate::views::{POLICY, allotments, cards, convergence, outcome, page, tree};

/// The page is served until this is dropped.
pub struct Serving(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl Drop for Serving {
    fn drop(&mut self) {
        if let Some((to_end, thread)) = self.0.take() {
            drop(to_end);
            drop(thread.join());
        }
    }
}

/// Every path begins with the `token`, so neither another user nor another site in the user's browser can read the page.
pub fn serve(listener: TcpListener, progress: SharedProgress, token: &str) -> io::Result<Serving> {
    let script = ([(CONTENT_TYPE, "text/javascript")], include_str!("../assets/live.js"));
    let routes = Router::new()
        .route("/{token}/", get(whole))
        .route("/{token}/views", get(update))
        .route("/{token}/live.js", get(script))
        .layer(from_fn_with_state(format!("/{token}/"), require_prefix))
        .with_state(progress);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    let (to_end, end) = oneshot::channel();
    runtime.spawn(axum::serve(listener, routes).into_future());
    Ok(Serving(Some((to_end, std::thread::spawn(move || drop(runtime.block_on(end)))))))
}

/// The router would not compare the token in constant time.
async fn require_prefix(State(prefix): State<String>, request: Request, next: Next) -> Response {
    let given = request.uri().path().get(..prefix.len()).unwrap_or_default();
    if given.as_bytes().ct_ne(prefix.as_bytes()).into() {
        return (StatusCode::FORBIDDEN, "use the whole address that the run printed").into_response();
    }
    ([(CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")], next.run(request).await).into_response()
}

async fn update(State(progress): State<SharedProgress>, RawQuery(query): RawQuery) -> Html<String> {
    let chosen = query.and_then(|query| query.strip_prefix("constraint=")?.parse().ok());
    Html(views(&progress.snapshot(), chosen).map(Markup::into_string).concat())
}

async fn whole(State(progress): State<SharedProgress>) -> Html<String> {
    let progress = progress.snapshot();
    let [state, convergence, allotments, members] = views(&progress, None);
    let body = html! {
        p #connection hidden { "The centre does not answer. The page goes on when it does." }
        (state)
        h2 { "Convergence" }
        (convergence)
        h2 { label for="constraint" { "Quotas and prices" } }
        select #constraint {
            option value="" { "the scarcest constraint" }
            @for (at, name) in progress.constraints.iter().enumerate() { option value=(at) { (printable(name)) } }
        }
        (allotments)
        h2 { "Who is working" }
        (members)
        script src="live.js" {}
    };
    Html(page("Live", &format!("{POLICY}; script-src 'self'; connect-src 'self'"), body))
}

/// Each has an id, by which the script replaces it.
fn views(progress: &Progress, chosen: Option<usize>) -> [Markup; 4] {
    let awaited = progress.members.iter().filter(|member| progress.presence(member) == Presence::Awaited);
    let awaited = list(awaited.map(|member| &member.name));
    let (lost, last) = (list(progress.lost_sectors()), progress.rounds.last());
    let constraint =
        chosen.filter(|&at| at < progress.constraints.len()).or_else(|| History::scarcest(progress, 1).pop());
    let or_else =
        |view: Markup| html! { @if view.0.is_empty() { p.note { "There are no figures yet." } } @else { (view) } };
    let history = constraint.map(|at| allotments::quotas_and_prices(&[History::of(progress, at)]));
    [
        html! { div #state data-round=(last.map_or(0, |line| line.round.round)) data-ended[progress.ending.is_some()] {
            @match &progress.ending {
                Some((status, words)) => {
                    h1 { "The run has " @if let Some(status) = status { "ended: " (status.to_string()) } @else { "failed" } }
                    p { (words.lines().next().unwrap_or_default()) }
                }
                None if !lost.is_empty() => h1 { "Waiting for " (lost) " to come back" },
                None if !awaited.is_empty() => h1 { "Waiting for " (awaited) },
                None => h1 { "The centre and the sectors are planning" },
            }
            @if let Some(line) = last { (outcome::figures(line.round.objective, line.round.bound, line.round.gap, (line.round.round, line.round.detail.nodes), line.seconds)) }
        } },
        html! { div #convergence { (or_else(cards(convergence::bounds_and_gap(&progress.rounds)))) } },
        html! { div #allotments { (or_else(history.unwrap_or_default())) } },
        html! { div #members { (tree::tree(progress)) } },
    ]
}
