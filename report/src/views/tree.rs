//! The centre, its branches and its sectors, with who is working, slow or lost.

use counterplan_model::wording::{count, printable};
use counterplan_shared::progress::{MemberState, Presence, Progress};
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
    let is_troubled = |member: &MemberState| {
        member.losses > 0 || !member.missing.is_empty() || progress.presence(member) == Presence::Slow
    };
    let shown = progress.members.iter().enumerate().filter(|(at, member)| *at < SHOWN || is_troubled(member));
    let members: Vec<&MemberState> = shown.map(|(_, member)| member).collect();
    html! {
        div.card {
            h3 { "The centre" }
            ul.tree { @for member in &members {
                @let presence = progress.presence(member);
                li.branch[!member.sectors.is_empty()] {
                    (chip(&member.name, presence, member.losses))
                    @if !member.sectors.is_empty() { ul { @for sector in member.sectors.iter().take(SHOWN) {
                        @let others = if member.missing.is_empty() { presence } else { Presence::Ready };
                        li { (chip(sector, if member.missing.contains(sector) { Presence::Lost } else { others }, 0)) }
                    } } }
                }
            } }
            p.note {
                @if members.len() < progress.members.len() { "And " (progress.members.len() - members.len()) " more. " }
                "Key: "
                @for presence in Presence::ALL { span class={ "chip " (presence.word()) } { (presence.word()) } " " }
            }
        }
    }
}
