//! Feeds the reader that `READER` names. None may panic or hang, and what one accepts must be usable.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use counterplan_economics::tables::{Grid, Place, Reader, TableSpec};
use counterplan_economics::{Economy, import};
use counterplan_model::divided::Divided;
use counterplan_model::formats::table::Table;
use counterplan_model::formats::variants_file::VariantsFile;
use counterplan_model::formats::{LpFormat, Source, branches_file, centre_file, dec, mps, smps};
use counterplan_model::lp::Lp;
use counterplan_model::outcome::Sample;

static READER: LazyLock<String> = LazyLock::new(|| std::env::var("READER").expect("READER names a reader"));
/// The model of `tests/cases/base.dec` and its like.
static BASE: LazyLock<Lp> =
    LazyLock::new(|| LpFormat::Cplex.parse(&source(include_bytes!("../../tests/cases/base.lp"))).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if *READER == "workbook" {
        return Grid::of_workbook(bytes, &Place::default()).iter().for_each(io_table);
    }
    let Ok(input) = Source::from_bytes(Path::new("input"), bytes.to_vec()) else { return };
    match READER.as_str() {
        "mps" => LpFormat::Mps.parse(&input).into_iter().for_each(survives_writing),
        "lp" => LpFormat::Cplex.parse(&input).into_iter().for_each(survives_writing),
        "smps" => stochastic(input.text()),
        "dec" => dec::parse(&input, &BASE).into_iter().for_each(|division| drop(division.split(&BASE).merge())),
        "centre" => centre_file::parse(&input).into_iter().for_each(|centre| {
            let mut text = Vec::new();
            centre_file::write(&centre, &mut text).unwrap();
            assert_eq!(centre_file::parse(&source(&text)).unwrap(), centre);
        }),
        "table" => Table::parse(&input, "product", true).into_iter().for_each(|table| {
            let cells = table.rows.iter().flat_map(|row| (0..row.width()).map(move |column| (row, column)));
            assert!(cells.filter_map(|(row, column)| table.number(row, column).ok()?).all(f64::is_finite));
        }),
        "branches" => drop(
            Table::parse(&input, "branch", true)
                .and_then(|table| branches_file::from_table(&table, &divided().centre.sectors)),
        ),
        "variants" => variants(&input),
        "io-table" => Grid::parse(&input, None, None).iter().for_each(io_table),
        "economy" => economy(input.text()),
        other => panic!("there is no reader {other}"),
    }
});

fn io_table(grid: &Grid) {
    drop(Reader::default().table_from(grid, Some(grid), &TableSpec::default()));
    for select in [Vec::new(), vec!["2019".to_owned()]] {
        if let Ok(table) = Reader::default().table_from(grid, None, &TableSpec { select, ..TableSpec::default() }) {
            drop(import::economy(&table, 2));
        }
    }
}

fn divided() -> Divided {
    dec::parse(&source(include_bytes!("../../tests/cases/base.dec")), &BASE).unwrap().split(&BASE)
}

fn variants(input: &Source) {
    let mut model = divided();
    let Ok(study) = VariantsFile::parse(input).and_then(|file| file.study(input, &mut model)) else { return };
    study.variants.iter().for_each(|variant| drop(study.apply(variant, model.clone()).merge()));
}

/// The input holds the core, the time and the stoch file, with a form feed between each two.
fn stochastic(text: &str) {
    let parts = text.split('\x0c').filter_map(|part| Source::from_bytes(Path::new("part"), part.into()).ok());
    let [core, time, stoch, ..] = &Vec::from_iter(parts)[..] else { return };
    for sample in [None, Some(Sample { scenarios: 5, seed: 1 })] {
        let Ok((lp, division)) = smps::parse([core, time, stoch], sample) else { continue };
        assert!(lp.objective.iter().chain(lp.matrix.parts().2).all(|figure| figure.is_finite()));
        assert_eq!(lp.activities.positions().len(), lp.bounds.len());
        drop(division.split(&lp).merge());
    }
}

fn source(bytes: &[u8]) -> Source {
    Source::from_bytes(Path::new("written"), bytes.to_vec()).unwrap()
}

fn survives_writing(mut lp: Lp) {
    lp.objective_name.clear();
    let lp = mps::with_writable_names(lp);
    let mut text = Vec::new();
    mps::write(&lp, "title", &mut text).unwrap();
    match LpFormat::Mps.parse(&source(&text)) {
        Ok(again) => assert_eq!(
            (again.activities, again.constraints, again.objective, again.bounds),
            (lp.activities, lp.constraints, lp.objective, lp.bounds)
        ),
        // Figures that were summed may have passed the limit on their size.
        Err(error) => assert!(error.cause.contains("too large") || error.cause.contains("infinite"), "{error}"),
    }
}

/// The input holds the economy's files, with a form feed between each two.
fn economy(text: &str) {
    const FILES: [&str; 9] = [
        "economy.toml",
        "products.csv",
        "consumption.csv",
        "factors.csv",
        "activities.csv",
        "inputs.csv",
        "construction.csv",
        "series.csv",
        "supply_bounds.csv",
    ];
    let folder = std::env::temp_dir().join(format!("counterplan-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    for (name, content) in FILES.iter().zip(text.split('\x0c')) {
        std::fs::write(folder.join(name), content).unwrap();
    }
    Economy::read(&folder.join(FILES[0])).into_iter().for_each(|economy| drop(economy.model().merge()));
    std::fs::remove_dir_all(&folder).unwrap();
}
