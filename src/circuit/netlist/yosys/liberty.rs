//! Three-state outputs in a Liberty file. Older versions of Yosys drop the attribute, so it is written into the function.

use std::ops::Range;

/// A pin that no netlist connects, so that it floats.
const FLOATING: &str = "reco_floating";

/// A group such as `pin (Y) { ... }` that is still open.
#[derive(Default)]
struct LibertyGroup {
    /// Where its heading starts.
    start: usize,
    function: Option<Range<usize>>,
    /// The whole statement, and its value.
    three_state: Option<[Range<usize>; 2]>,
    has_floating_pin: bool,
}

/// The length of the comment or the string that `text` starts with, or else 1.
fn token_length(text: &[u8]) -> usize {
    let closed_by = |opening: usize, end: &[u8]| {
        let found = text[opening..]
            .windows(end.len())
            .position(|window| window == end);
        found.map_or(text.len(), |position| opening + position + end.len())
    };
    match text {
        [b'/', b'*', ..] => closed_by(2, b"*/"),
        [b'/', b'/', ..] => closed_by(2, b"\n"),
        [b'"', ..] => closed_by(1, b"\""),
        _ => 1,
    }
}

/// The library, in which each three-state output is unknown while it is switched off.
pub(super) fn with_floating_outputs(text: &str) -> String {
    let mut edits: Vec<(Range<usize>, String)> = Vec::new();
    let mut groups = vec![LibertyGroup::default()];
    let (mut statement, mut colon, mut at) = (0, None, 0);
    while at < text.len() {
        let rest = &text.as_bytes()[at..];
        let length = token_length(rest);
        match (rest[0], colon, groups.last_mut()) {
            (b':', None, _) => colon = Some(at),
            (b';' | b'\n' | b'}', Some(colon), Some(group)) if !text[..at].ends_with('\\') => {
                match text[statement..colon].trim() {
                    "function" => group.function = Some(colon + 1..at),
                    "three_state" => {
                        group.three_state =
                            Some([statement..at + usize::from(rest[0] == b';'), colon + 1..at])
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        match rest[0] {
            b'{' => groups.push(LibertyGroup {
                start: statement,
                ..LibertyGroup::default()
            }),
            b'}' => {
                if let (Some(pin), Some(cell)) = (groups.pop(), groups.last_mut()) {
                    edits.extend(float(text, pin, cell));
                }
            }
            _ => {}
        }
        let ends_attribute = rest[0] == b'\n' && colon.is_some() && !text[..at].ends_with('\\');
        if b"{};".contains(&rest[0])
            || ends_attribute
            || rest[0] == b'/' && length > 1 && colon.is_none()
        {
            (statement, colon) = (at + length, None);
        }
        at += length;
    }
    edits.sort_by_key(|(bytes, _)| bytes.start);
    let mut changed = text.to_owned();
    for (bytes, new) in edits.into_iter().rev() {
        changed.replace_range(bytes, &new);
    }
    changed
}

/// The edits that make a three-state pin of `cell` unknown while it is off, by an XOR with the floating pin.
fn float(text: &str, pin: LibertyGroup, cell: &mut LibertyGroup) -> Vec<(Range<usize>, String)> {
    let (Some(function), Some([statement, condition])) = (pin.function, pin.three_state) else {
        return Vec::new();
    };
    let formula = |bytes: Range<usize>| text[bytes].trim().trim_matches('"');
    let floating = format!(
        " \"({}) ^ (({}) & {FLOATING})\"",
        formula(function.clone()),
        formula(condition)
    );
    let lines = "\n".repeat(text[statement.clone()].matches('\n').count());
    let mut edits = vec![(function, floating), (statement, lines)];
    if !std::mem::replace(&mut cell.has_floating_pin, true) {
        edits.push((
            pin.start..pin.start,
            format!(" pin ({FLOATING}) {{ direction : input; }} "),
        ));
    }
    edits
}
