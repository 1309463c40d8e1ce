//! Comparing a claim with the derived quantity, branch by branch. Equality is symbolic; points are
//! used only to show that a difference is real.

use super::{
    Counterexample, Finding, Judgement, Verdict,
    claims::{Claim, Drive, Subject},
    diagnose,
    grid::Grid,
    quantity::{Quantity, Question},
    scene::Scene,
};
use crate::{
    algebra::{Fraction, Poly},
    derive::{self, Leaf, Path, Piece, Point, Region, explore},
    formula::{Condition, Expr, Node, Rational, Relation, Symbol, number},
    input::{Error, ErrorKind, Result},
    latex::Statement,
    stream::Bits,
};
use itertools::Itertools;
use num_traits::Zero;

/// One equality to be proved: a printed formula against a derived one, under conditions.
#[derive(Clone)]
pub(super) struct Trial<'a> {
    pub scene: &'a Scene<'a>,
    pub printed: Expr,
    /// The derived side, and whether it is itself printed, and so may use aliases.
    pub derived: (Expr, bool),
    pub when: Vec<Condition>,
    pub unless: Vec<Vec<Condition>>,
}

/// Both sides on one branch, in the same shape.
pub(super) struct Sides {
    pub printed: Grid,
    pub derived: Grid,
    pub equal: bool,
    /// The difference of each condition's sides, with its relation.
    conditions: Vec<(Fraction, Relation)>,
}

/// A branch on which the sides differ, and a point that shows it.
pub(super) struct Failure<'a> {
    pub sides: &'a Sides,
    pub region: &'a Region,
    pub point: Point,
    pub entry: usize,
}

/// The value and the decimals of a formula that is one decimal number, such as `-0.76` or `1.6\times10^{-3}`.
fn decimal(formula: &Expr) -> Option<(Rational, i32)> {
    let places = match formula.node() {
        Node::Decimal(_, places) => *places as i32,
        Node::Negative(inner) => decimal(inner)?.1,
        Node::Product(factors) => match (&factors[..], factors.last()?.node()) {
            ([size, _], Node::Power(base, exponent)) if *base == Expr::integer(10) => decimal(size)?.1 - exponent,
            _ => return None,
        },
        _ => return None,
    };
    Some((formula.value()?, places))
}

