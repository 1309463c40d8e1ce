//! Seeded random circuits with sources, joints and every kind of fault, and their statistics by plain enumeration.
//! Nothing here uses the engine.

use crate::circuits::{Gate, Random, Sketch, joint, ratio, truth};
use itertools::Itertools;
use num_traits::Zero;
use rand::{Rng, seq::SliceRandom};
use reco::{Circuit, Rational};

#[derive(Clone, Debug)]
pub enum Law {
    Alone,
    /// The designed SCC and the injected one.
    Pair(Rational, Option<Rational>),
    /// Whether each wire is inverted.
    Source(Vec<bool>),
    /// The probability of each pattern, wire k being bit k.
    General(Vec<Rational>),
}

/// Wire k is `w{k}`, inputs first. The output is the last.
#[derive(Clone, Debug)]
pub struct Design {
    pub inputs: Vec<Rational>,
    pub draws: Vec<(Vec<usize>, Law)>,
    pub gates: Vec<Gate>,
    /// For each wire, the rates at which it rises and falls.
    pub faults: Vec<[Rational; 2]>,
}

/// Patterns of wires, wire k being bit k, and their probabilities.
pub type Ways = Vec<(u64, Rational)>;

fn one() -> Rational {
    ratio(1, 1)
}

fn gathered(ways: impl Iterator<Item = (u64, Rational)>) -> Ways {
    let sums = ways
        .filter(|(_, weight)| !weight.is_zero())
        .into_grouping_map()
        .sum();
    sums.into_iter().sorted().collect()
}

pub fn chance(ways: &Ways, wires: &[usize]) -> Rational {
    ways.iter()
        .filter(|(bits, _)| wires.iter().all(|wire| bits >> wire & 1 == 1))
        .map(|(_, weight)| weight)
        .sum()
}

impl Design {
    /// Every pattern of every draw has a probability that is a multiple of `1/parts`, unless it is a pair's.
    pub fn new(random: &mut Random, inputs: usize, gates: usize, parts: i64) -> Self {
        let mut values = (0..inputs)
            .map(|_| ratio(random.random_range(1..parts), parts))
            .collect_vec();
        let mut left = (0..inputs).collect_vec();
        let mut draws = Vec::new();
        left.shuffle(random);
        while !left.is_empty() {
            let wires = left.split_off(left.len() - random.random_range(1..=left.len().min(5)));
            let law = match (wires.len(), random.random_range(0..3)) {
                (1, _) => Law::Alone,
                (2, 0 | 1) => Law::Pair(ratio(random.random_range(-2..=2), 2), None),
                (count @ (2 | 3), 2) => {
                    let mut patterns = vec![ratio(0, 1); 1 << count];
                    // The first and the last pattern keep every marginal inside (0, 1).
                    let picks = [0, (1 << count) - 1]
                        .into_iter()
                        .chain((2..parts).map(|_| random.random_range(0..1 << count)));
                    picks.for_each(|pattern: usize| patterns[pattern] += ratio(1, parts));
                    for (bit, wire) in wires.iter().enumerate() {
                        values[*wire] = (0..1 << count)
                            .filter(|pattern| pattern >> bit & 1 == 1)
                            .map(|pattern: usize| &patterns[pattern])
                            .sum();
                    }
                    Law::General(patterns)
                }
                (count, _) => Law::Source((0..count).map(|_| random.random_bool(0.3)).collect()),
            };
            draws.push((wires, law));
        }
        let mut fault = |wire: usize| {
            let [rise, fall] = [(); 2].map(|()| ratio(random.random_range(0..5), 10));
            match random.random_range(0..if wire < inputs { 12 } else { 7 }) {
                0..=2 => [rise.clone(), rise],
                3 | 4 => [rise, fall],
                5 if random.random_bool(0.3) => [one(), ratio(0, 1)],
                _ => Default::default(),
            }
        };
        let faults = (0..inputs + gates).map(&mut fault).collect();
        Self {
            inputs: values,
            draws,
            faults,
            gates: Sketch::new(random, inputs, gates, 3).gates,
        }
    }

    pub fn output(&self) -> usize {
        self.faults.len() - 1
    }

    pub fn without_correlators(&self) -> Self {
        let mut plain = self.clone();
        plain
            .gates
            .iter_mut()
            .for_each(|gate| gate.correlator = None);
        for (_, law) in &mut plain.draws {
            if let Law::Pair(_, injected) = law {
                *injected = None;
            }
        }
        plain
    }

