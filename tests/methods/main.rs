//! The methods, with centre and sectors joined in memory, against the undivided LP and the papers.

mod approximation;
mod big_m;
mod big_m_mip;
mod branches;
mod chains;
mod default_route;
mod degenerate_lp;
mod double_gradient;
mod exact_judge;
mod exactness;
mod fictitious_play;
mod growth;
mod in_memory;
mod integers;
mod interruption;
mod large_lp;
mod oracle;
mod random_lp;
mod random_mip;
mod recovery;
mod round_trip;
mod shared_activities;
mod slack_rows;
mod stages;
mod wild_lp;
mod wild_numbers;
