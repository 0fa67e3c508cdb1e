//! Names that HiGHS, CBC and GLPK all read from an MPS file, and that a .dec file can hold.

use foldhash::{HashMap, HashSet};

use crate::Names;
use crate::lp::Lp;

/// CBC misreads a longer name.
const LONGEST_BYTES: usize = 159;
/// Room for the number that tells shortened names apart.
const SUFFIX_BYTES: usize = 9;
/// HiGHS takes a line that starts with one of these for a section's header.
const HEADERS: [&str; 5] = ["NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"];
/// CBC takes a line that has this anywhere for a marker.
const MARKER: &str = "'MARKER'";

#[derive(Clone, Copy, PartialEq)]
pub enum Named {
    Rows,
    Columns,
}

impl Named {
    pub fn of(self, lp: &mut Lp) -> &mut Names {
        if self == Self::Rows { &mut lp.constraints } else { &mut lp.activities }
    }

    /// Whether a reader would take the name for syntax: GLPK for a comment, CBC for a sign, HiGHS for a header.
    fn is_reserved(self, name: &str) -> bool {
        matches!(name, "" | "+" | "-")
            || name.starts_with('$')
            || self == Self::Columns && HEADERS.iter().any(|header| header.eq_ignore_ascii_case(name))
    }
}

/// Whether a character would end a name, or start a comment in a .dec file.
pub(in crate::formats) fn breaks_name(c: char) -> bool {
    c.is_whitespace() || c.is_control() || c == '\\'
}

/// Changes the names that cannot be written. Different names stay different, and equal ones equal.
pub fn writable_names(names: &Names, named: Named) -> Names {
    let is_unfit = |name: &&str| {
        name.len() > LONGEST_BYTES || name.contains(breaks_name) || name.contains(MARKER) || named.is_reserved(name)
    };
    let mut taken: Option<HashSet<String>> = None;
    let mut mended: HashMap<&str, String> = HashMap::default();
    let mut number = 1;
    for name in names.iter().filter(is_unfit) {
        mended.entry(name).or_insert_with(|| {
            let taken = taken.get_or_insert_with(|| names.iter().map(str::to_owned).collect());
            let mut new = if named.is_reserved(name) { "_" } else { "" }.to_owned()
                + &name.replace(breaks_name, "_").replace(MARKER, "_MARKER_");
            while new.len() > LONGEST_BYTES || !taken.insert(new.clone()) {
                if new.len() < LONGEST_BYTES {
                    new.push('_');
                } else {
                    new = format!("{}~{number}", &new[..new.floor_char_boundary(LONGEST_BYTES - SUFFIX_BYTES)]);
                    number += 1;
                }
            }
            new
        });
    }
    names.iter().map(|name| mended.get(name).map_or(name, String::as_str)).collect()
}

pub fn with_writable_names(lp: Lp) -> Lp {
    let (activities, constraints) =
        (writable_names(&lp.activities, Named::Columns), writable_names(&lp.constraints, Named::Rows));
    Lp { activities, constraints, ..lp }
}

/// `wanted`, with as many underscores behind it as it takes to differ from all `names`.
pub(in crate::formats) fn unused_name(wanted: &str, names: &Names) -> String {
    let mut unused = wanted.to_owned();
    while names.iter().any(|name| name == unused) {
        unused.push('_');
    }
    unused
}