    pub fn fault_free(&self) -> Self {
        Self {
            faults: vec![Default::default(); self.faults.len()],
            ..self.without_correlators()
        }
    }

    /// A derivation file, with `value(name, number)` for each value. A gate's correlator is in tenths.
    pub fn toml_with(&self, mut value: impl FnMut(String, &Rational) -> String) -> String {
        let names = |wires: &mut dyn Iterator<Item = &usize>| {
            wires.map(|wire| format!("'w{wire}'")).join(", ")
        };
        let gates = || self.gates.iter().zip(self.inputs.len()..);
        let mut lines = vec![format!("outputs = ['w{}']\n[inputs]", self.output())];
        lines.extend(
            self.inputs
                .iter()
                .zip(0..)
                .map(|(p, wire)| format!("w{wire} = '{}'", value(format!("p_{wire}"), p))),
        );
        lines.push("[gates]".into());
        lines.extend(gates().map(|(gate, wire)| {
            format!(
                "w{wire} = '{}({})'",
                gate.kind,
                names(&mut gate.operands.iter()).replace('\'', "")
            )
        }));
        lines.push("[correlators]".into());
        lines.extend(gates().filter_map(|(gate, wire)| {
            Some(format!(
                "w{wire} = '{}'",
                value(format!("SCC_{wire}"), &ratio(gate.correlator?, 10))
            ))
        }));
        lines.push("[faults]".into());
        for ([rise, fall], wire) in self
            .faults
            .iter()
            .zip(0..)
            .filter(|(rates, _)| **rates != <[Rational; 2]>::default())
        {
            lines.push(match rise == fall {
                true => format!("w{wire} = '{}'", value(format!("e_{wire}"), rise)),
                false => format!(
                    "w{wire} = {{ rise = '{}', fall = '{}' }}",
                    value(format!("r_{wire}"), rise),
                    value(format!("f_{wire}"), fall)
                ),
            });
        }
        for (index, (wires, law)) in self.draws.iter().enumerate() {
            let head = |table: &str| format!("[[{table}]]\nwires = [{}]", names(&mut wires.iter()));
            match law {
                Law::Alone => {}
                Law::Pair(scc, injected) => {
                    lines.extend([
                        head("pairs"),
                        format!("scc = '{}'", value(format!("d_{index}"), scc)),
                    ]);
                    lines.extend(
                        injected.iter().map(|scc| {
                            format!("inject = '{}'", value(format!("SCC_p{index}"), scc))
                        }),
                    );
                }
                Law::Source(inverted) => {
                    let mut chosen = wires
                        .iter()
                        .zip(inverted)
                        .filter(|(_, inverted)| **inverted)
                        .map(|(wire, _)| wire);
                    lines.extend([
                        head("sources"),
                        format!("inverted = [{}]", names(&mut chosen)),
                    ]);
                }
                Law::General(patterns) => {
                    lines.push(head("joints"));
                    for set in (0..patterns.len()).filter(|set| set.count_ones() > 1) {
                        let key: String = (0..wires.len())
                            .map(|bit| ['-', '1'][set >> bit & 1])
                            .collect();
                        let ones = (0..patterns.len())
                            .filter(|pattern| pattern & set == set)
                            .map(|pattern| &patterns[pattern])
                            .sum();
                        lines.push(format!(
                            "ones.'{key}' = '{}'",
                            value(format!("j_{index}_{set}"), &ones)
                        ));
                    }
                }
            }
        }
        lines.join("\n")
    }

    pub fn toml(&self) -> String {
        self.toml_with(|_, value| value.to_string())
    }

    pub fn circuit(&self) -> Circuit {
        Circuit::parse(&self.toml()).unwrap_or_else(|error| panic!("{error}\n{}", self.toml()))
    }

