//! `split` then `merge`, through the files, keeps the model.

use std::collections::BTreeMap;

use counterplan_model::formats::model_folder;
use counterplan_model::formats::output::{OutputFolder, PRIVATE};
use counterplan_model::lp::Lp;

use crate::exactness::seeds;
use crate::random_lp::{RandomLp, random_lp};

/// Every figure of the model, under the names that it belongs to.
fn figures(lp: &Lp) -> BTreeMap<String, f64> {
    let mut figures = BTreeMap::from([("constant".to_owned(), lp.constant), ("sense".to_owned(), lp.sense.sign())]);
    for (name, limits) in lp.constraints.iter().zip(&lp.sides).chain(lp.activities.iter().zip(&lp.bounds)) {
        figures.extend([(format!("{name} lower"), limits.lower), (format!("{name} upper"), limits.upper)]);
    }
    for (column, name) in lp.activities.iter().enumerate() {
        figures.insert(format!("{name} objective"), lp.objective[column]);
        figures.extend(
            lp.matrix.column(column).map(|(row, value)| (format!("{name} in {}", &lp.constraints[row]), value)),
        );
    }
    figures
}

#[test]
fn split_then_merge_keeps_the_model() {
    for seed in seeds(300) {
        let RandomLp { lp, division, .. } = random_lp(seed, seed % 2 == 0);
        let folder = tempfile::tempdir().unwrap();
        model_folder::write(division.split(&lp), &OutputFolder::delegated(folder.path(), PRIVATE), "".as_ref())
            .unwrap();
        let (before, after) =
            (figures(&lp), figures(&model_folder::read(&folder.path().join("centre.toml")).unwrap().merge().lp));
        assert!(before.keys().eq(after.keys()), "seed {seed}");
        for ((name, &old), &new) in before.iter().zip(after.values()) {
            // MPS gives a range's far side as a sum, which may round in the last place.
            assert!(
                old == new || (name.starts_with('r') && (old - new).abs() <= 2.0 * f64::EPSILON * old.abs()),
                "seed {seed}: {name}"
            );
        }
    }
}
