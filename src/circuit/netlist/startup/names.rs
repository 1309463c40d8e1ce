//! The names that designers give to resets.

use itertools::Itertools;

const ACTIVE_LOW: [&str; 8] = ["n", "b", "l", "ni", "neg", "bar", "low", "al"];
const OTHER_SUFFIXES: [&str; 10] = [
    "i", "in", "p", "h", "pos", "high", "async", "sync", "pad", "sig",
];

/// The words of a name in lower case: `sysRst_N` has `sys`, `rst` and `n`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, letter) in "_".chars().chain(name.chars()).tuple_windows() {
        if before.is_lowercase() && letter.is_uppercase() {
            spaced.push('_');
        }
        spaced.push(letter.to_ascii_lowercase());
    }
    spaced
        .split('_')
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// The level at which a word such as `rst`, `nreset` or `aresetn` says that it is active.
fn level_of_word(word: &str) -> Option<bool> {
    let (prefix, suffix) = word
        .split_once("reset")
        .or_else(|| word.split_once("rst"))?;
    let suffix = suffix.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_low = ACTIVE_LOW.contains(&suffix) || ["n", "an", "na"].contains(&prefix);
    // A bare `preset` sets a register, where `presetn` is the reset of a bus.
    let has_prefix = [
        "", "n", "an", "na", "a", "s", "i", "h", "g", "sys", "async", "sync",
    ]
    .contains(&prefix)
        || prefix == "p" && is_low;
    let has_suffix =
        suffix.is_empty() || ACTIVE_LOW.contains(&suffix) || OTHER_SUFFIXES.contains(&suffix);
    (has_prefix && has_suffix).then_some(!is_low)
}

/// If `name` is plainly a reset's, the level at which it says that the reset is active.
pub(super) fn reset_level(name: &str) -> Option<bool> {
    let words = words(name);
    let (position, level) = words
        .iter()
        .enumerate()
        .rev()
        .find_map(|(position, word)| Some((position, level_of_word(word)?)))?;
    let after = || words[position + 1..].iter().map(String::as_str);
    let is_low = after().any(|word| ACTIVE_LOW.contains(&word))
        || words[..position].iter().any(|word| word == "n");
    after()
        .all(|word| ACTIVE_LOW.contains(&word) || OTHER_SUFFIXES.contains(&word))
        .then_some(level && !is_low)
}

#[cfg(test)]
mod tests {
    use super::reset_level;

    #[test]
    fn only_plain_names_are_resets() {
        for (names, level) in [
            (
                "rst reset RST Reset i_rst wb_rst_i sysReset arst iRST rst1 lfsr_reset",
                Some(true),
            ),
            (
                "rst_n nRST rstn RESET_B rst_ni aresetn n_reset resetN i_rst_n PRESETn",
                Some(false),
            ),
            (
                "first burst preset reset_value rst_count set rst[0] worst",
                None,
            ),
        ] {
            names
                .split(' ')
                .for_each(|name| assert_eq!(reset_level(name), level, "{name}"));
        }
    }
}
