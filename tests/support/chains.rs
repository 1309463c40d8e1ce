//! Seeded random clocked circuits, and their long run from the whole transition matrix by plain linear algebra.
//! Nothing here uses the engine, nor its methods.

use crate::{
    circuits::{Random, ratio},
    designs::{Design, Law, Ways},
};
use itertools::Itertools;
use num_traits::Zero;
use rand::Rng;
use reco::{Circuit, Rational};
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Register {
    pub stored: usize,
    pub start: bool,
    /// The rates at which it rises and falls.
    pub fault: [Rational; 2],
}

/// The state `s` runs from -1 to 2, and moves by `step*up - down`.
#[derive(Clone, Debug)]
pub struct Counter {
    pub start: i64,
    pub step: i64,
    pub up: usize,
    pub down: usize,
    /// Whether its wire is `r < 2*s` with r uniform from -1 to 3, or else `s >= 1`.
    pub is_random: bool,
    pub flip: Rational,
}

/// A design whose last inputs are not drawn, but are its registers and then its counter's comparison.
#[derive(Clone, Debug)]
pub struct Clocked {
    pub design: Design,
    pub drawn: usize,
    pub registers: Vec<Register>,
    pub counter: Option<Counter>,
}

/// The registers as bits, and the counter.
type State = (u64, i64);

/// For each state, the probability of each next state, with and without the event. The first state is the start.
pub struct Matrix(Vec<BTreeMap<(usize, bool), Rational>>);

fn one() -> Rational {
    ratio(1, 1)
}

fn wrong(rate: &Rational) -> [(u64, Rational); 2] {
    [(0, one() - rate), (1, rate.clone())]
}

impl Clocked {
    /// With `boundary`, many inputs are 0 or 1 and there are few faults, so that chains fall apart.
    pub fn new(random: &mut Random, registers: usize, has_counter: bool, boundary: bool) -> Self {
        let drawn = random.random_range(1..=3);
        let gates = random.random_range(2..=4);
        let own = Design::new(random, drawn, 1, 5);
        let inputs = drawn + registers + usize::from(has_counter);
        let mut design = Design {
            draws: own.draws,
            ..Design::new(random, inputs, gates, 5)
        };
        design.inputs[..drawn].clone_from_slice(&own.inputs);
        for (wires, _) in design
            .draws
            .iter()
            .filter(|(_, law)| boundary && matches!(law, Law::Alone | Law::Source(_)))
        {
            design.inputs[wires[0]] = ratio(random.random_range(0..=2), 2);
        }
        let faultless = design
            .faults
            .iter_mut()
            .filter(|_| random.random_bool(if boundary { 0.95 } else { 0.5 }));
        faultless.for_each(|rates| *rates = Default::default());
        let register = |wire: usize| Register {
            // Half of them are delays of an input or of another register.
            stored: if random.random_bool(0.5) {
                random.random_range(0..wire)
            } else {
                random.random_range(drawn..inputs + gates)
            },
            start: random.random_bool(0.3),
            fault: std::mem::take(&mut design.faults[wire]),
        };
        let registers = (drawn..drawn + registers).map(register).collect();
        let counter = has_counter.then(|| Counter {
            start: random.random_range(-1..=2),
            step: random.random_range(1..=3),
            up: random.random_range(0..inputs + gates),
            down: random.random_range(0..inputs + gates),
            is_random: random.random_bool(0.5),
            flip: ratio((!boundary && random.random_bool(0.4)).into(), 8),
        });
        Self {
            design,
            drawn,
            registers,
            counter,
        }
    }

    pub fn fault_free(&self) -> Self {
        let mut plain = Self {
            design: self.design.fault_free(),
            ..self.clone()
        };
        plain
            .registers
            .iter_mut()
            .for_each(|register| register.fault = Default::default());
        plain
            .counter
            .iter_mut()
            .for_each(|counter| counter.flip = ratio(0, 1));
        plain
    }

