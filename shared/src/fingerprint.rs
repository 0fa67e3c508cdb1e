//! Hashes by which a resumed run knows that a model is the one it began with.
//!
//! They are of the model, not of its file, so saving it again changes nothing. The run's UUID salts them, so the
//! same model is not recognised from run to run. Journals hold them: what goes into them must not change.

use counterplan_model::divided::CentreModel;
use counterplan_model::lp::Lp;
use counterplan_model::{Interval, Names};
use ring::digest::{Context, SHA256};

struct Hasher(Context);

pub fn of_sector(run: &str, lp: &Lp) -> Vec<u8> {
    Hasher::of(run, lp).finish()
}

/// Tells apart the choices of integer activities in one model. It is empty if there are none. The whole model goes
/// into it, so that the columns cannot be found by trying them.
pub fn of_integers(run: &str, lp: &Lp) -> Vec<u8> {
    if lp.integers.is_empty() {
        return Vec::new();
    }
    let mut hasher = Hasher::of(run, lp);
    hasher.array(&Vec::from_iter(lp.integers.iter().map(|&column| column as u64)));
    hasher.finish()
}

/// The SHA-256 hash of any bytes, in hexadecimal digits.
pub fn hash(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&SHA256, bytes))
}

pub fn of_centre(run: &str, centre: &CentreModel) -> Vec<u8> {
    let mut hasher = Hasher::of(run, &centre.lp);
    hasher.names(&centre.sectors.iter().collect());
    hasher.array(&centre.ties.iter().map(|tie| [tie.activity as u64, tie.sector as u64]).collect::<Vec<_>>());
    hasher.finish()
}

pub fn of_branch<'a>(run: &str, centre: &CentreModel, members: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut hasher = Hasher(Context::new(&SHA256));
    hasher.array(&of_centre(run, centre));
    members.for_each(|member| hasher.array(member));
    hasher.finish()
}

impl Hasher {
    fn of(run: &str, lp: &Lp) -> Self {
        let mut hasher = Self(Context::new(&SHA256));
        hasher.array(run.as_bytes());
        hasher.array(&[lp.sense.sign(), lp.constant]);
        hasher.names(&lp.activities);
        hasher.names(&lp.constraints);
        hasher.intervals(&lp.bounds);
        hasher.intervals(&lp.sides);
        hasher.array(&lp.objective);
        let (starts, rows, values) = lp.matrix.parts();
        hasher.array(starts);
        hasher.array(rows);
        hasher.array(values);
        hasher
    }

    fn array<T: bytemuck::Pod>(&mut self, items: &[T]) {
        self.0.update(&(items.len() as u64).to_le_bytes());
        self.0.update(bytemuck::cast_slice(items));
    }

    fn names(&mut self, names: &Names) {
        let (text, ends) = names.parts();
        self.array(text.as_bytes());
        self.array(ends);
    }

    fn intervals(&mut self, intervals: &[Interval]) {
        self.array(&intervals.iter().map(|interval| [interval.lower, interval.upper]).collect::<Vec<_>>());
    }

    fn finish(self) -> Vec<u8> {
        self.0.finish().as_ref().to_vec()
    }
}
