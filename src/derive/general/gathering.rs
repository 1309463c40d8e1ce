//! The formulas of each class of sizes and of each case, gathered into one result.

use crate::derive::{
    OutputDerivation, OutputValue, Value, WireScc,
    moments::{
        Case, Cases, Event, Layout, Moments, PowerWriter, SizeClass, Version, limits, out_of_reach,
    },
    queries::scc_of_probabilities,
    solve::{Branch, written_branches},
    write::Writer,
};
use crate::{
    algebra::{self, Fraction, RationalFunctions},
    circuit::{Circuit, Sizes},
    engine::Options,
    formula::{Condition, Expr, Piece, Relation, Symbol},
    input::{Error, Place, Result},
    piecewise::{Leaf, Path, Piecewise, explore, merge},
};
use itertools::Itertools;
use std::cell::RefCell;

/// What holds on one class of sizes.
struct OfClass<T> {
    modulus: i64,
    least: i64,
    found: Vec<T>,
}

/// The formulas of one circuit as they are gathered.
pub(super) struct Gathering<'a> {
    circuit: &'a Circuit,
    parameter: Symbol,
    options: &'a Options,
    /// The modulus of each class so far, and the least size from which its formulas hold.
    classes: RefCell<Vec<(i64, i64)>>,
    recurrences: RefCell<Vec<Vec<Expr>>>,
    /// A size at which the ends of the circuit are apart.
    regular: RefCell<Option<Circuit>>,
    /// Whether each singularity so far has a case.
    pub is_complete: RefCell<bool>,
}

/// A value on each branch of a case, from the probabilities of its events.
fn on_branches<T: PartialEq>(
    case: &Case,
    value: impl Fn(&[Fraction], &mut Path) -> Result<T>,
) -> Result<Piecewise<T>> {
    let leaves = case
        .leaves
        .iter()
        .map(|leaf| explore(&leaf.region, |path| value(&leaf.value, path)));
    Ok(merge(
        &case.region,
        leaves.flatten_ok().try_collect()?,
        T::eq,
    ))
}

impl<'a> Gathering<'a> {
    /// Runs `job`, and says for which sizes all that it has asked for holds.
    pub fn run<T: Send>(
        circuit: &'a Circuit,
        options: &'a Options,
        parameter: &str,
        job: impl FnOnce(&Self) -> Result<T> + Send,
    ) -> Result<(Sizes, Circuit, T)> {
        let parameter = circuit.named_parameter(parameter)?;
        circuit.check_joints(&crate::circuit::Setting::float)?;
        let gathered = algebra::run(|| {
            let parameter = parameter.clone();
            let (classes, recurrences, regular) = Default::default();
            let gathering = Self {
                circuit,
                parameter,
                options,
                classes,
                recurrences,
                regular,
                is_complete: true.into(),
            };
            let result = job(&gathering)?;
            let sizes = gathering.sizes();
            let regular = gathering.regular.take().unwrap_or_else(|| circuit.clone());
            Ok((sizes.clone(), regular.for_sizes(&sizes)?, result))
        });
        gathered.map_err(|error| out_of_reach(error, circuit, &parameter))
    }

    fn sizes(&self) -> Sizes {
        let classes = self.classes.borrow();
        let period = classes
            .iter()
            .fold(1, |period, (modulus, _)| num_integer::lcm(period, *modulus));
        let exists = |size: i64| {
            classes
                .iter()
                .any(|(modulus, least)| (size - least) % modulus == 0)
        };
        let repeats = |step: &i64| {
            period % step == 0 && (0..period).all(|size| exists(size) == exists(size + step))
        };
        let modulus = (1..period).find(repeats).unwrap_or(period);
        let last_missed = classes
            .iter()
            .map(|(modulus, least)| least - modulus)
            .fold(0, i64::max);
        Sizes {
            parameter: self.parameter.clone(),
            least: (last_missed + 1..=last_missed + period)
                .find(|size| exists(*size))
                .unwrap_or(1),
            modulus,
            remainders: (0..modulus).filter(|size| exists(*size)).collect(),
            recurrences: self.recurrences.borrow().clone(),
        }
    }