impl Trial<'_> {
    fn difference(&self, condition: &Condition, path: &mut Path) -> Result<Fraction> {
        self.scene.value(&condition.difference(), true, path)?.scalar().cloned()
    }

    /// Whether a condition holds on this path, away from its boundary.
    fn admits(difference: &Fraction, relation: Relation, path: &mut Path) -> bool {
        match (difference.constant(), relation) {
            (Some(value), _) => relation.admits(value.cmp(&Rational::zero())),
            (None, Relation::Equal | Relation::Unequal) => relation == Relation::Unequal,
            (None, Relation::AtLeast | Relation::Above) => path.decide(&difference.sign_poly()),
            (None, Relation::AtMost | Relation::Below) => path.decide(&-&difference.sign_poly()),
        }
    }

    /// The standing region with the equalities among the conditions solved, each for one symbol.
    fn region(&self) -> Result<Region> {
        let mut region = self.scene.region()?;
        let mut bounds: Vec<Poly> = Vec::new();
        for condition in &self.when {
            let leaves = explore(&region, |path| self.difference(condition, path))?;
            let difference = leaves.iter().map(|leaf| leaf.value.as_poly()).all_equal_value().ok().flatten();
            let equality = match (difference, condition.relation) {
                (Some(poly), Relation::Equal) => poly.clone(),
                (Some(poly), Relation::AtLeast | Relation::AtMost) => {
                    let bound = if condition.relation == Relation::AtLeast { poly.clone() } else { -poly }
                        .scaled(&poly.content().recip());
                    bounds.push(bound.clone());
                    // Two bounds that meet, or one at the end of a symbol's range, leave only equality.
                    let pinned = bounds.contains(&-&bound) || bound.symbols().len() == 1 && region.touches_only(&bound);
                    if !pinned {
                        continue;
                    }
                    bound
                }
                (None, Relation::Equal) => {
                    return Err(Error::input(format!(
                        "the condition `{condition}` is not an equation between polynomials"
                    )));
                }
                _ => continue,
            };
            if equality.constant().is_none() {
                let solved = equality
                    .symbols()
                    .into_iter()
                    .rev()
                    .find_map(|symbol| Some((equality.solved_for(&symbol)?.0, symbol)));
                let (value, symbol) = solved.ok_or_else(|| {
                    Error::input(format!("the condition `{condition}` cannot be solved for a symbol"))
                })?;
                region.bind(&symbol, value);
            }
        }
        Ok(region)
    }

    /// Nothing where the conditions do not hold.
    fn on(&self, path: &mut Path) -> Result<Option<Sides>> {
        let mut conditions = Vec::new();
        for condition in &self.when {
            let difference = self.difference(condition, path)?;
            if !Self::admits(&difference, condition.relation, path) {
                return Ok(None);
            }
            conditions.push((difference, condition.relation));
        }
        'cases: for earlier in &self.unless {
            for condition in earlier {
                let difference = self.difference(condition, path)?;
                if !Self::admits(&difference, condition.relation, path) {
                    conditions.push((difference, condition.relation.opposite()));
                    continue 'cases;
                }
            }
            return Ok(None);
        }
        let mut derived = self.scene.value(&self.derived.0, self.derived.1, path)?;
        let printed = self.scene.value(&self.printed, true, path)?;
        // `derived_only` prints an empty matrix.
        if printed.entries.is_empty() {
            return Ok(Some(Sides { printed, derived, equal: true, conditions }));
        }
        if let ([one], 2) = (&derived.entries[..], printed.entries.len()) {
            // A probability may be written as its wire's vector.
            derived = Grid {
                columns: 2,
                entries: vec![Fraction { above: &one.below - &one.above, below: one.below.clone() }, one.clone()],
            };
        }
        if printed.entries.len() != derived.entries.len()
            || printed.columns != derived.columns && !(printed.is_vector() && derived.is_vector())
        {
            return Err(Error::input(format!(
                "the formula is {}, but the quantity is {}",
                printed.shape(),
                derived.shape()
            )));
        }
        let rounded = decimal(&self.printed)
            .zip(derived.entries[0].constant())
            .is_some_and(|((value, places), exact)| number::rounds_to(&exact, &value, places));
        Ok(Some(Sides { equal: rounded || printed.entries == derived.entries, printed, derived, conditions }))
    }

    /// The branches that the conditions leave open.
    pub fn run(&self) -> Result<Vec<Leaf<Sides>>> {
        let leaves = explore(&self.region()?, |path| self.on(path))?;
        Ok(leaves.into_iter().filter_map(|leaf| Some(Leaf { value: leaf.value?, region: leaf.region })).collect())
    }

    /// The same branches, with no printed side to evaluate.
    pub fn derived_only(&self) -> Self {
        Self { printed: Expr::matrix(1, Vec::new()), ..self.clone() }
    }

    pub fn holds(&self) -> bool {
        self.run().is_ok_and(|leaves| !leaves.is_empty() && leaves.iter().all(|leaf| leaf.value.equal))
    }
}

/// A point of the branch that meets every condition, and at which `wanted` is true.
fn witness(leaf: &Leaf<Sides>, symbols: &[Symbol], wanted: impl Fn(&Point) -> bool) -> Option<Point> {
    leaf.region.find_point(symbols, |point| {
        let meets = |(difference, relation): &(Fraction, Relation)| {
            difference.value_at(point).is_some_and(|value| relation.admits(value.cmp(&Rational::zero())))
        };
        leaf.value.conditions.iter().all(meets) && wanted(point)
    })
}

fn failure<'a>(leaves: &'a [Leaf<Sides>], symbols: &[Symbol]) -> Result<Option<Failure<'a>>> {
    let unequal = leaves.iter().filter(|leaf| !leaf.value.equal).collect_vec();
    let found = unequal.iter().find_map(|leaf| {
        let Sides { printed, derived, .. } = &leaf.value;
        let differing = |point: &Point| {
            printed
                .entries
                .iter()
                .zip(&derived.entries)
                .position(|(a, b)| a.value_at(point).zip(b.value_at(point)).is_some_and(|(a, b)| a != b))
        };
        let point = witness(leaf, symbols, |point| differing(point).is_some())?;
        Some(Failure { sides: &leaf.value, region: &leaf.region, entry: differing(&point)?, point })
    });
    match (found, unequal.first()) {
        (None, Some(leaf)) => Err(Error::input(format!(
            "the formula differs from the derived one where {}, but no point was found there, and no proof that there is none",
            leaf.conditions().iter().join(", ")
        ))),
        (found, _) => Ok(found),
    }
}