    /// A derivation file, with `value(name, number)` for each value of the design.
    pub fn toml_with(&self, value: impl FnMut(String, &Rational) -> String) -> String {
        let text = self.design.toml_with(value);
        let (head, tail) = text.split_once("[gates]").unwrap();
        let mut gates = String::new();
        let mut faults = String::new();
        let mut tables = "\n[start]\n".to_owned();
        for (
            Register {
                stored,
                start,
                fault: [rise, fall],
            },
            wire,
        ) in self.registers.iter().zip(self.drawn..)
        {
            gates += &format!("\nw{wire} = 'dff(w{stored})'");
            faults += &format!("\nw{wire} = {{ rise = '{rise}', fall = '{fall}' }}");
            tables += &format!("w{wire} = {}\n", u8::from(*start));
        }
        if let Some(Counter {
            start,
            step,
            up,
            down,
            is_random,
            flip,
        }) = &self.counter
        {
            gates += &format!(
                "\nw{} = '{}'",
                self.drawn + self.registers.len(),
                if *is_random {
                    "r/2 < s"
                } else {
                    "1 <= s <= TOP"
                }
            );
            faults += &format!("\ns = '{flip}'");
            tables += &format!(
                "[parameters]\nTOP = 2\n[uniform]\nr = [-1, 'TOP + 1']\n[states.s]\nrange = [-1, 'TOP']\nstart = {start}\nnext = 's + {step}*w{up} - w{down}'"
            );
        }
        let head = head.lines().take(2 + self.drawn).join("\n");
        format!(
            "{head}\n[gates]{gates}{}{tables}",
            tail.replace("[faults]", &format!("[faults]{faults}"))
        )
    }

    pub fn toml(&self) -> String {
        self.toml_with(|_, value| value.to_string())
    }

    pub fn circuit(&self) -> Circuit {
        Circuit::parse(&self.toml()).unwrap_or_else(|error| panic!("{error}\n{}", self.toml()))
    }

    pub fn start(&self) -> State {
        let bits = self
            .registers
            .iter()
            .enumerate()
            .map(|(bit, register)| u64::from(register.start) << bit)
            .sum();
        (
            bits,
            self.counter.as_ref().map_or(0, |counter| counter.start),
        )
    }

    pub fn every_state(&self) -> Vec<State> {
        itertools::iproduct!(
            0..1 << self.registers.len(),
            if self.counter.is_some() {
                -1..=2
            } else {
                0..=0
            }
        )
        .collect()
    }

    /// The input bits and the uniform number of a cycle.
    fn randomness(&self) -> Vec<((u64, i64), Rational)> {
        let numbers = if self
            .counter
            .as_ref()
            .is_some_and(|counter| counter.is_random)
        {
            vec![-1, 0, 1, 2, 3]
        } else {
            vec![0]
        };
        let share = ratio(1, numbers.len() as i64);
        itertools::iproduct!(self.design.drawn(), numbers)
            .map(|((bits, weight), number)| ((bits, number), weight * &share))
            .collect()
    }

    /// The next state and the output's bit.
    fn step(
        &self,
        (bits, count): State,
        (drawn, number): (u64, i64),
    ) -> Vec<((State, bool), Rational)> {
        let high = self.counter.as_ref().is_some_and(|counter| {
            if counter.is_random {
                number < 2 * count
            } else {
                count >= 1
            }
        });
        let given = drawn | (bits | u64::from(high) << self.registers.len()) << self.drawn;
        let mut all = Vec::new();
        for (wires, weight) in self.design.cycle(vec![(given, one())]) {
            let (wire, mut stored): (_, Ways) =
                (|wire: usize| wires >> wire & 1, vec![(0, weight)]);
            for (bit, register) in self.registers.iter().enumerate() {
                let own = wrong(&register.fault[wire(register.stored) as usize]);
                stored = itertools::iproduct!(&stored, &own)
                    .map(|(a, b)| (a.0 | (wire(register.stored) ^ b.0) << bit, &a.1 * &b.1))
                    .filter(|way| !way.1.is_zero())
                    .collect();
            }
            let counts = self.counter.as_ref().map_or(vec![(0, one())], |counter| {
                let offset = (count + counter.step * wire(counter.up) as i64
                    - wire(counter.down) as i64)
                    .clamp(-1, 2)
                    + 1;
                let flips = itertools::iproduct!(wrong(&counter.flip), wrong(&counter.flip));
                flips
                    .map(|(low, high)| ((offset ^ (low.0 + 2 * high.0) as i64) - 1, low.1 * high.1))
                    .collect()
            });
            let output = wire(self.design.output()) == 1;
            all.extend(
                itertools::iproduct!(&stored, &counts)
                    .map(|(a, b)| (((a.0, b.0), output), &a.1 * &b.1)),
            );
        }
        all
    }

    pub fn matrix_from(&self, start: State) -> Matrix {
        let randomness = self.randomness();
        Matrix::reached(start, |state| {
            let ways = randomness.iter().flat_map(|(drawn, weight)| {
                self.step(state, *drawn)
                    .into_iter()
                    .map(move |(to, own)| (to, own * weight))
            });
            ways.collect()
        })
    }

    pub fn matrix(&self) -> Matrix {
        self.matrix_from(self.start())
    }

