//! False steps: two neighbouring sides that differ, where nothing makes that an equation to solve, a definition, an
//! update, a rounding or arithmetic of another kind.

use super::{
    Cause, ScanFinding, Strength,
    confirm::Confirmer,
    context::{Context, defined, is_among},
    edit::{Edit, edits},
    equality::{Comparison, Equality, Values, exact, is_constant, is_numeral},
    opaque::is_opaque,
};
use crate::{
    check::{Slip, scan::floats},
    formula::{Condition, Expr, Node, Operation, Relation, Symbol, number},
    input::Result,
    latex::Link,
};
use itertools::Itertools;

/// In a step's sentence, these say that it is not claimed to be true.
pub(super) const DENYING: &str = "contradict* absurd* impossible false falsely wrong wrongly incorrect* mistake* fallac* \
    untrue nonsense whether misprint typo erratum";

/// These make two sides an equation to solve.
const SOLVING: &str = "solv* solution* root roots equating equate* setting equilibri* fixed stationary steady balance* \
    intersect* satisf* constraint* condition require* iff unless recurrence update* break-even threshold crossover";

/// So do these, among the last words before it.
const SUPPOSING: &str = "if when whenever where suppose assume assuming let set put equation equations such until want need must equal";

/// After these, numbers and letters may follow other rules.
const OTHER_ARITHMETIC: &str =
    "modulo mod modulus congruen* boolean tropical galois idempotent nilpotent";

/// Near these, a formula without fractions may.
const OTHER_RINGS: &str = "field ring xor";

/// And near these, whole numbers or letters may.
const OTHER_DIGITS: &str =
    "binary hexadecimal octal base radix overflow* wrap* saturat* truncat* integer-division";
const OTHER_LETTERS: &str = "indicator* projection* involution* first-order second-order leading-order neglect* ignoring dropping \
    linearis* lineariz* approximat*";

/// Units that may make a number larger or smaller than the formula before it.
pub(super) const SCALED_UNITS: &str = "g kg mg km cm mm nm ms ns us ps ma mv mw kw uw nw pj fj khz mhz ghz kb mb gb kib mib gib \
    byte* kilo* mega* giga* milli* micro* nano* minute* hour* day* week* percent* db degree* thousand* million* billion*";

/// So many sentences back, the text may have announced another arithmetic.
const ANNOUNCED: usize = 12;

/// Numbers with `≈` between them may differ by this part of the larger.
const ROUGHLY: f64 = 0.15;

/// A side that is said to be constant needs so many symbols and numbers before an edit means anything.
const TELLING: usize = 5;

/// The step that leads to the side `to` of a chain.
struct Step<'a> {
    context: Context<'a>,
    to: usize,
    link: Link,
    printed: Equality,
}

/// Why a step that is false is taken for a slip.
struct Suspicion {
    /// The step in the reading that the evidence is for, and what its names then stand for.
    printed: Equality,
    values: Values,
    edit: Option<Edit>,
    strength: Strength,
}

fn with_logarithms_to(formula: &Expr, base: i64) -> Expr {
    match formula.operation() {
        Some((Operation::Log, [value])) => {
            Operation::Log.of(vec![with_logarithms_to(value, base), Expr::integer(base)])
        }
        _ => formula.map(|part| with_logarithms_to(part, base)),
    }
}

/// The digits of a number as they are printed, and how many follow the point.
fn digits(formula: &Expr) -> Option<(String, usize)> {
    match formula.node() {
        Node::Number(value) => Some((value.to_string(), 0)),
        Node::Decimal(value, places) => {
            Some((number::fixed(value, *places).replace('.', ""), *places))
        }
        _ => None,
    }
}

/// The formula with each number that has only the digits 0 and 1 read in base 2.
fn in_binary(formula: &Expr) -> Expr {
    let value = |(digits, places): (String, usize)| {
        Some(
            number::integer(i64::from_str_radix(&digits, 2).ok()?)
                / number::integer(2).pow(places as i32),
        )
    };
    digits(formula)
        .and_then(value)
        .map_or_else(|| formula.map(in_binary), Expr::from)
}

/// The last of `symbols` as 1 less the others.
fn complement(symbols: &[&Symbol]) -> Option<Values> {
    let (last, others) = symbols
        .split_last()
        .filter(|(_, others)| !others.is_empty())?;
    let others = others
        .iter()
        .map(|symbol| Expr::from((*symbol).clone()).negated());
    Some(
        [(
            (*last).clone(),
            Expr::sum([Expr::integer(1)].into_iter().chain(others).collect()),
        )]
        .into(),
    )
}

