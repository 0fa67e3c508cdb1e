//! Seeded chains of stages, as the text of their files.

use std::fmt::Write;

use fastrand::Rng;

/// Each good is made with its own capital and with other goods, and capital is built from several.
pub fn economy(random: &mut Rng, goods: usize, stages: usize, outcomes: usize, floor: f64) -> String {
    let mut text = format!("stages = {stages}\ndiscount_rate = 0.06\n[parameters]\nyield = 0.5\n");
    for good in 0..goods {
        let (capital, worth) = (80.0 + 40.0 * random.f64(), 1.0 + random.f64());
        let mut terms = format!("make{good} = 1, eat{good} = -1");
        for other in (0..goods).filter(|&other| other != good) {
            if random.usize(..goods) < 4 {
                write!(terms, ", make{other} = {}", -0.12 * random.f64()).unwrap();
            }
        }
        let builders = std::collections::BTreeSet::from([good, (good + 1) % goods, (good + 5) % goods]);
        builders.iter().for_each(|other| write!(terms, ", invest{other} = {}", -1.0 / builders.len() as f64).unwrap());
        write!(
            text,
            "[[state]]\nname = 'capital{good}'\ninitial = {capital}\nnext = {{ capital{good} = 0.93, invest{good} = 1 }}\n\
             terminal = {{ slopes = [1, 0.4], breaks = [120] }}\n\
             [[decision]]\nname = 'make{good}'\n[[decision]]\nname = 'invest{good}'\n\
             [[decision]]\nname = 'eat{good}'\nat_least = {floor}\n\
             utility = {{ slopes = [2, 1, 0.4, 0.1], breaks = [20, 35, 60], weight = {worth} }}\n\
             [[constraint]]\nname = 'balance{good}'\nterms = {{ {terms} }}\nat_least = 0\n\
             [[constraint]]\nname = 'plant{good}'\nterms = {{ make{good} = -1, capital{good} = 'yield' }}\nat_least = 0\n"
        )
        .unwrap();
    }
    for outcome in 0..outcomes {
        let (chance, harvest) = (1.0 / outcomes as f64, 0.3 + 0.3 * random.f64());
        writeln!(text, "[[outcome]]\nname = 'o{outcome}'\nprobability = {chance}\nset = {{ yield = {harvest} }}")
            .unwrap();
    }
    text
}

/// Reservoirs in a cascade, whose turbines and a thermal plant meet a demand. Amounts and costs have their own units.
pub fn cascade(random: &mut Rng, stages: usize, outcomes: usize) -> String {
    let (dams, amount, cost) = (random.usize(1..5), 10f64.powi(random.i32(-4..7)), 10f64.powi(random.i32(-4..5)));
    let series = |random: &mut Rng, least: f64, most: f64| {
        format!("{:?}", Vec::from_iter((0..stages).map(|_| least + (most - least) * f64::from(random.u8(..5)) / 4.0)))
    };
    let (rate, rain) = ([0.0, 0.0, 0.01, 0.1][random.usize(..4)], series(random, 0.0, 80.0 * amount));
    let mut text = format!("stages = {stages}\ndiscount_rate = {rate}\n[parameters]\nrain = {rain}\n");
    let mut supply = "thermal = 1".to_owned();
    for dam in 0..dams {
        let (size, kept) = (amount * f64::from(random.u8(1..5)) * 100.0, [1.0, 1.0, 0.98][random.usize(..3)]);
        let above = dam.checked_sub(1).map_or(String::new(), |above| format!(", hydro{above} = 1, spill{above} = 1"));
        let (turbine, left) =
            ([f64::INFINITY, 90.0 * amount][random.usize(..2)], size * f64::from(random.u8(..3)) / 2.0);
        write!(
            text,
            "[[state]]\nname = 'volume{dam}'\ninitial = {size:?}\nat_most = {size:?}\nterminal_at_least = {left:?}\n\
             next = {{ volume{dam} = {kept}, hydro{dam} = -1, spill{dam} = -1{above} }}\ninflow = 'rain'\n\
             [[decision]]\nname = 'hydro{dam}'\nat_most = {turbine:?}\n[[decision]]\nname = 'spill{dam}'\n"
        )
        .unwrap();
        write!(supply, ", hydro{dam} = {}", 0.5 + random.f64()).unwrap();
    }
    let (demand, prices) = (150.0 * amount * dams as f64, series(random, -150.0 * cost, -50.0 * cost));
    let most = [f64::INFINITY, demand * (0.3 + 0.6 * random.f64())][random.usize(..2)];
    write!(
        text,
        "[[decision]]\nname = 'thermal'\nat_most = {most:?}\nutility = {prices}\n\
         [[constraint]]\nname = 'demand'\nterms = {{ {supply} }}\nequals = {demand:?}\n"
    )
    .unwrap();
    text + &with_outcomes(outcomes, "rain", |outcome| 50.0 * amount * outcome as f64)
}

/// Stocks that are bought and sold without limits of the stage's own. Only later costs and prices bound them, or fail to.
pub fn trader(random: &mut Rng, stages: usize, outcomes: usize) -> String {
    let mut text = format!("stages = {stages}\ndiscount_rate = 0.01\n[parameters]\nprice = 10\n");
    for good in 0..random.usize(1..4) {
        let (kept, holding, end) = (0.9 + 0.11 * random.f64(), 0.6 * random.f64(), 14.0 * random.f64());
        let bought = Vec::from_iter((0..stages).map(|_| -10.0 - random.f64()));
        let (floor, last) = (["0", "-inf", "-50"][random.usize(..3)], 7.0 + 3.2 * random.f64());
        write!(
            text,
            "[[state]]\nname = 'stock{good}'\ninitial = 5\nat_least = {floor}\n\
             next = {{ stock{good} = {kept}, buy{good} = 1, sell{good} = -1 }}\n\
             utility = {{ slopes = [1.5, {}], breaks = [0] }}\nterminal = {{ slopes = [20, {end}], breaks = [0] }}\n\
             [[decision]]\nname = 'buy{good}'\nutility = {bought:?}\n\
             [[decision]]\nname = 'sell{good}'\nutility = {{ slopes = [1.4, {}], breaks = [8], weight = 'price' }}\n",
            -holding,
            last / 10.0
        )
        .unwrap();
    }
    text + &with_outcomes(outcomes, "price", |outcome| 9.0 + 0.7 * outcome as f64)
}

pub fn with_outcomes(outcomes: usize, parameter: &str, value: impl Fn(usize) -> f64) -> String {
    let outcome = |at: usize| {
        let (chance, value) = (1.0 / outcomes as f64, value(at));
        format!("[[outcome]]\nname = 'o{at}'\nprobability = {chance}\nset = {{ {parameter} = {value:?} }}\n")
    };
    (0..outcomes).map(outcome).collect()
}