    /// What `job` finds in each case of each class. If the classes differ, `when` gets the remainder that each is for.
    fn each<T>(
        &self,
        events: &[Event],
        job: impl Fn(&SizeClass<'_>, &Case, &PowerWriter<'_>) -> Result<Vec<T>>,
        is_same: impl Fn(&T, &T) -> bool,
        when: impl Fn(&mut T) -> &mut Vec<Condition>,
    ) -> Result<Vec<T>> {
        let mut classes = SizeClass::each(self.circuit, &self.parameter, self.options, |class| {
            let cases = Cases::of(class, events, self.options)?;
            *self.is_complete.borrow_mut() &= cases.is_complete;
            self.regular.replace(Some(class.circuit.clone()));
            let mut found = Vec::new();
            for case in &cases.all {
                let writer = PowerWriter {
                    powers: &case.powers,
                    recurrences: &self.recurrences,
                };
                for mut own in job(class, case, &writer)? {
                    let conditions = when(&mut own);
                    *conditions = Condition::conjunction(case.when.iter().chain(&*conditions));
                    found.push(own);
                }
            }
            let least = cases
                .all
                .iter()
                .map(|case| case.powers.sizes.origin)
                .fold(1, i64::max);
            Ok(OfClass {
                modulus: class.sizes.modulus,
                least,
                found,
            })
        })?;
        self.classes
            .borrow_mut()
            .extend(classes.iter().map(|own| (own.modulus, own.least)));
        let agree = |(a, b): (&OfClass<T>, &OfClass<T>)| {
            a.found.len() == b.found.len()
                && a.found.iter().zip(&b.found).all(|(a, b)| is_same(a, b))
        };
        if classes.iter().tuple_windows().all(agree) {
            return Ok(classes.swap_remove(0).found);
        }
        classes.sort_by_key(|own| own.least % own.modulus);
        for OfClass {
            modulus,
            least,
            found,
        } in &mut classes
        {
            let remainder = Sizes::remainder(
                &self.parameter,
                *modulus,
                Relation::Equal,
                *least % *modulus,
            );
            found
                .iter_mut()
                .for_each(|own| when(own).insert(0, remainder.clone()));
        }
        Ok(classes.into_iter().flat_map(|own| own.found).collect())
    }

    /// A value that `value` makes from the probabilities of `events`, and its limit where that is shown to exist.
    fn value(
        &self,
        events: &[Event],
        value: impl Fn(&SizeClass<'_>, &Case, &[Fraction], &mut Path) -> Result<Option<Fraction>>,
    ) -> Result<[Vec<Piece>; 2]> {
        let of_case = |class: &SizeClass<'_>, case: &Case, writer: &PowerWriter<'_>| {
            let plain = Writer::new(self.circuit, None, Layout::ByRate);
            let write = |value: &Fraction| match case.powers.are_among(&value.symbols()) {
                true => writer.value(value),
                false => {
                    std::cmp::min_by_key(writer.value(value), plain.value(value), Expr::leaves)
                }
            };
            let mut found = Vec::new();
            for leaf in on_branches(case, |probabilities, path| {
                value(class, case, probabilities, path)
            })? {
                let Some(own) = &leaf.value else { continue };
                let when = leaf
                    .conditions()
                    .iter()
                    .map(|own| writer.condition(own))
                    .collect_vec();
                found.push((false, Piece::new(when.clone(), write(own))));
                let varies =
                    |symbols| case.powers.are_among(&symbols) || symbols.contains(&self.parameter);
                if case.is_solved
                    && !leaf
                        .region
                        .constraints
                        .iter()
                        .any(|own| varies(own.symbols()))
                {
                    let each = limits(own, &case.powers, &leaf.region)?.into_iter();
                    found.extend(each.map(|(more, limit)| {
                        (
                            true,
                            Piece::new(
                                Condition::conjunction(when.iter().chain(&more)),
                                write(&limit),
                            ),
                        )
                    }));
                }
            }
            Ok(found)
        };
        let found = self.each(events, of_case, PartialEq::eq, |(_, piece)| &mut piece.when)?;
        let (limit, formulas): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|(is_limit, _)| *is_limit);
        let [formulas, limit] =
            [formulas, limit].map(|all| all.into_iter().map(|(_, piece)| piece).collect_vec());
        let grows = formulas
            .iter()
            .flat_map(Piece::formulas)
            .any(|own| own.symbols().contains(&self.parameter));
        let is_everywhere = *self.is_complete.borrow()
            && limit
                .iter()
                .map(|own| &own.when)
                .eq(formulas.iter().map(|own| &own.when));
        let limit = match limit.iter().map(|own| &own.formula).all_equal_value() {
            _ if !grows => Vec::new(),
            Ok(only) if is_everywhere => vec![Piece::always(only.clone())],
            _ => common_limit(limit, &self.classes.borrow()),
        };
        Ok([formulas, limit])
    }