    /// The patterns of each draw.
    pub fn patterns(&self) -> Vec<Ways> {
        let of_draw = |(wires, law): &(Vec<usize>, Law)| {
            let p = wires.iter().map(|wire| &self.inputs[*wire]).collect_vec();
            let own: Vec<(usize, Rational)> = match law {
                Law::Alone => vec![(0, one() - p[0]), (1, p[0].clone())],
                Law::Pair(scc, injected) => joint(p[1], p[0], injected.as_ref().unwrap_or(scc))
                    .into_iter()
                    .enumerate()
                    .collect(),
                Law::General(patterns) => patterns.iter().cloned().enumerate().collect(),
                Law::Source(inverted) => {
                    let cuts = p
                        .iter()
                        .flat_map(|p| [(*p).clone(), one() - *p])
                        .chain([ratio(0, 1), one()])
                        .sorted();
                    let at = |u: Rational| {
                        (0..wires.len())
                            .filter(|k| if inverted[*k] { one() - &u } else { u.clone() } < *p[*k])
                            .map(|k| 1 << k)
                            .sum()
                    };
                    cuts.tuple_windows()
                        .map(|(low, high)| (at((&low + &high) / ratio(2, 1)), high - low))
                        .collect()
                }
            };
            let spread = |pattern: usize| {
                wires
                    .iter()
                    .enumerate()
                    .map(|(bit, wire)| ((pattern >> bit & 1) as u64) << wire)
                    .sum()
            };
            gathered(
                own.into_iter()
                    .map(|(pattern, weight)| (spread(pattern), weight)),
            )
        };
        self.draws.iter().map(of_draw).collect()
    }

    pub fn drawn(&self) -> Ways {
        let joined = |a: Ways, b: Ways| {
            gathered(itertools::iproduct!(&a, &b).map(|(a, b)| (a.0 | b.0, &a.1 * &b.1)))
        };
        self.patterns().into_iter().reduce(joined).unwrap()
    }

    /// Every wire, from the bits that were drawn.
    pub fn cycle(&self, mut ways: Ways) -> Ways {
        for (wire, [rise, fall]) in self.faults.iter().enumerate() {
            let gate = wire
                .checked_sub(self.inputs.len())
                .map(|index| &self.gates[index]);
            let fresh = gate.and_then(|gate| {
                let pair = joint(
                    &chance(&ways, &gate.operands[..1]),
                    &chance(&ways, gate.operands.get(1..2)?),
                    &ratio(gate.correlator?, 10),
                );
                Some(
                    (0..4)
                        .filter(|row| truth(gate.kind, &[row >> 1 == 1, row & 1 == 1]))
                        .map(|row| &pair[row])
                        .sum::<Rational>(),
                )
            });
            let split = |(bits, weight): &(u64, Rational)| {
                let of_gate = |gate: &Gate| {
                    truth(
                        gate.kind,
                        &gate
                            .operands
                            .iter()
                            .map(|operand| bits >> operand & 1 == 1)
                            .collect_vec(),
                    )
                };
                let clean = fresh.clone().unwrap_or_else(|| {
                    ratio(gate.map_or(bits >> wire & 1 == 1, of_gate).into(), 1)
                });
                let ones = weight * (rise + clean * (one() - rise - fall));
                [
                    (bits & !(1 << wire), weight - &ones),
                    (bits | 1 << wire, ones),
                ]
            };
            ways = gathered(ways.iter().flat_map(split));
        }
        ways
    }

    pub fn value(&self) -> Rational {
        chance(&self.cycle(self.drawn()), &[self.output()])
    }

    fn value_given(&self, drawn: u64) -> Rational {
        chance(&self.cycle(vec![(drawn, one())]), &[self.output()])
    }

    pub fn reliability(&self) -> Rational {
        let right = |drawn: u64| {
            let value = self.value_given(drawn);
            if self.fault_free().value_given(drawn).is_zero() {
                one() - value
            } else {
                value
            }
        };
        self.drawn()
            .into_iter()
            .map(|(drawn, weight)| weight * right(drawn))
            .sum()
    }

