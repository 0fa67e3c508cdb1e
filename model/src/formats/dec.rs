//! `.dec` files, which list the rows of each block, as GCG and SCIP write them.

use std::collections::BTreeSet;
use std::io::{self, Write};

use foldhash::HashMap;

use super::Source;
use super::mps::breaks_name;
use crate::division::{Division, Owner};
use crate::lp::Lp;
use crate::wording::count;
use crate::{Result, limits};

#[derive(Clone, Copy, PartialEq)]
enum Keyword {
    Presolved,
    Blocks,
    BlockRows,
    CentralRows,
    BlockColumns,
    /// Central and shared columns. Their rows already say so.
    OtherColumns,
    Incomplete,
    DefaultCentral,
}

fn keyword(word: &str) -> Option<Keyword> {
    const KEYWORDS: [(&[&str], Keyword); 8] = [
        (&["PRESOLVED"], Keyword::Presolved),
        (&["NBLOCKS"], Keyword::Blocks),
        (&["BLOCK", "BLOCKCONS", "BLOCKCONSS"], Keyword::BlockRows),
        (&["MASTERCONSS", "MASTERCONS"], Keyword::CentralRows),
        (&["BLOCKVARS", "BLOCKVAR"], Keyword::BlockColumns),
        (&["MASTERVARS", "MASTERVAR", "STATICVARS", "STATICVAR", "LINKINGVARS", "LINKINGVAR"], Keyword::OtherColumns),
        (&["INCOMPLETE"], Keyword::Incomplete),
        (&["CONSDEFAULTMASTER"], Keyword::DefaultCentral),
    ];
    let is_word = |spelling: &&str| spelling.eq_ignore_ascii_case(word);
    KEYWORDS.iter().find(|(spellings, _)| spellings.iter().any(is_word)).map(|known| known.1)
}

/// The names of one kind, and the block that each is listed under.
struct Listing<'a> {
    noun: &'static str,
    positions: HashMap<&'a str, usize>,
    /// `Some(None)` if listed outside any block.
    blocks: Vec<Option<Option<usize>>>,
}

impl<'a> Listing<'a> {
    fn new(noun: &'static str, names: &'a crate::Names) -> Self {
        Self { noun, positions: names.positions(), blocks: vec![None; names.len()] }
    }

    fn awaits(&self, name: &str) -> bool {
        self.positions.get(name).is_some_and(|&position| self.blocks[position].is_none())
    }

    fn list(&mut self, source: &Source, name: &str, block: Option<usize>) -> Result {
        let Some(&position) = self.positions.get(name) else {
            let mut known: Vec<&str> = self.positions.keys().copied().collect();
            known.sort_unstable();
            return Err(source.error(name, format!("the model has no {} `{name}`", self.noun)).suggest(name, known));
        };
        match self.blocks[position].replace(block) {
            Some(_) => Err(source.error(name, format!("the {} `{name}` is listed twice", self.noun))),
            None => Ok(()),
        }
    }
}

/// Block `k` becomes the sector `sector-k`.
pub fn parse(source: &Source, lp: &Lp) -> Result<Division> {
    let uncommented = source.text().lines().map(|line| line.split('\\').next().unwrap_or(line));
    let mut words = uncommented.flat_map(str::split_ascii_whitespace).peekable();
    let mut rows = Listing::new("row", &lp.constraints);
    let mut columns = None;
    let (mut declared, mut presolved) = (None, None);
    let mut numbers = BTreeSet::new();
    let mut section = None;
    while let Some(word) = words.next() {
        let is_number = |word: &&str| word.bytes().all(|byte| byte.is_ascii_digit());
        let in_rows = matches!(section, Some((Keyword::BlockRows | Keyword::CentralRows, _)));
        // A row may be spelt like a keyword.
        let found = keyword(word).filter(|_| !(in_rows && rows.awaits(word) && !words.peek().is_some_and(is_number)));
        let mut number = || match words.next() {
            Some(number) => number.parse::<usize>().ok().filter(|&number| number <= limits::SECTORS).ok_or_else(|| {
                source.error(number, format!("{word} takes a whole number up to {}, not `{number}`", limits::SECTORS))
            }),
            None => Err(source.error(word, format!("the file ends before the number of {word}"))),
        };
        match (found, section) {
            (Some(Keyword::Presolved), _) => presolved = (number()? != 0).then_some(word),
            (Some(Keyword::Blocks), _) => declared = Some((number()?, word)),
            (Some(Keyword::DefaultCentral), _) => drop(number()?),
            (Some(Keyword::Incomplete), _) => drop(words.next_if(is_number)),
            (Some(keyword @ (Keyword::BlockRows | Keyword::BlockColumns)), _) => {
                let block = number()?;
                numbers.insert(block);
                section = Some((keyword, Some(block)));
            }
            (Some(keyword), _) => section = Some((keyword, None)),
            (None, Some((Keyword::BlockRows | Keyword::CentralRows, block))) => {
                let hint = "the file describes a presolved model, whose rows may differ";
                rows.list(source, word, block).map_err(|error| error.hint_if(presolved.is_some(), hint))?
            }
            (None, Some((_, block))) => {
                columns.get_or_insert_with(|| Listing::new("column", &lp.activities)).list(source, word, block)?
            }
            (None, None) => {
                let cause = format!("expected a keyword such as NBLOCKS or BLOCK, but found `{word}`");
                return Err(source.error(word, cause));
            }
        }
    }
    if numbers.is_empty() {
        return Err(source.error_at_end("the file lists no BLOCK"));
    }
    if let Some((declared, word)) = declared.filter(|&(declared, _)| declared != numbers.len()) {
        let cause = format!("NBLOCKS is {declared}, but the file lists {}", count(numbers.len(), "block"));
        return Err(source.error(word, cause).hint_if(declared > numbers.len(), "it may be cut short"));
    }
    presolved.inspect(|word| source.warn(word, "the file is for a presolved model, but every name matches this one"));
    let unlisted =
        rows.blocks.iter().zip(&lp.sides).filter(|(block, sides)| block.is_none() && !sides.is_free()).count();
    if unlisted > 0 {
        tracing::info!("{}: {} not listed, and so central", source.path().display(), count(unlisted, "row"));
    }

    let sector_of: HashMap<usize, usize> = numbers.iter().copied().zip(0..).collect();
    let sector = |listed: &Option<Option<usize>>| listed.flatten().map(|block| sector_of[&block]);
    let listed_columns = columns.iter().flat_map(|columns| columns.blocks.iter().enumerate());
    Ok(Division {
        sectors: numbers.iter().map(|block| format!("sector-{block}")).collect(),
        sector_of_row: rows.blocks.iter().map(sector).collect(),
        assigned_columns: listed_columns.filter_map(|(column, listed)| Some((column, sector(listed)?))).collect(),
    })
}

