//! Where the parts of a schematic stand, and how its wires run.
//!
//! This is Sugiyama's layered drawing. Each part is one column right of all that it reads, and a wire that skips a column gets a
//! place in it. Parts are ordered by the mean height of their sources. Between two columns each wire has a vertical track of its own.

use itertools::Itertools;

/// Lengths are in centimetres, and heights grow upwards.
const TRACK: f64 = 0.16;
pub(super) const GAP: f64 = 0.2;
const MARGIN: f64 = 0.1;

/// Two level stretches of wire that are nearer than this look like one.
const APART: f64 = 0.07;

/// One output of a part.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Port {
    pub part: usize,
    pub index: usize,
}

pub(super) struct Placed<T> {
    /// Nothing for a wire that only crosses the column.
    pub shape: Option<T>,
    pub sources: Vec<Port>,
    pub outputs: usize,
    /// The width between its pins' ends, and the height over which they are spread.
    pub size: [f64; 2],
    /// The room that its labels take above it.
    pub headroom: f64,
    /// Whether it belongs in the last column.
    pub is_last: bool,
    pub column: usize,
    pub centre: [f64; 2],
}

/// One wire between two columns.
pub(super) struct RoutedWire {
    pub source: Port,
    /// Each part that reads it, and the pin.
    pub ends: Vec<(usize, usize)>,
    pub track: f64,
}

impl<T> Placed<T> {
    pub fn new(shape: Option<T>, sources: Vec<Port>, outputs: usize, size: [f64; 2]) -> Self {
        Self {
            shape,
            sources,
            outputs,
            size,
            headroom: 0.0,
            is_last: false,
            column: 0,
            centre: [0.0; 2],
        }
    }

    /// The height of one of `count` pins, from the top.
    fn pin(&self, index: usize, count: usize) -> f64 {
        self.centre[1] + self.size[1] * (0.5 - (index as f64 + 0.5) / count as f64)
    }

    pub fn input(&self, index: usize) -> [f64; 2] {
        [
            self.centre[0] - self.size[0] / 2.0,
            self.pin(index, self.sources.len()),
        ]
    }

    pub fn output(&self, index: usize) -> [f64; 2] {
        [
            self.centre[0] + self.size[0] / 2.0,
            self.pin(index, self.outputs),
        ]
    }
}

/// Every input pin: the port that feeds it, its part and its number.
fn pins<T>(parts: &[Placed<T>]) -> impl Iterator<Item = (Port, (usize, usize))> {
    parts.iter().enumerate().flat_map(|(index, part)| {
        let sources = part.sources.iter().enumerate();
        sources.map(move |(pin, port)| (*port, (index, pin)))
    })
}

fn height<T>(parts: &[Placed<T>], port: Port) -> f64 {
    parts[port.part].output(port.index)[1]
}

/// Gives each part its column, and adds the wires that cross columns. A part must come after its sources.
fn add_columns<T>(parts: &mut Vec<Placed<T>>) {
    for index in 0..parts.len() {
        let before = parts[index].sources.iter().map(|at| parts[at.part].column);
        parts[index].column = before.max().map_or(0, |column| column + 1);
    }
    let last = parts.iter().map(|part| part.column).max().unwrap_or(0);
    parts
        .iter_mut()
        .filter(|part| part.is_last)
        .for_each(|part| part.column = last);
    for index in 0..parts.len() {
        for pin in 0..parts[index].sources.len() {
            let mut port = parts[index].sources[pin];
            for column in parts[port.part].column + 1..parts[index].column {
                let known = parts
                    .iter()
                    .position(|part| part.shape.is_none() && part.sources == [port]);
                port = Port {
                    index: 0,
                    part: known.unwrap_or_else(|| {
                        parts.push(Placed {
                            column,
                            ..Placed::new(None, vec![port], 1, [0.0, 0.136])
                        });
                        parts.len() - 1
                    }),
                };
            }
            parts[index].sources[pin] = port;
        }
    }
}

/// Stacks one column as near to the `wanted` heights as the parts' sizes allow. This is isotonic regression by the
/// pool-adjacent-violators algorithm: neighbours that would overlap move as one.
fn stack<T>(parts: &mut [Placed<T>], mut wanted: Vec<(usize, f64)>) {
    wanted.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut depths = vec![0.0];
    for ((upper, _), (lower, _)) in wanted.iter().tuple_windows() {
        let gap =
            (parts[*upper].size[1] + parts[*lower].size[1]) / 2.0 + parts[*lower].headroom + GAP;
        depths.push(depths[depths.len() - 1] + gap);
    }
    let mut pools: Vec<(f64, f64)> = Vec::new();
    for ((_, height), depth) in wanted.iter().zip(&depths) {
        let mut pool = (height + depth, 1.0);
        while let Some((sum, count)) = pools.pop_if(|(sum, count)| *sum / *count < pool.0 / pool.1)
        {
            pool = (pool.0 + sum, pool.1 + count);
        }
        pools.push(pool);
    }
    let tops = pools
        .iter()
        .flat_map(|(sum, count)| std::iter::repeat_n(sum / count, *count as usize));
    for (((index, _), depth), top) in wanted.iter().zip(depths).zip(tops) {
        parts[*index].centre[1] = top - depth;
    }
}

