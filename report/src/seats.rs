//! `seats.csv`: which certificate has taken each seat, and when.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;

use counterplan_model::Result;
use counterplan_model::formats::output::{OutputFolder, unwritable};
use counterplan_shared::clock;
use counterplan_shared::tls::Seat;

use crate::layout::SEATS;
use crate::tables::text;

pub fn append_seat(out: &OutputFolder, Seat { sectors, address, mandate }: &Seat) -> Result {
    let (path, time, holder) = (out.take(SEATS)?, clock::now(), text(&mandate.common_name));
    let append = || {
        let file = File::options().create(true).append(true).mode(out.mode()).open(&path)?;
        let (is_new, mut table) = (file.metadata()?.len() == 0, csv::Writer::from_writer(file));
        if is_new {
            table.write_record(["time", "sector", "address", "holder", "serial", "sha256"])?;
        }
        for sector in sectors {
            table.write_record([&time, &text(sector), *address, &holder, &mandate.serial, &mandate.hash])?;
        }
        table.flush()
    };
    append().map_err(|error| unwritable(&path, &error)).and_then(|()| out.adopt([SEATS.into()]))
}
