//! The formulas of each class of sizes and of each case, gathered into one result.

use crate::derive::{
    OutputDerivation, OutputValue, Value, WireScc,
    moments::{
        Moments, OutputEvent, PolyLayout, PowerWriter, SizeCase, SizeCases, SizeClass, Version,
        limits, out_of_reach, sorted_unknowns,
    },
    queries::scc_of_probabilities,
    solve::{Branch, written_branches},
    write::MomentWriter,
};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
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
    case: &SizeCase,
    value: impl Fn(&[Fraction], &mut Path) -> Result<T>,
) -> Result<Piecewise<T>> {
    let leaves = case
        .leaves
        .iter()
        .map(|leaf| explore(&leaf.region, |path| value(&leaf.value, path)));
    let leaves = leaves.flatten_ok().try_collect()?;
    Ok(merge(&case.region, leaves, T::eq))
}

impl<'a> Gathering<'a> {
    fn new(circuit: &'a Circuit, options: &'a Options, parameter: &Symbol) -> Self {
        Self {
            circuit,
            parameter: parameter.clone(),
            options,
            classes: RefCell::default(),
            recurrences: RefCell::default(),
            regular: None.into(),
            is_complete: true.into(),
        }
    }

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
            let gathering = Self::new(circuit, options, &parameter);
            let result = job(&gathering)?;
            let sizes = gathering.sizes();
            let regular = gathering.regular.take().unwrap_or_else(|| circuit.clone());
            Ok((sizes.clone(), regular.for_sizes(&sizes)?, result))
        });
        gathered.map_err(|error| out_of_reach(error, circuit, &parameter))
    }

    /// The sizes that the classes cover, described with the shortest period.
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
        events: &[OutputEvent],
        job: impl Fn(&SizeClass<'_>, &SizeCase, &PowerWriter<'_>) -> Result<Vec<T>>,
        is_same: impl Fn(&T, &T) -> bool,
        when: impl Fn(&mut T) -> &mut Vec<Condition>,
    ) -> Result<Vec<T>> {
        let mut classes = SizeClass::each(self.circuit, &self.parameter, self.options, |class| {
            let cases = SizeCases::of(class, events, self.options)?;
            *self.is_complete.borrow_mut() &= cases.is_complete;
            self.regular.replace(Some(class.circuit.clone()));
            let mut found = Vec::new();
            for case in &cases.all {
                let writer = PowerWriter {
                    powers: &case.powers,
                    recurrences: &self.recurrences,
                };
                for mut item in job(class, case, &writer)? {
                    let conditions = when(&mut item);
                    *conditions = Condition::conjunction(case.when.iter().chain(&*conditions));
                    found.push(item);
                }
            }
            let origins = cases.all.iter().map(|case| case.powers.sizes.origin);
            let least = origins.fold(1, i64::max);
            Ok(OfClass {
                modulus: class.sizes.modulus,
                least,
                found,
            })
        })?;
        self.classes
            .borrow_mut()
            .extend(classes.iter().map(|class| (class.modulus, class.least)));
        let agree = |(a, b): (&OfClass<T>, &OfClass<T>)| {
            a.found.len() == b.found.len()
                && a.found.iter().zip(&b.found).all(|(a, b)| is_same(a, b))
        };
        if classes.iter().tuple_windows().all(agree) {
            return Ok(classes.swap_remove(0).found);
        }
        classes.sort_by_key(|class| class.least % class.modulus);
        for class in &mut classes {
            let (modulus, rest) = (class.modulus, class.least % class.modulus);
            let remainder = Sizes::remainder(&self.parameter, modulus, Relation::Equal, rest);
            for item in &mut class.found {
                when(item).insert(0, remainder.clone());
            }
        }
        Ok(classes.into_iter().flat_map(|class| class.found).collect())
    }

    /// The formula on each branch of a case, followed by its limits, which are marked `true`.
    fn pieces_and_limits(
        &self,
        case: &SizeCase,
        leaves: &[Leaf<Option<Fraction>>],
        writer: &PowerWriter<'_>,
    ) -> Result<Vec<(bool, Piece)>> {
        let ordinary = MomentWriter::new(self.circuit, None, PolyLayout::ByRate);
        let write = |value: &Fraction| match case.powers.are_among(&value.symbols()) {
            true => writer.value(value),
            false => std::cmp::min_by_key(writer.value(value), ordinary.value(value), Expr::leaves),
        };
        let mut found = Vec::new();
        for leaf in leaves {
            let Some(value) = &leaf.value else { continue };
            let when = Vec::from_iter(leaf.conditions().iter().map(|when| writer.condition(when)));
            found.push((false, Piece::new(when.clone(), write(value))));
            // A branch whose edges move with the size has no limit.
            let mut edges = leaf.region.constraints.iter().map(Poly::symbols);
            let moves =
                edges.any(|names| case.powers.are_among(&names) || names.contains(&self.parameter));
            if case.is_solved && !moves {
                for (more, limit) in limits(value, &case.powers, &leaf.region)? {
                    let when = Condition::conjunction(when.iter().chain(&more));
                    found.push((true, Piece::new(when, write(&limit))));
                }
            }
        }
        Ok(found)
    }

    /// A value that `value` makes from the probabilities of `events`, and its limit where that is shown to exist.
    fn value(
        &self,
        events: &[OutputEvent],
        value: impl Fn(&SizeClass<'_>, &SizeCase, &[Fraction], &mut Path) -> Result<Option<Fraction>>,
    ) -> Result<[Vec<Piece>; 2]> {
        let of_case = |class: &SizeClass<'_>, case: &SizeCase, writer: &PowerWriter<'_>| {
            let leaves = on_branches(case, |chances, path| value(class, case, chances, path))?;
            self.pieces_and_limits(case, &leaves, writer)
        };
        let found = self.each(events, of_case, PartialEq::eq, |(_, piece)| &mut piece.when)?;
        let (mut formulas, mut limit) = (Vec::new(), Vec::new());
        for (is_limit, piece) in found {
            if is_limit { &mut limit } else { &mut formulas }.push(piece);
        }
        let grows = formulas
            .iter()
            .flat_map(Piece::formulas)
            .any(|part| part.symbols().contains(&self.parameter));
        let conditions =
            [&limit, &formulas].map(|all| all.iter().map(|piece| &piece.when).collect_vec());
        let is_everywhere = *self.is_complete.borrow() && conditions[0] == conditions[1];
        let limit = match limit.iter().map(|piece| &piece.formula).all_equal_value() {
            _ if !grows => Vec::new(),
            Ok(only) if is_everywhere => vec![Piece::always(only.clone())],
            _ => common_limit(limit, &self.classes.borrow()),
        };
        Ok([formulas, limit])
    }

    /// The moments of one output. Its name is left empty.
    pub fn output(&self, output: usize) -> Result<OutputValue> {
        let events = [Version::FaultFree, Version::Corrected]
            .map(|version| OutputEvent::of(output, version));
        let moment = |events: &[OutputEvent], index: usize| {
            self.value(events, |class, _, probabilities, path| {
                let both = [&probabilities[0], &probabilities[probabilities.len() - 1]];
                let moments = class.moments(output, &class.programs(output)?, both, path)?;
                let all = moments.all(&RationalFunctions::default());
                Ok(all.into_iter().nth(index))
            })
        };
        let ([target, _], [value, limit]) = (moment(&events[..1], 0)?, moment(&events[1..], 1)?);
        let with_length = |events: &[OutputEvent], index: usize| {
            let has_length = self.circuit.objective.length.is_some();
            let found = has_length.then(|| moment(events, index)).transpose()?;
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
        let probed = Gathering {
            classes: self.classes.clone(),
            recurrences: self.recurrences.clone(),
            ..Gathering::new(&circuit, self.options, &self.parameter)
        };
        let [target, value] = [Version::FaultFree, Version::Corrected].map(|version| {
            let events = [vec![0], vec![last], (0..=last).collect()]
                .map(|outputs| OutputEvent { outputs, version });
            let [formulas, _] = probed.value(&events, |_, case, probabilities, path| {
                let probabilities = [0, 1, 2].map(|event| probabilities[event].clone());
                let mut decide = |value: &Fraction| Ok(case.powers.decide(value, path));
                scc_of_probabilities(&RationalFunctions::default(), &probabilities, &mut decide)
            })?;
            Ok::<_, Error>((!formulas.is_empty()).then_some(Value::Exact(formulas)))
        });
        self.classes.swap(&probed.classes);
        self.recurrences.swap(&probed.recurrences);
        Ok(WireScc {
            wires: wires.map(str::to_owned),
            target: target?,
            value: value?,
        })
    }

    /// The branches of one case, solved for `unknown`.
    fn branches(
        &self,
        output: usize,
        class: &SizeClass<'_>,
        case: &SizeCase,
        writer: &PowerWriter<'_>,
        unknown: Option<&Symbol>,
    ) -> Result<Vec<Branch>> {
        let programs = class.programs(output)?;
        let leaves = on_branches(case, |both, path| {
            class.moments(output, &programs, [&both[0], &both[1]], path)
        })?;
        let ordinary = MomentWriter::new(self.circuit, None, programs.layout);
        let mut branches = Vec::new();
        for leaf in &leaves {
            let Moments { target, output, .. } = &leaf.value;
            if let Some(unknown) = unknown
                && (case.powers.hide(unknown, target) || case.powers.hide(unknown, output))
            {
                return Err(Error::input(format!(
                    "`{unknown}` is in the base of a power, so the degree of its equation grows with the size"
                )));
            }
            // The power that the faults bring in answers how large the circuit may be.
            let of_faults = &output.symbols() - &target.symbols();
            let bounded = case.powers.positive().find(|name| of_faults.contains(name));
            for branch in written_branches(&ordinary, leaf, unknown, bounded.as_ref(), false) {
                let formula = |formula: &Expr| writer.formula(formula);
                branches.push(branch.with_powers(&formula, &|when| writer.condition(when)));
            }
        }
        Ok(branches)
    }

    /// The branches of one output. The unknown is `chosen`, or else the first that the output reads.
    pub fn derivation(&self, output: usize, chosen: Option<&Symbol>) -> Result<OutputDerivation> {
        let circuit = self.circuit;
        let events = [Version::FaultFree, Version::Corrected]
            .map(|version| OutputEvent::of(output, version));
        let unknowns = sorted_unknowns(circuit);
        let read = SizeClass::each(circuit, &self.parameter, self.options, |class| {
            let program = class.programs(output)?.output;
            let origins = program.origins();
            let settings = origins.filter_map(|origin| origin.setting(&class.circuit));
            Ok(settings
                .flat_map(|setting| setting.expr.symbols())
                .collect_vec())
        })?;
        let is_read = |name: &&Symbol| read.iter().flatten().contains(name);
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
    let mut firsts = pieces.iter().filter_map(|piece| piece.when.first());
    let has_remainders = firsts.any(|when| when.left.has_operation());
    let Some((modulus, _)) = classes.last().filter(|_| has_remainders) else {
        return pieces;
    };
    let alike = classes.iter().filter(|(other, _)| other == modulus);
    let count = alike.map(|(_, least)| least % modulus).unique().count();
    let without_remainder =
        |piece: &Piece| Piece::new(piece.when[1..].to_vec(), piece.formula.clone());
    let pieces = pieces.iter().map(without_remainder).collect_vec();
    let mut common = Vec::new();
    for piece in &pieces {
        if pieces.iter().filter(|other| *other == piece).count() == count && !common.contains(piece)
        {
            common.push(piece.clone());
        }
    }
    common
}