impl Step<'_> {
    fn when(&self) -> &[Condition] {
        &self.context.chain().when
    }

    /// The step in each of its readings. Nothing if one of them cannot be compared.
    fn readings(&self) -> Option<Vec<Equality>> {
        let sides = &self.context.chain().sides;
        let mut all = vec![self.printed.clone()];
        for (left, right) in sides[self.to - 1]
            .other_readings
            .iter()
            .zip(&sides[self.to].other_readings)
        {
            all.push(Equality::new(left.as_ref()?, right.as_ref()?));
        }
        all.extend([2, 10].map(|base| self.printed.map(|side| with_logarithms_to(side, base))));
        Some(
            all.iter()
                .enumerate()
                .filter(|(index, own)| !all[..*index].contains(own))
                .map(|(_, own)| own.clone())
                .collect(),
        )
    }

    fn is_of_other_arithmetic(&self) -> bool {
        let source = self
            .context
            .passage(self.context.chain())
            .map_or("", |passage| passage.excerpt.place.text());
        let parts = || self.printed.sides().into_iter().flat_map(Expr::descendants);
        let is_whole = parts().all(|part| {
            !matches!(
                part.node(),
                Node::Decimal(..) | Node::Quotient(..) | Node::Call(..)
            )
        });
        ["mod", "\\equiv", "\\oplus", "≡"]
            .iter()
            .any(|sign| source.contains(sign))
            || self.context.says(
                self.context.sentences(if is_whole { ANNOUNCED } else { 1 }),
                OTHER_ARITHMETIC,
            )
            || is_whole && self.context.says(self.context.sentences(1), OTHER_RINGS)
            || is_whole
                && self.printed.symbols().is_empty()
                && self.context.says(self.context.sentences(1), OTHER_DIGITS)
    }

    /// Whether two numbers differ by more than a rounding, a percentage or another base explains.
    fn numbers_differ(&self, step: &Equality) -> bool {
        let Link::Exact(relation) = self.link else {
            let values = floats::value(&step.left, &[]).zip(floats::value(&step.right, &[]));
            let is_far = values
                .is_some_and(|(a, b)| b != 0.0 && (a - b).abs() > ROUGHLY * a.abs().max(b.abs()));
            return is_far && is_numeral(&step.right) && self.are_unequal(step);
        };
        match relation {
            Relation::Equal => self.are_unequal(step),
            _ => {
                let condition = Condition::new(step.left.clone(), relation, step.right.clone());
                let is_tie = step.compare(&[]) != Comparison::Different;
                !is_tie && floats::holds(&condition, &[]) == Some(false)
            }
        }
    }

    fn are_unequal(&self, step: &Equality) -> bool {
        let as_percentage = Equality::new(
            &Expr::product(vec![Expr::integer(100), step.left.clone()]),
            &step.right,
        );
        let is_rounded_to_whole = || {
            let (value, printed) =
                floats::value(&step.left, &[]).zip(floats::value(&step.right, &[]))?;
            let (digits, _) = digits(&step.right.unsigned()).filter(|(_, places)| *places == 0)?;
            let zeros = digits.len() - digits.trim_end_matches('0').len();
            let is_whole = (value - value.round()).abs() < 1e-9;
            let may_round = self.link == Link::Approximate || !is_whole && digits.len() > 1;
            Some(may_round && (value - printed).abs() < 10_f64.powi(zeros as i32))
        };
        [step.clone(), step.map(in_binary), as_percentage]
            .iter()
            .all(|own| own.compare(&[]) == Comparison::Different)
            && is_rounded_to_whole() != Some(true)
    }

    /// Whether a number is printed with a leading zero, as in `0110`.
    fn has_bit_string(&self) -> bool {
        let sides = &self.context.chain().sides[self.to - 1..=self.to];
        let mut numbers = sides.iter().flat_map(|side| {
            side.place
                .text()
                .split(|c: char| !c.is_ascii_digit() && c != '.')
        });
        numbers.any(|number| {
            number.len() > 2
                && number.starts_with('0')
                && number.chars().all(|digit| "01".contains(digit))
        })
    }

    /// Whether a unit follows the last side, and the sides are far enough apart for that to be the cause.
    fn changes_unit(&self) -> bool {
        let chain = self.context.chain();
        let next = chain.at + 1..(chain.at + 2).min(self.context.text.len());
        let values =
            floats::value(&self.printed.left, &[]).zip(floats::value(&self.printed.right, &[]));
        self.to + 1 == chain.sides.len()
            && self.context.says(next, SCALED_UNITS)
            && values.is_some_and(|(a, b)| a.abs().max(b.abs()) > 6.5 * a.abs().min(b.abs()))
    }

    fn of_numbers(&self, readings: &[Equality]) -> Option<Suspicion> {
        let parts = || self.printed.sides().into_iter().flat_map(Expr::descendants);
        let is_of_bits = parts()
            .filter_map(digits)
            .all(|(digits, _)| digits.len() == 1 && "01".contains(&digits));
        // Nobody slips from one number to another by an equals sign, unless they were worked out.
        let says_nothing = self.printed.sides().into_iter().all(is_numeral)
            && self.context.chain().sides.len() == 2;
        let is_supposed = self.link != Link::EQUAL && self.is_supposed();
        let is_false = !is_of_bits
            && !self.has_bit_string()
            && !self.changes_unit()
            && self.printed.left != Operation::Exp.of(vec![Expr::integer(1)])
            && !says_nothing
            && !is_supposed
            && readings.iter().all(|own| self.numbers_differ(own));
        let edit = || {
            edits(&self.printed, &[], &[], &|own| Some(own.clone()))
                .find(|edit| edit.repair.slip == Slip::Sign)
        };
        is_false.then(|| Suspicion {
            printed: self.printed.clone(),
            values: Values::new(),
            edit: (self.link == Link::EQUAL).then(edit).flatten(),
            strength: Strength::Certain,
        })
    }

    fn is_supposed(&self) -> bool {
        let mut last = self.context.words(self.context.lead()).rev().take(3);
        last.any(|word| is_among(SUPPOSING, word))
    }

    /// Whether the text treats the chain as an equation: by its words, by an arrow, or by giving a root of it.
    fn is_equation(&self) -> bool {
        let Context { chains, index, .. } = self.context;
        let next = &chains[index + 1..chains.len().min(index + 3)];
        let is_root = |root: Equality| {
            let value = root
                .as_definition()
                .filter(|(name, _)| self.printed.symbols().contains(name));
            value.is_some_and(|(name, value)| {
                self.printed
                    .with(&[(name.clone(), value.clone())].into())
                    .compare(&[])
                    == Comparison::Equal
            })
        };
        self.context.says(
            self.context.lead().start..self.context.sentences(0).end,
            SOLVING,
        ) || self.is_supposed()
            || next.first().is_some_and(|next| next.is_consequence)
            || next
                .iter()
                .flat_map(|chain| chain.equalities())
                .any(is_root)
    }

    /// What the names may stand for, the plainest first: themselves, `q = 1 - p` by custom, and their definitions.
    fn meanings(&self, known: &[Equality]) -> Vec<Values> {
        let symbols = self.printed.symbols();
        let (p, q) = (Symbol::new("p"), Symbol::new("q"));
        let custom = complement(&[&p, &q]).filter(|_| symbols.contains(&p) && symbols.contains(&q));
        let formulas = known
            .iter()
            .filter(|own| !is_constant(&own.right))
            .cloned()
            .collect_vec();
        let others = custom.into_iter().chain([defined(&symbols, &formulas)]);
        [Values::new()]
            .into_iter()
            .chain(others.filter(|values| !values.is_empty()))
            .collect()
    }

    /// Whether it may be true by what stands near it, or because some of its symbols add up to 1.
    fn is_excused(&self, step: &Equality, known: &[Equality]) -> bool {
        let symbols = step.symbols();
        let all = symbols.iter().take(8).collect_vec();
        let sums = all
            .iter()
            .copied()
            .combinations(2)
            .chain([all.clone()])
            .filter_map(|own| complement(&own));
        // A value for one symbol makes many a false step true, so it counts only if it is given close by.
        let general = known.iter().filter(|own| own.symbols().len() > 1).cloned();
        let known = &general.chain(self.context.numbers(1)).collect_vec();
        let close = self
            .context
            .chains_in(self.context.sentences(1))
            .filter(|index| *index != self.context.index);
        let close = close
            .flat_map(|index| self.context.chains[index].equalities())
            .collect_vec();
        let concerning = known
            .iter()
            .chain(&close)
            .filter(|own| !own.symbols().is_disjoint(&symbols))
            .collect_vec();
        let solved = concerning.iter().flat_map(|own| {
            let shared = &own.symbols() & &symbols;
            shared
                .into_iter()
                .filter_map(|symbol| own.solved_for(&symbol))
        });
        let is_tie = |own: &&Equality| {
            // A constraint has a short side, as `x^2 + y^2 = 1` has. Another slip nearby is none.
            own.sides().iter().any(|side| side.leaves() <= 2)
                && own.symbols().is_subset(&symbols)
                && own.is_restrictive()
                && own.solved().is_none()
        };
        let mut all = self
            .meanings(known)
            .into_iter()
            .chain([defined(&symbols, known)])
            .chain(sums)
            .chain(solved);
        all.any(|values| step.with(&values).compare(self.when()) == Comparison::Equal)
            || concerning.iter().any(is_tie)
    }

    /// An edit after which the step is true and still does some work.
    fn telling_edit(&self, step: &Equality, values: &Values) -> Option<Edit> {
        let meant = step.with(values);
        let [left, right] = meant.sides().map(Expr::free_symbols);
        let symbols = step
            .symbols()
            .into_iter()
            .filter(|symbol| !is_opaque(symbol))
            .take(8)
            .collect_vec();
        let is_telling = |edit: &Edit| {
            let Equality {
                left: own_left,
                right: own_right,
            } = &edit.mended;
            let keeps_symbols = edit.mended.symbols() == step.symbols();
            let is_constant_side = left.is_empty() || right.is_empty();
            own_left != own_right
                && (!own_left.is_zero() || step.left.is_zero())
                && (!own_right.is_zero() || step.right.is_zero())
                && keeps_symbols
                && (edit.repair.slip != Slip::Symbol
                    || left == right
                    || self.context.chain().sides.len() > 2 && !is_constant_side)
                && (!is_constant_side || edit.mended.leaves() > TELLING)
        };
        let is_open =
            !meant.symbols().is_empty() && meant.compare(self.when()) == Comparison::Different;
        is_open.then(|| {
            edits(step, &symbols, self.when(), &|own| Some(own.with(values))).find(is_telling)
        })?
    }

    /// Whether the sides before and after this one agree, so that it alone is out of line.
    fn is_bridged(&self) -> bool {
        let outer = self.context.chain().equality(self.to - 1, self.to + 1);
        outer.is_some_and(|outer| {
            outer.left != outer.right && outer.compare(self.when()) == Comparison::Equal
        })
    }

    /// Whether the sides differ by a constant, so that no value of a symbol makes them equal.
    fn has_no_solution(&self) -> bool {
        let gap = |point| {
            Some(
                floats::value(&self.printed.left, point)?
                    - floats::value(&self.printed.right, point)?,
            )
        };
        let points = self.printed.points(self.when());
        let gaps: Vec<f64> = points
            .iter()
            .filter_map(|point: &Vec<_>| gap(point.as_slice()))
            .collect();
        gaps.len() > 2
            && gaps
                .iter()
                .all(|own| (own - gaps[0]).abs() < 1e-9 * gaps[0].abs())
    }

    /// The numbers that its own sentence gives, put into a side that has only those symbols.
    fn with_given_numbers(&self) -> Option<Suspicion> {
        let symbols = self.printed.symbols();
        let given = self
            .context
            .numbers(0)
            .iter()
            .map(|own| own.map(exact))
            .collect_vec();
        let values = defined(&symbols, &given);
        let is_worked_out =
            self.to > 1 && is_constant(&self.printed.right) && !self.printed.right.is_zero();
        let is_false = is_worked_out
            && !self.context.says(self.context.sentences(0), SCALED_UNITS)
            && values.len() == symbols.len()
            && self.are_unequal(&self.printed.with(&values));
        is_false.then(|| Suspicion {
            printed: self.printed.clone(),
            values,
            edit: None,
            strength: Strength::Likely,
        })
    }

    fn of_symbols(&self, readings: &[Equality]) -> Option<Suspicion> {
        let chain = self.context.chain();
        let is_name = |side: &Expr| side.as_symbol().is_some();
        // A name on the left is defined or updated.
        (self.link == Link::EQUAL && !is_name(&self.printed.left) && !chain.is_qualified)
            .then_some(())?;
        readings
            .iter()
            .all(|own| own.compare(self.when()) == Comparison::Different)
            .then_some(())?;
        let may_be_equation = chain.sides.len() == 2
            || self
                .printed
                .sides()
                .into_iter()
                .any(|side| is_constant(side) || is_name(side));
        if self.context.says(self.context.sentences(0), OTHER_LETTERS)
            || may_be_equation && self.is_equation()
        {
            return None;
        }
        let known = self.context.equations();
        let meanings = self.meanings(&known);
        let mended = readings
            .iter()
            .cartesian_product(&meanings)
            .find_map(|(step, values)| {
                let edit = Some(self.telling_edit(step, values)?);
                Some(Suspicion {
                    printed: step.clone(),
                    values: values.clone(),
                    edit,
                    strength: Strength::Certain,
                })
            });
        let [left, right] = self.printed.sides().map(Expr::free_symbols);
        // The imaginary unit is read as a variable, and only an edit shows that it is one.
        let is_plain = left
            .union(&right)
            .all(|name| !is_opaque(name) && !["i", "j"].contains(&name.name()));
        let is_rewriting = (is_plain || left == right) && self.is_bridged()
            || is_plain && (!may_be_equation && left == right || self.has_no_solution());
        let unmended = || Suspicion {
            printed: self.printed.clone(),
            values: Values::new(),
            edit: None,
            strength: Strength::Likely,
        };
        let suspicion = mended.or_else(|| is_rewriting.then(unmended));
        match suspicion {
            Some(_) if readings.iter().any(|step| self.is_excused(step, &known)) => None,
            None => self.with_given_numbers(),
            suspicion => suspicion,
        }
    }

    fn finding(&self, confirmer: &Confirmer) -> Result<Option<ScanFinding>> {
        let suspicion = self
            .readings()
            .filter(|_| !matches!(self.link, Link::Other(_)))
            .and_then(|readings| {
                match readings.iter().find(|own| own.symbols().is_empty()) {
                    // In another reading, `e` is a variable.
                    Some(numbers) => {
                        let readings = readings
                            .iter()
                            .filter(|own| own.symbols().is_empty())
                            .cloned()
                            .collect_vec();
                        Self {
                            printed: numbers.clone(),
                            ..*self
                        }
                        .of_numbers(&readings)
                    }
                    None => self.of_symbols(&readings),
                }
            });
        let is_claimed = || {
            !self.context.says(self.context.sentences(0), DENYING) && !self.is_of_other_arithmetic()
        };
        let Some(Suspicion {
            printed,
            values,
            edit,
            strength,
        }) = suspicion.filter(|_| is_claimed())
        else {
            return Ok(None);
        };
        let place = &self.context.chain().sides[self.to].place;
        let link = if self.link == Link::Approximate {
            Link::EQUAL
        } else {
            self.link
        };
        let Some(counterexample) =
            confirmer.refuted(&printed.with(&values), link, self.when(), place)?
        else {
            return Ok(None);
        };
        let mut repair = None;
        if let Some(edit) = edit {
            repair = confirmer
                .is_proved(&edit.mended.with(&values), self.when(), place)?
                .then_some(edit.repair);
        }
        Ok(Some(ScanFinding {
            place: place.clone(),
            printed: (printed.left, self.link, printed.right),
            cause: Cause::Step,
            values,
            counterexample,
            repair,
            correct: None,
            carried: Vec::new(),
            strength,
        }))
    }
}

/// The false steps of a chain. A side that is wrong between two right ones counts once.
pub(super) fn findings(context: Context<'_>, confirmer: &Confirmer) -> Result<Vec<ScanFinding>> {
    let sides = &context.chain().sides;
    let mut found = Vec::new();
    let mut is_explained = false;
    for to in 1..sides.len() {
        let (false, Some(left), Some(link), Some(right)) = (
            std::mem::take(&mut is_explained),
            &sides[to - 1].formula,
            sides[to].link,
            &sides[to].formula,
        ) else {
            continue;
        };
        let step = Step {
            context,
            to,
            link,
            printed: Equality::new(left, right),
        };
        if let Some(finding) = step.finding(confirmer)? {
            let is_mended_here = finding
                .repair
                .as_ref()
                .is_some_and(|repair| repair.printed == *right);
            is_explained = step.is_bridged() || is_mended_here && !is_constant(right);
            found.push(finding);
        }
    }
    Ok(found)
}
