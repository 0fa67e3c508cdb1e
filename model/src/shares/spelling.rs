//! How modelling tools spell a row's name, and which names are nearly the same.

/// The same text for `line[14]` and for each tool's spelling of it: PuLP's `line_14_`, Pyomo's `c_e_line(14)_` and
/// linopy's `line(14)#72`. Each punctuation mark stays as one `_`, so `line[-1]` is not `line[1]`.
pub(super) fn tool_neutral(name: &str) -> String {
    let name = without_wrapping(name).replace(", ", ",").replace(",_", ",").replace('\'', "");
    let mut neutral: String = name.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    neutral.truncate(neutral.trim_end_matches('_').len());
    neutral
}

/// The name's letters in lower case, and its numbers without leading zeros.
pub(super) fn letters_and_numbers(name: &str) -> (String, String) {
    let name = without_wrapping(name);
    let numbers = name.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    (
        name.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect(),
        numbers.flat_map(|digits| [digits.trim_start_matches('0'), " "]).collect(),
    )
}

/// Removes the row number that linopy appends, and the direction that Pyomo puts in front.
fn without_wrapping(name: &str) -> &str {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let name = name.rsplit_once('#').filter(|(_, label)| is_number(label)).map_or(name, |(name, _)| name);
    let unwrapped = |prefix: &&str| name.strip_prefix(prefix)?.strip_suffix('_');
    ["c_u_", "c_l_", "c_e_", "r_u_", "r_l_"].iter().find_map(unwrapped).unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tools_spelling_is_the_same_name() {
        for (name, spellings) in [
            ("line[14]", &["line_14_", "c_e_line(14)_", "line(14)#72", "line(14)", "line_14"][..]),
            ("flow[a,2]", &["flow_a,2_", "flow_a,_2_", "c_u_flow(a_2)_", "flow(a,2)#0", "flow[a, 2]"]),
            ("timber", &["c_u_timber_", "timber#3", "timber()#3"]),
            ("line[-1]", &["line__1_", "c_l_line(_1)_"]),
        ] {
            spellings.iter().for_each(|spelling| assert_eq!(tool_neutral(spelling), tool_neutral(name), "{spelling}"));
        }
        for other in ["line[-1]", "line[11]", "line[1,1]", "Line[1]", "line1"] {
            assert_ne!(tool_neutral(other), tool_neutral("line[1]"), "{other}");
        }
    }
}