    /// The chain of this circuit and its fault-free twin, whose event is that their outputs agree.
    pub fn beside_its_twin(&self) -> Matrix {
        let twin = self.fault_free();
        let randomness = self.randomness();
        Matrix::reached([self.start(); 2], |[own, other]| {
            let both = |(drawn, weight): &((u64, i64), Rational)| {
                let ways = itertools::iproduct!(self.step(own, *drawn), twin.step(other, *drawn));
                ways.map(|(((a, first), p), ((b, second), q))| {
                    (([a, b], first == second), p * q * weight)
                })
                .collect_vec()
            };
            randomness.iter().flat_map(both).collect()
        })
    }
}

impl Matrix {
    fn reached<S: Copy + PartialEq>(
        start: S,
        step: impl Fn(S) -> Vec<((S, bool), Rational)>,
    ) -> Self {
        let mut states = vec![start];
        let mut rows = Vec::new();
        while let Some(state) = states.get(rows.len()).copied() {
            let mut row = BTreeMap::<_, Rational>::new();
            for ((to, event), weight) in step(state)
                .into_iter()
                .filter(|(_, weight)| !weight.is_zero())
            {
                let place = states.iter().take_while(|known| **known != to).count();
                states.extend((place == states.len()).then_some(to));
                *row.entry((place, event)).or_default() += weight;
            }
            rows.push(row);
        }
        Self(rows)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// (I - P) v.
    fn change(&self, vector: &[Rational]) -> Vec<Rational> {
        let next = |row: &BTreeMap<(usize, bool), Rational>| {
            row.iter()
                .map(|((to, _), weight)| weight * &vector[*to])
                .sum::<Rational>()
        };
        self.0
            .iter()
            .zip(vector)
            .map(|(row, own)| own - next(row))
            .collect()
    }

    /// The long-run average g of a reward r from each state, and an h with r = g + (I - P) h. Since (I - P) g = 0,
    /// any solution of (I - P)^2 h = (I - P) r gives both.
    fn split(&self, reward: &[Rational]) -> [Vec<Rational>; 2] {
        let size = self.len();
        let unit = |state: usize| {
            (0..size)
                .map(|other| ratio((other == state).into(), 1))
                .collect_vec()
        };
        let columns = (0..size)
            .map(|state| self.change(&self.change(&unit(state))))
            .chain([self.change(reward)])
            .collect_vec();
        let mut rows = (0..size)
            .map(|row| {
                columns
                    .iter()
                    .map(|column| column[row].clone())
                    .collect_vec()
            })
            .collect_vec();
        let mut solved = Vec::new();
        for column in 0..size {
            let Some(pivot) = rows.iter().position(|row| !row[column].is_zero()) else {
                continue;
            };
            let lead = rows.swap_remove(pivot);
            for row in rows.iter_mut().filter(|row| !row[column].is_zero()) {
                let factor = &row[column] / &lead[column];
                row.iter_mut()
                    .zip(&lead)
                    .skip(column)
                    .for_each(|(entry, lead)| *entry -= &factor * lead);
            }
            solved.push((column, lead));
        }
        let mut h = vec![ratio(0, 1); size];
        for (column, row) in solved.into_iter().rev() {
            h[column] = (&row[size] - row.iter().zip(&h).map(|(a, b)| a * b).sum::<Rational>())
                / &row[column];
        }
        [
            reward
                .iter()
                .zip(self.change(&h))
                .map(|(own, change)| own - change)
                .collect(),
            h,
        ]
    }

    /// From each state, the mean of the event's bit times `vector` in the next state.
    fn with_event(&self, vector: &[Rational]) -> Vec<Rational> {
        self.0
            .iter()
            .map(|row| {
                row.iter()
                    .filter(|((_, event), _)| *event)
                    .map(|((to, _), weight)| weight * &vector[*to])
                    .sum()
            })
            .collect()
    }

    /// The event's long-run share from each state.
    pub fn means(&self) -> Vec<Rational> {
        let [means, _] = self.split(&self.with_event(&vec![one(); self.len()]));
        means
    }

    /// The bit's variance plus twice the sum of its covariances with later ones. Nothing if the mean is random.
    pub fn spread(&self) -> Option<Rational> {
        let [means, h] = self.split(&self.with_event(&vec![one(); self.len()]));
        let mean = means.iter().all_equal_value().ok()?;
        let centred = h
            .iter()
            .zip(&self.split(&h)[0])
            .map(|(own, mean)| own - mean)
            .collect_vec();
        Some(mean * (one() - mean) + &self.split(&self.with_event(&centred))[0][0] * ratio(2, 1))
    }
}
