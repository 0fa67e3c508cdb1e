mod generated;
mod workbooks;

use std::path::Path;

use counterplan_model::InputError;
use counterplan_model::formats::Source;

use super::*;

const COEFFICIENTS: [[f64; 2]; 2] = [[0.15, 0.25], [0.2, 0.05]];

fn grid(text: &str) -> Result<Grid, InputError> {
    Grid::parse(&Source::from_bytes(Path::new("table.csv"), text.into())?, None, None)
}

fn read(text: &str, spec: &TableSpec) -> Result<IoTable, InputError> {
    read_both_ways(&grid(text)?, None, spec)
}

/// Asserts that the printed layout gives the same table as detection did.
fn read_both_ways(grid: &Grid, make: Option<&Grid>, spec: &TableSpec) -> Result<IoTable, InputError> {
    let mut reader = Reader::default();
    let table = reader.table_from(grid, make, spec)?;
    let layout = reader.layout().unwrap();
    let mut strict = Reader::with_layout(Source::from_bytes(Path::new("layout.toml"), layout.clone().into())?).unwrap();
    let spec = TableSpec { allow_unbalanced: spec.allow_unbalanced, ..TableSpec::default() };
    let again = strict.table_from(grid, make, &spec).unwrap_or_else(|error| panic!("{error}\n{layout}"));
    assert_eq!(format!("{again:?}"), format!("{table:?}"), "{layout}");
    assert_eq!(strict.layout().unwrap(), layout);
    Ok(table)
}

#[track_caller]
fn assert_coefficients(table: &IoTable, context: &str) {
    let found = table.coefficients().concat();
    let is_right = found.len() == 4 && found.iter().zip(COEFFICIENTS.concat()).all(|(a, b)| (a - b).abs() < 1e-12);
    assert!(is_right, "{found:?} from {context}\n{:#?}", table.notes);
}

#[test]
fn every_layout_gives_the_same_coefficients() {
    for text in [
        ",farms,mills,final demand,output\nfarms,150,500,350,1000\nmills,200,100,1700,2000\n",
        ",farms,mills\nfarms,150,500\nmills,200,100\nvalue added,650,1400\n",
        ",farms,mills\nfarms,150,500\nmills,200,100\nTotal,1000,2000\n",
        ",farms,mills,Total\nfarms,150,500,650\nmills,200,100,300\nTotal,350,600,950\nwages,650,1400,\nAll,1000,2000,",
        ",mills,Exports,farms\nfarms,500,350,150\nmills,100,1700,200\n",
        "Table 1\nin millions\n\ncode;name;A;B;Households;Total\n;;Farms;Mills;;\n\
         A;Farms;150,0;500,0;350,0;1.000,0\nB;Mills;200,0;100,0;1.700,0;2.000,0\n;Imports;...;-;;\n\
         ;Value added;650,0;1.400,0;;\n;Output;1.000,0;2.000,0;;\nSource: a census of 1950\n",
        ",D01,D02,HFCE\nTTL_01,150,500,350\nTTL_02,200,100,1700\nVALU,650,1400,\nOUTPUT,1000,2000,\n",
        "\t1\t2\tfinal\n1\t150\t500\t350\n2\t200\t100\t1700\n",
        ",farms,mills\nfarms,0.15,0.25\nmills,0.2,0.05\n",
        ",farms,mills,demand\nfarms,0.15,0.25,350\nmills,0.2,0.05,1700\n",
        ",farms,mills\nfarms,15%,25%\nmills,20%,5%\nTotal,35%,30%\n",
        ",farms,mills\nfarms,0.15,0.25\nmills,0.2,0.05\noutput,1000,2000\n",
        ",farms,mills,final\nfarms,0.15,0.5,0.35\nmills,0.2,0.1,1.7\noutput,1,2,\n",
        ",a,b,Y,X\na,150,500,350,1000\nb,200,100,1700,2000\nV,650,1400,,\nX,1000,2000,,\n",
        ",a,Total mills,final\na,150,500,350\nTotal mills,200,100,1700\nTotal input,1000,2000,\n",
        ",a,b,Households,Total\na,150,500,350,1000\nb,200,100,1700,2000\nHouseholds,650,1400,,\nTotal,1000,2000,,\n",
        ",a,b,Households,Investment,Exports\na,150,500,175,70,105\nb,200,100,850,340,510\noutput,1000,2000,,,\n",
        ",a,b,Households,Imports,Total\na,150,500,450,100,1000\nb,200,100,1750,50,2000\noutput,1000,2000,,,\n",
        ",a,b,final,Total use\na,150,500,450,1100\nb,200,100,1750,2050\nvalue added,650,1400\n\
         Made at home,1000,2000\nImports,100,50\nTotal supply,1100,2050\n",
        "0.15,0.25\n0.2,0.05\n",
    ] {
        let table = read(text, &TableSpec::default()).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_coefficients(&table, text);
        assert!(table.imbalances.is_empty(), "{text}\n{:?}", table.imbalances);
    }
}