    pub fn output(&self, output: usize) -> Result<OutputValue> {
        let events =
            [Version::FaultFree, Version::Corrected].map(|version| Event::of(output, version));
        let moment = |events: &[Event], index: usize| {
            self.value(events, |class, _, probabilities, path| {
                let both = [&probabilities[0], &probabilities[probabilities.len() - 1]];
                let moments = class.moments(output, &class.programs(output)?, both, path)?;
                Ok(moments
                    .all(&RationalFunctions::default())
                    .into_iter()
                    .nth(index))
            })
        };
        let ([target, _], [value, limit]) = (moment(&events[..1], 0)?, moment(&events[1..], 1)?);
        let with_length = |events: &[Event], index: usize| {
            let found = self
                .circuit
                .objective
                .length
                .as_ref()
                .map(|_| moment(events, index))
                .transpose()?;
            Ok::<_, Error>(found.map(|[formulas, _]| Value::Exact(formulas)))
        };
        Ok(OutputValue {
            name: String::new(),
            target: Value::Exact(target),
            output: Value::Exact(value),
            variance: with_length(&events[1..], 2)?,
            mse: with_length(&events, 3)?,
            limit,
            error_bound: None,
            chains: Default::default(),
        })
    }

    pub fn scc(&self, wires: [&str; 2]) -> Result<WireScc> {
        let mut circuit = self.circuit.without_objective();
        circuit.select_outputs(&wires.map(|name| Place::of("wires", name)))?;
        let last = circuit.outputs.len() - 1;
        let (recurrences, classes) = (self.recurrences.clone(), self.classes.clone());
        let own = Gathering {
            circuit: &circuit,
            parameter: self.parameter.clone(),
            classes,
            recurrences,
            regular: None.into(),
            is_complete: true.into(),
            ..*self
        };
        let [target, value] = [Version::FaultFree, Version::Corrected].map(|version| {
            let events = [vec![0], vec![last], (0..=last).collect()]
                .map(|outputs| Event { outputs, version });
            let [formulas, _] = own.value(&events, |_, case, probabilities, path| {
                let probabilities = [0, 1, 2].map(|event| probabilities[event].clone());
                scc_of_probabilities(
                    &RationalFunctions::default(),
                    &probabilities,
                    &mut |value| Ok(case.powers.decide(value, path)),
                )
            })?;
            Ok::<_, Error>((!formulas.is_empty()).then_some(Value::Exact(formulas)))
        });
        self.classes.swap(&own.classes);
        self.recurrences.swap(&own.recurrences);
        Ok(WireScc {
            wires: wires.map(str::to_owned),
            target: target?,
            value: value?,
        })
    }

