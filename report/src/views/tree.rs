//! The centre, its branches and its sectors, with who is working, slow or lost.

use counterplan_shared::progress::{Presence, Progress, Seat};
use counterplan_shared::wording::{count, printable};
use maud::{Markup, html};

/// Beyond so many members, only those in trouble are named.
const SHOWN: usize = 400;

fn chip(name: &str, presence: Presence, losses: u32) -> Markup {
    html! {
        span class={ "chip " (presence.word()) } title=(presence.word()) data-name=(name) {
            (printable(name))
            @if !matches!(presence, Presence::Ready | Presence::Working) { ": " (presence.word()) }
            @else if losses > 0 { ": back after " (count(losses as usize, "loss")) }
        }
    }
}

pub(crate) fn tree(progress: &Progress) -> Markup {
    let is_troubled =
        |seat: &Seat| seat.losses > 0 || !seat.missing.is_empty() || progress.presence(seat) == Presence::Slow;
    let seats: Vec<&Seat> = progress
        .seats
        .iter()
        .enumerate()
        .filter(|(at, seat)| *at < SHOWN || is_troubled(seat))
        .map(|(_, seat)| seat)
        .collect();
    html! {
        div.card {
            h3 { "The centre" }
            ul.tree { @for seat in &seats {
                @let presence = progress.presence(seat);
                li.branch[!seat.sectors.is_empty()] {
                    (chip(&seat.name, presence, seat.losses))
                    @if !seat.sectors.is_empty() { ul { @for sector in seat.sectors.iter().take(SHOWN) {
                        @let others = if seat.missing.is_empty() { presence } else { Presence::Ready };
                        li { (chip(sector, if seat.missing.contains(sector) { Presence::Lost } else { others }, 0)) }
                    } } }
                }
            } }
            p.note {
                @if seats.len() < progress.seats.len() { "And " (progress.seats.len() - seats.len()) " more. " }
                "Key: "
                @for presence in Presence::ALL { span class={ "chip " (presence.word()) } { (presence.word()) } " " }
            }
        }
    }
}