#[test]
fn a_subtotal_among_the_sectors_is_found_by_its_sums() {
    let text =
        ",a,b,goods,c,final\na,1,2,3,3,14\nb,4,5,9,7,14\ngoods,5,7,12,10,28\nc,2,1,3,4,33\noutput,20,30,50,40,\n";
    let table = read(text, &TableSpec::default()).unwrap();
    assert_eq!(Vec::from_iter(table.names()), ["a", "b", "c"]);
    assert!(table.imbalances.is_empty() && table.final_uses.len() == 1 && table.primary_inputs.is_empty());
}

#[test]
fn a_row_that_numbers_the_columns_is_part_of_the_header_even_with_a_letter_in_it() {
    let names = ["Farming", "Mining", "Building", "Letting", "Imputed rents", "Teaching", "Nursing"];
    let mut text = format!(",{}\n,1,2,3,4,4a,5,6\n", names.join(","));
    for ((name, code), row) in names.iter().zip(["1.", "2.", "3.", "4.", "4 b.", "5.", "6."]).zip(1..) {
        text += &format!("{code} {name},0.0{row},0.13,0.02{row},0.11,0.05,0.07,0.003{row}\n");
    }
    let table = read(&text, &TableSpec::default()).unwrap();
    assert_eq!((Vec::from_iter(table.names()), table.coefficients()[6][4]), (names.to_vec(), 0.05));
}

#[test]
fn doubts_are_refused_with_their_line_and_options_settle_them() {
    let misspelt = ",farms,mils,final\nfarms,150,500,350\nmills,200,100,1700\noutput,1000,2000,\n";
    let two_outputs = ",a,b\na,150,500\nb,200,100\ngross output,1100,2300\nnet output,1000,2000\n";
    for (text, line, cause) in [
        (misspelt, 3, "`mills` and the column `mils` may be one sector"),
        (two_outputs, 5, "the output could be row 4"),
        (",x,y\na,150,500\nb,200,100\n", 1, "no row has the label of a column"),
        (",a,b\na,150,500\nb,200,100\n", 2, "no output row"),
        (",a,b\n\na,150,n/a\nb,200,100\noutput,1000,2000", 3, "`n/a` in cell C3 is not a number"),
        (";a;b\na;150;500\nb;200;100\noutput;1.000;2.000", 4, "could be 1 or 1000"),
        (",a,b,value added\na,150,200,650\nb,500,100,1400\nfinal demand,350,1700,\n", 4, "transposed"),
        ("", 1, "no table of figures"),
    ] {
        let error = read(text, &TableSpec::default()).err().unwrap_or_else(|| panic!("{text} was read"));
        assert!(error.line == Some(line) && error.cause.contains(cause), "{text}: {error}");
    }
    let flows = TableSpec { flows: "B2:C3".parse().ok(), ..TableSpec::default() };
    assert_coefficients(&read(misspelt, &flows).unwrap(), "a range");
    let row = TableSpec { output_row: Some("5".into()), ..TableSpec::default() };
    assert_coefficients(&read(two_outputs, &row).unwrap(), "a row");
}

#[test]
fn an_unbalanced_sector_is_named() {
    let text = ",farms,mills,final\nfarms,150,500,350\nmills,200,100,1600\nvalue added,650,1400,\noutput,1000,2000,\n";
    let refusal = read(text, &TableSpec::default()).err().unwrap();
    assert!(refusal.line == Some(3) && refusal.cause.contains("`mills` comes to 1900 instead of 2000"), "{refusal}");
    let found = read(text, &TableSpec { allow_unbalanced: true, ..TableSpec::default() }).unwrap().imbalances;
    assert!(matches!(&found[..], [one] if one.sector == "mills" && one.side == "row" && one.excess == -100.0));
}

#[test]
fn a_make_table_shares_out_the_commodities_whichever_way_it_lies() {
    let uses = grid(",farms,mills,final\ngrain,100,450,350\nflour,250,150,1700\nvalue added,650,1400,\n").unwrap();
    for make in [",grain,flour\nfarms,900,100\nmills,0,2000\n", ",farms,mills\ngrain,900,0\nflour,100,2000\n"] {
        let table = read_both_ways(&uses, Some(&grid(make).unwrap()), &TableSpec::default()).unwrap();
        assert!((table.flows[0][0] - (100.0 + 250.0 / 21.0)).abs() < 1e-9 && table.imbalances.is_empty());
    }
}