    /// The branches of one case. `unknown` is the first of `candidates` that has an effect, once one has been found.
    fn branches(
        &self,
        output: usize,
        class: &SizeClass<'_>,
        case: &Case,
        writer: &PowerWriter<'_>,
        unknown: Option<&Symbol>,
    ) -> Result<Vec<Branch>> {
        let programs = class.programs(output)?;
        let leaves = on_branches(case, |own, path| {
            class.moments(output, &programs, [&own[0], &own[1]], path)
        })?;
        let plain = Writer::new(self.circuit, None, programs.layout);
        let of_leaf = |leaf: &Leaf<Moments<Fraction>>| {
            let Moments { target, output, .. } = &leaf.value;
            if let Some(unknown) = unknown.filter(|unknown| {
                [target, output]
                    .iter()
                    .any(|own| case.powers.hide(unknown, own))
            }) {
                return Err(Error::input(format!(
                    "`{unknown}` is in the base of a power, so the degree of its equation grows with the size"
                )));
            }
            // The power that the faults bring in answers how large the circuit may be.
            let own = &output.symbols() - &target.symbols();
            let bounded = case.powers.positive().find(|name| own.contains(name));
            let branches =
                written_branches(&plain, leaf, unknown, bounded.as_ref(), false).into_iter();
            Ok(branches
                .map(|branch| {
                    branch.with_powers(&|formula| writer.formula(formula), &|own| {
                        writer.condition(own)
                    })
                })
                .collect_vec())
        };
        leaves.iter().map(of_leaf).flatten_ok().collect()
    }

    pub fn derivation(&self, output: usize, chosen: Option<&Symbol>) -> Result<OutputDerivation> {
        let circuit = self.circuit;
        let events =
            [Version::FaultFree, Version::Corrected].map(|version| Event::of(output, version));
        let unknowns = circuit
            .unknowns()
            .into_iter()
            .sorted_by_key(Symbol::alphabetical)
            .collect_vec();
        let programs = SizeClass::each(circuit, &self.parameter, self.options, |class| {
            let settings = class
                .programs(output)?
                .output
                .origins()
                .filter_map(|origin| origin.setting(&class.circuit))
                .collect_vec();
            Ok(settings
                .iter()
                .flat_map(|own| own.expr.symbols())
                .collect_vec())
        })?;
        let is_read = |name: &&Symbol| programs.iter().flatten().contains(name);
        let unknown = chosen
            .or(unknowns.iter().find(is_read))
            .or(unknowns.first());
        let is_same = |a: &Branch, b: &Branch| {
            (&a.when, &a.target, &a.output, &a.valid_when)
                == (&b.when, &b.target, &b.output, &b.valid_when)
        };
        let branches = self.each(
            &events,
            |class, case, writer| self.branches(output, class, case, writer, unknown),
            is_same,
            |branch| &mut branch.when,
        )?;
        let limit = match unknown {
            Some(_) => Vec::new(),
            None => self.output(output)?.limit,
        };
        Ok(OutputDerivation {
            unknown: unknown.cloned(),
            branches,
            limit,
            ..Default::default()
        })
    }
}

/// The pieces of a limit that every class of sizes has.
fn common_limit(pieces: Vec<Piece>, classes: &[(i64, i64)]) -> Vec<Piece> {
    let remainder = |piece: &Piece| {
        piece
            .when
            .first()
            .filter(|own| own.left.has_operation())
            .cloned()
    };
    let Some(modulus) = classes
        .last()
        .map(|(modulus, _)| *modulus)
        .filter(|_| pieces.iter().any(|own| remainder(own).is_some()))
    else {
        return pieces;
    };
    let count = classes
        .iter()
        .filter(|(own, _)| *own == modulus)
        .map(|(_, least)| least % modulus)
        .unique()
        .count();
    let plain = pieces
        .iter()
        .map(|own| Piece::new(own.when[1..].to_vec(), own.formula.clone()))
        .collect_vec();
    let is_first_of_all = |(index, own): &(usize, &Piece)| {
        plain.iter().filter(|other| other == own).count() == count && !plain[..*index].contains(own)
    };
    plain
        .iter()
        .enumerate()
        .filter(is_first_of_all)
        .map(|(_, own)| own.clone())
        .collect()
}