/// Writes blocks from 1, in the plain form that GCG and SCIP both read. `_` stands for white space in a name.
pub fn write(lp: &Lp, division: &Division, out: &mut impl Write) -> io::Result<()> {
    let word = |name: &str| name.replace(breaks_name, "_");
    let mut rows = vec![Vec::new(); division.sectors.len()];
    for (row, sector) in division.sector_of_row.iter().enumerate().filter(|&(row, _)| !lp.sides[row].is_free()) {
        sector.iter().for_each(|&sector| rows[sector].push(row));
    }
    writeln!(out, "PRESOLVED\n0\nNBLOCKS\n{}", rows.len())?;
    for (block, rows) in (1..).zip(&rows) {
        writeln!(out, "BLOCK {block}")?;
        rows.iter().try_for_each(|&row| writeln!(out, "{}", word(&lp.constraints[row])))?;
    }
    writeln!(out, "MASTERCONSS")?;
    division.central_rows(lp).into_iter().try_for_each(|row| writeln!(out, "{}", word(&lp.constraints[row])))?;

    // Only a column that its rows would give to the centre needs a line.
    let by_rows = Division { assigned_columns: Vec::new(), ..division.clone() }.owners(lp);
    let mut loose: Vec<_> =
        division.assigned_columns.iter().filter(|&&(column, _)| by_rows[column] == Owner::Centre).collect();
    loose.sort_by_key(|&&(_, sector)| sector);
    for group in loose.chunk_by(|a, b| a.1 == b.1) {
        writeln!(out, "BLOCKVARS {}", group[0].1 + 1)?;
        group.iter().try_for_each(|&&(column, _)| writeln!(out, "{}", word(&lp.activities[column])))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::LpFormat;

    fn read(text: &str) -> Result<Division> {
        let model = "Min\n x + y + z\nst\n a: x >= 1\n block: y >= 1\n link: x + y + z >= 3\nEnd";
        parse(&Source::of(text), &LpFormat::Cplex.parse(&Source::of(model)).unwrap())
    }

    #[test]
    fn blocks_keep_their_numbers_and_unlisted_rows_are_central() {
        let division =
            read("\\ note\nincomplete 1 nblocks 2 Block 0 a \\ b\nBLOCKCONSS 1\nblock\nBLOCKVARS 1 z").unwrap();
        assert_eq!(division.sectors, ["sector-0", "sector-1"]);
        assert_eq!(division.sector_of_row, [Some(0), Some(1), None]);
        assert_eq!(division.assigned_columns, [(2, 1)]);
    }

    #[test]
    fn faults_are_refused_with_their_line() {
        for (text, line, cause) in [
            ("NBLOCKS 1\nBLOCK 1\nnowhere", 3, "no row `nowhere`"),
            ("BLOCK 1 a\nMASTERCONSS\na", 3, "twice"),
            ("NBLOCKS 2\nBLOCK 1 a", 1, "lists 1 block"),
            ("NBLOCKS\n99999999999", 2, "whole number up to"),
            ("a", 1, "expected a keyword"),
            ("", 1, "no BLOCK"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.line == Some(line) && error.cause.contains(cause), "{text}: {error}");
        }
    }
}