/// What a `condition` claim must be equivalent to.
fn exactness() -> Condition {
    Condition::new(Expr::symbol("output"), Relation::Equal, Expr::symbol("target"))
}

fn trials<'a>(claim: &Claim, scene: &'a Scene<'a>, statement: &Statement) -> Result<Vec<Trial<'a>>> {
    if statement.unless.as_ref().is_some_and(Vec::is_empty) && claim.assume.is_empty() {
        return Err(Error::input("\"otherwise\" has no case before it").help("state its condition with `assume`"));
    }
    let trial = |printed: &Expr, derived: (Expr, bool)| Trial {
        scene,
        printed: printed.clone(),
        derived,
        when: [&claim.assume[..], &statement.when].concat(),
        unless: statement.unless.clone().unwrap_or_default(),
    };
    let sides = statement.subject.iter().chain(&statement.members).collect_vec();
    Ok(match (&claim.question, &sides[..]) {
        (Question::Value(quantity), _) => {
            // A derivative is usually printed already set to zero.
            let set_to_zero = claim.question.quantity() == Some(Quantity::Dmse) && statement.members.len() > 1;
            statement
                .members
                .iter()
                .filter(|member| !(set_to_zero && member.is_zero()))
                .map(|member| trial(member, (quantity.clone(), false)))
                .collect()
        }
        (Question::Equation, [first, rest @ ..]) if !rest.is_empty() => {
            rest.iter().map(|member| trial(member, ((*first).clone(), true))).collect()
        }
        (Question::Condition, [left, right]) => {
            let error = exactness();
            let printed = Condition::new((*left).clone(), Relation::Equal, (*right).clone());
            let (mut enough, mut needed) = (
                trial(&Expr::integer(0), (error.difference(), true)),
                trial(&printed.difference(), (Expr::integer(0), false)),
            );
            enough.when.push(printed);
            needed.when.push(error);
            vec![enough, needed]
        }
        _ => return Err(Error::input("expected an equation with known symbols on both sides")),
    })
}

/// The derived side on each open branch. Conditions that the claim itself states are not repeated.
fn derived_pieces(trial: &Trial<'_>, form: &dyn Fn(&Fraction) -> Expr) -> Result<Vec<Piece>> {
    let leaves = trial.derived_only().run()?;
    let Some(region) = leaves.first().map(|leaf| leaf.region.clone()) else {
        return Ok(Vec::new());
    };
    let leaves = derive::merge(&region, leaves, |a, b| a.derived == b.derived);
    let one = leaves.iter().map(|leaf| &leaf.value.derived).all_equal();
    let piece = |leaf: &Leaf<Sides>| Piece {
        when: if one { Vec::new() } else { leaf.conditions() },
        formula: leaf.value.derived.write(form),
    };
    Ok(leaves.iter().take(if one { 1 } else { leaves.len() }).map(piece).collect())
}

pub(super) fn judge(claim: &Claim) -> Result<Judgement> {
    let mut judgement = Judgement {
        id: claim.id.clone(),
        verdict: Verdict::Definition,
        correct: None,
        about: claim.about.clone(),
        source: claim.source.clone(),
        printed: claim.printed.clone().unwrap_or_default(),
        assume: claim.assume.clone(),
        derived: Vec::new(),
        counterexample: None,
        findings: Vec::new(),
        obstacle: None,
    };
    let Some(subject) = &claim.subject else {
        return Ok(judgement);
    };
    let scene = Scene::new(subject, &claim.aliases);
    let outcome = match claim.question {
        Question::Bits => judge_bits(claim, subject, &scene, &mut judgement),
        _ => judge_formulas(claim, subject, &scene, &mut judgement),
    };
    judgement.verdict = match outcome {
        Ok(()) if judgement.counterexample.is_some() => Verdict::Fails,
        Ok(()) => Verdict::Holds,
        Err(error) if error.kind() == ErrorKind::Input => {
            judgement.obstacle = Some(error.or_at(&claim.source));
            Verdict::Unreadable
        }
        Err(error) => return Err(error),
    };
    Ok(judgement)
}