/// Places one column by the pins that feed it, or with `by_readers` by those that it feeds.
fn place_column<T>(
    parts: &mut [Placed<T>],
    column: usize,
    by_readers: bool,
    is_symmetric: &impl Fn(&T) -> bool,
) {
    let mut wanted = Vec::new();
    for index in parts
        .iter()
        .positions(|part| part.column == column)
        .collect_vec()
    {
        if !by_readers && parts[index].shape.as_ref().is_some_and(is_symmetric) {
            let sorted = parts[index]
                .sources
                .iter()
                .copied()
                .sorted_by(|a, b| height(parts, *b).total_cmp(&height(parts, *a)));
            parts[index].sources = sorted.collect();
        }
        let part = &parts[index];
        let heights = match by_readers {
            true => pins(parts)
                .filter(|(port, _)| port.part == index)
                .map(|(_, (reader, pin))| parts[reader].input(pin)[1])
                .collect_vec(),
            false => part.sources.iter().map(|at| height(parts, *at)).collect(),
        };
        wanted.push(match heights.len() {
            0 => (index, part.centre[1]),
            count => (index, heights.iter().sum::<f64>() / count as f64),
        });
    }
    stack(parts, wanted);
}

/// Whether a wire would leave its source on the line on which one with an earlier track goes to a pin.
fn overlaps<T>(parts: &[Placed<T>], earlier: &RoutedWire, later: &RoutedWire) -> bool {
    earlier.ends.iter().any(|(part, pin)| {
        (parts[*part].input(*pin)[1] - height(parts, later.source)).abs() < APART
    })
}

/// The wires into one column, in the order of their tracks. The column is shifted until no two of them overlap.
fn nets_into<T>(parts: &mut [Placed<T>], column: usize) -> Vec<RoutedWire> {
    let pins = pins(parts).filter(|(_, (part, _))| parts[*part].column == column);
    let pins = pins.collect_vec();
    let net = |source: Port| RoutedWire {
        source,
        track: 0.0,
        ends: pins
            .iter()
            .filter(|(port, _)| *port == source)
            .map(|(_, end)| *end)
            .collect(),
    };
    let mut left = pins
        .iter()
        .map(|(port, _)| *port)
        .unique()
        .map(net)
        .collect_vec();
    // Of wires that go the same way, the one that starts furthest along it turns first, and so crosses no other.
    let lead = |net: &RoutedWire| {
        let (start, (part, pin)) = (height(parts, net.source), net.ends[0]);
        start * (start - parts[part].input(pin)[1]).signum()
    };
    left.sort_by(|a, b| lead(a).total_cmp(&lead(b)));
    let mut nets = Vec::new();
    while !left.is_empty() {
        let is_free = |net: &RoutedWire| {
            left.iter()
                .all(|other| other.source == net.source || !overlaps(parts, net, other))
        };
        nets.push(left.remove(left.iter().position(is_free).unwrap_or(0)));
    }
    for _ in 0..40 {
        if nets
            .iter()
            .tuple_combinations()
            .any(|(earlier, later)| overlaps(parts, earlier, later))
        {
            parts
                .iter_mut()
                .filter(|part| part.column >= column)
                .for_each(|part| part.centre[1] -= 2.0 * APART);
        }
    }
    nets
}

/// Places the parts, and gives the wires between them. The pins of a part that `is_symmetric` may be reordered.
pub(super) fn lay_out<T>(
    parts: &mut Vec<Placed<T>>,
    is_symmetric: impl Fn(&T) -> bool,
) -> Vec<RoutedWire> {
    add_columns(parts);
    let last = parts.iter().map(|part| part.column).max().unwrap_or(0);
    (0..=last).for_each(|column| place_column(parts, column, false, &is_symmetric));
    for _ in 0..4 {
        (0..last)
            .rev()
            .for_each(|column| place_column(parts, column, true, &is_symmetric));
        (1..=last).for_each(|column| place_column(parts, column, false, &is_symmetric));
    }
    let (mut all, mut x) = (Vec::new(), 0.0);
    for column in 0..=last {
        for mut net in nets_into(parts, column) {
            let is_level = |(part, pin): &(usize, usize)| {
                (parts[*part].input(*pin)[1] - height(parts, net.source)).abs() < 1e-3
            };
            net.track = x + MARGIN;
            if !net.ends.iter().all(is_level) {
                x += TRACK;
            }
            all.push(net);
        }
        let members = parts
            .iter_mut()
            .filter(|part| part.column == column)
            .collect_vec();
        let width = members.iter().map(|part| part.size[0]).fold(0.0, f64::max);
        x += MARGIN;
        for part in members {
            // The first column ends on one line, and the others are centred.
            part.centre[0] = x + if column == 0 {
                width - part.size[0] / 2.0
            } else {
                width / 2.0
            };
        }
        x += width;
    }
    all
}