    /// The variance of the mean of `length` bits, from every whole stream that the inputs can have. With `dealt` each
    /// draw has exactly its shares, and nothing is returned if those are not whole.
    pub fn variance(&self, length: usize, dealt: bool) -> Option<Rational> {
        let cycles = ratio(length as i64, 1);
        let streams = |patterns: Ways| -> Option<Vec<(Vec<u64>, Rational)>> {
            let all = (0..length).map(|_| &patterns).multi_cartesian_product();
            let bits =
                |stream: &[&(u64, Rational)]| stream.iter().map(|(bits, _)| *bits).collect_vec();
            if !dealt {
                return Some(
                    all.map(|stream| {
                        (
                            bits(&stream),
                            stream.iter().map(|(_, weight)| weight).product(),
                        )
                    })
                    .collect(),
                );
            }
            let has_share = |stream: &Vec<u64>, (pattern, share): &(u64, Rational)| {
                ratio(
                    stream.iter().filter(|bits| *bits == pattern).count() as i64,
                    1,
                ) == share * &cycles
            };
            let fair = all
                .map(|stream| bits(&stream))
                .filter(|stream| patterns.iter().all(|pattern| has_share(stream, pattern)))
                .collect_vec();
            (!fair.is_empty()).then(|| {
                fair.iter()
                    .map(|stream| (stream.clone(), ratio(1, fair.len() as i64)))
                    .collect()
            })
        };
        let draws: Vec<_> = self
            .patterns()
            .into_iter()
            .map(streams)
            .collect::<Option<_>>()?;
        let values: std::collections::BTreeMap<_, _> = self
            .drawn()
            .iter()
            .map(|(drawn, _)| (*drawn, self.value_given(*drawn)))
            .collect();
        // The probability of each number of ones at the output.
        let mut counts = vec![ratio(0, 1); length + 1];
        for streams in draws.iter().multi_cartesian_product() {
            let mut own = vec![
                streams
                    .iter()
                    .map(|(_, weight)| weight)
                    .product::<Rational>(),
            ];
            for cycle in 0..length {
                let value = &values[&streams.iter().map(|(stream, _)| stream[cycle]).sum::<u64>()];
                let at = |count: Option<usize>| {
                    count
                        .and_then(|count| own.get(count))
                        .cloned()
                        .unwrap_or_default()
                };
                own = (0..=own.len())
                    .map(|count| {
                        at(Some(count)) * (one() - value) + at(count.checked_sub(1)) * value
                    })
                    .collect();
            }
            counts
                .iter_mut()
                .zip(own)
                .for_each(|(count, own)| *count += own);
        }
        let moment = |power: i32| {
            counts
                .iter()
                .zip(0..)
                .map(|(weight, ones)| weight * (ratio(ones, 1) / &cycles).pow(power))
                .sum::<Rational>()
        };
        Some(moment(2) - moment(1).pow(2))
    }

    /// With Bernoulli sampling, for a length that need not be enumerated.
    pub fn mse(&self, length: Option<i64>) -> Rational {
        let value = self.value();
        (&value - self.fault_free().value()).pow(2)
            + length.map_or(ratio(0, 1), |length| {
                &value * (one() - &value) / ratio(length, 1)
            })
    }
}

/// A circuit in which `is_open` chooses the values that are symbols, and the point that gives them their numbers.
pub fn symbolic(design: &Design, mut is_open: impl FnMut(&str) -> bool) -> (Circuit, Point) {
    let mut point = Point::default();
    let text = design.toml_with(|name, value| {
        if !is_open(&name) {
            return value.to_string();
        }
        point.0.push((name.clone(), value.to_string()));
        name
    });
    (Circuit::parse(&text).unwrap(), point)
}

#[derive(Clone, Debug, Default)]
pub struct Point(pub Vec<(String, String)>);

impl Point {
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.0.retain(|(known, _)| known != name);
        self.0.push((name.to_owned(), value.to_string()));
        self
    }

    pub fn pairs(&self) -> Vec<(&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .collect()
    }

    pub fn meets(&self, conditions: &[reco::Condition]) -> bool {
        conditions
            .iter()
            .all(|condition| condition.holds(&self.pairs()).unwrap())
    }

    pub fn formula(&self, formula: &reco::Expr) -> Rational {
        formula
            .evaluate(&self.pairs())
            .unwrap_or_else(|error| panic!("{formula} at {self:?}: {error}"))
    }

    /// Every piece that holds here must agree.
    pub fn pieces(&self, pieces: &[reco::Piece]) -> Rational {
        let here = pieces.iter().filter(|piece| self.meets(&piece.when));
        here.map(|piece| self.formula(&piece.formula))
            .all_equal_value()
            .unwrap_or_else(|_| panic!("{pieces:?} at {self:?}"))
    }

    pub fn value(&self, value: &reco::Value) -> Rational {
        match value {
            reco::Value::Exact(pieces) => self.pieces(pieces),
            reco::Value::Float(value) => Rational::from_float(*value).unwrap(),
        }
    }
}