fn judge_bits(claim: &Claim, subject: &Subject, scene: &Scene<'_>, judgement: &mut Judgement) -> Result<()> {
    let Drive::Streams(streams) = &subject.drive else {
        return Err(Error::input("`bits` needs `streams`"));
    };
    let spell = |bits: Bits| Expr::symbol(&bits.to_string());
    let (printed, derived) =
        (spell(Bits::read(&claim.source)?), spell(Bits::through(&subject.circuit, streams, scene.output_wire()?)));
    judgement.printed = vec![Statement { members: vec![printed.clone()], ..Statement::default() }];
    judgement.derived = vec![Piece { when: Vec::new(), formula: derived.clone() }];
    if printed != derived {
        judgement.correct = Some(derived.clone());
        judgement.counterexample =
            Some(Counterexample { at: Vec::new(), involved: Default::default(), entry: None, printed, derived });
    }
    Ok(())
}

fn judge_formulas(claim: &Claim, subject: &Subject, scene: &Scene<'_>, judgement: &mut Judgement) -> Result<()> {
    let quantity = claim.question.quantity();
    let form = |value: &Fraction| match quantity {
        Some(Quantity::Solution | Quantity::Dmse) => value.factored(),
        Some(Quantity::Mse) => value.square_root().map_or_else(|| value.readable(), |root| root.readable().power(2)),
        _ if matches!(subject.drive, Drive::General) => {
            scene.homogeneous(value).as_poly().map_or_else(|| value.readable(), Poly::expanded)
        }
        _ => value.readable(),
    };
    // The derived side is shown even if the printed one cannot be read.
    let whole = match &claim.question {
        Question::Value(quantity) => Some(quantity.clone()),
        Question::Condition => Some(exactness().difference()),
        _ => None,
    };
    if let Some(whole) = whole {
        let stated = judgement.printed.iter().exactly_one().ok().filter(|_| claim.question != Question::Condition);
        let when = claim.assume.iter().chain(stated.iter().flat_map(|statement| &statement.when)).cloned().collect();
        let trial = Trial {
            scene,
            printed: whole.clone(),
            derived: (whole, claim.question == Question::Condition),
            when,
            unless: Vec::new(),
        };
        judgement.derived = derived_pieces(&trial, &form)?;
        if quantity == Some(Quantity::Solution) {
            judgement.findings = diagnose::validity(&trial)?;
        }
    }
    let general = if matches!(subject.drive, Drive::General) { subject.pattern_symbols('i') } else { Vec::new() };
    let symbols =
        subject.circuit.symbols().into_iter().chain(subject.free.iter().cloned()).chain(general).collect_vec();
    let mut open = false;
    for statement in claim.printed.as_ref().map_err(Error::clone)? {
        for trial in trials(claim, scene, statement)? {
            let leaves = trial.run()?;
            if claim.question == Question::Equation {
                judgement.derived.extend(derived_pieces(&trial, &form)?);
            }
            if let Some(failure) = failure(&leaves, &symbols)?.filter(|_| judgement.counterexample.is_none()) {
                record(&failure, subject, &form, judgement);
                if claim.question == Question::Condition {
                    judgement.correct = judgement.derived.first().map(|piece| piece.formula.clone());
                    judgement.findings.push(Finding::NotTheCondition { sufficient: !trial.printed.is_zero() });
                } else {
                    judgement.findings.splice(0..0, diagnose::explain(&trial, &leaves, &failure, quantity, &symbols));
                }
            }
            open = open || leaves.iter().any(|leaf| witness(leaf, &symbols, |_| true).is_some());
        }
    }
    if open { Ok(()) } else { Err(Error::input("the assumptions leave no case open, so there is nothing to compare")) }
}

fn record(failure: &Failure<'_>, subject: &Subject, form: &dyn Fn(&Fraction) -> Expr, judgement: &mut Judgement) {
    let Failure { sides, point, entry, .. } = failure;
    let value = |grid: &Grid| Expr::from(grid.entries[*entry].value_at(point).unwrap_or_default());
    let set =
        subject.circuit.assigned.iter().filter_map(|(symbol, value)| {
            Some((symbol.clone(), Poly::from_expr(value).ok()?.at_point(point).constant()?))
        });
    judgement.correct = Some(sides.derived.write(form));
    judgement.counterexample = Some(Counterexample {
        at: point.iter().cloned().chain(set).sorted().collect(),
        involved: [&sides.printed, &sides.derived]
            .iter()
            .flat_map(|side| [&side.entries[*entry].above, &side.entries[*entry].below])
            .flat_map(Poly::symbols)
            .collect(),
        entry: (sides.derived.entries.len() > 1).then_some(entry + 1),
        printed: value(&sides.printed),
        derived: value(&sides.derived),
    });
}
