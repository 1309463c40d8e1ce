//! What a name is, if the scope does not list it.
//!
//! A name starts out unknown. It becomes a real variable only if it has the form of one and nothing in the display or
//! the text suggests otherwise. Where print leaves that open, both readings are made.

use super::{formula::Resolver, names};
use crate::{
    formula::{Expr, NotReal, Operation, Symbol},
    latex::{
        Ambiguity, GREEK,
        ink::{Ink, Letter, Mark, Space, plain_text},
        syntax::{Factor, Junction},
        token::listed,
    },
};

const EULER: Ambiguity = Ambiguity {
    meanings: &["a variable", "Euler's number"],
    has_default: false,
};

const BINOMIAL: Ambiguity = Ambiguity {
    meanings: &[
        "a power",
        "a binomial coefficient",
        "a binomial coefficient with its upper number above",
    ],
    has_default: false,
};

const CONVENTIONAL: Ambiguity = Ambiguity {
    meanings: &[
        "a free variable",
        "what custom may make it: a constant, a unit, an operator or a function of another name",
    ],
    has_default: true,
};

const CONSTRAINED: Ambiguity = Ambiguity {
    meanings: &["a free variable", "what its definition makes it"],
    has_default: true,
};

/// Words that stand between their operands.
const INFIXES: &str = "mod div rem xor or and nand nor XOR OR AND NAND NOR choose";

/// Letters that act on what follows them more often than others do.
const OPERATOR_LETTERS: &str = "d δ D E";

/// Letters that are constants where they are a display's only name: Euler's, the golden ratio and 2π.
const CONSTANT_LETTERS: &str = "γ φ ϕ τ";

/// A name that the scope does not list, in its place.
pub(super) struct Unlisted<'a> {
    pub factors: &'a [Factor],
    /// Whether the last factor's superscript is part of the name.
    pub with_power: bool,
    /// The factor that follows it with no sign between.
    pub next: Option<&'a Factor>,
}

impl Unlisted<'_> {
    fn last(&self) -> &Factor {
        &self.factors[self.factors.len() - 1]
    }

    /// The accents over it, outermost first, and the marks under them.
    fn base(&self) -> (Vec<&'static str>, Vec<&Ink>) {
        let mut accents = Vec::new();
        let mut marks: Vec<&Ink> = self.factors.iter().map(|factor| &factor.ink[0]).collect();
        while let [only] = marks[..]
            && let Mark::Accent(accent, inner) = &only.mark
        {
            accents.push(*accent);
            marks = inner.iter().filter(|ink| !ink.is_script()).collect();
        }
        (accents, marks)
    }

    /// Its letters, without accents and scripts.
    pub fn word(&self) -> String {
        names::word_of(self.base().1)
    }

    fn first_letter(&self) -> Option<Letter> {
        self.base().1.first()?.letter()
    }

    fn is_upright(&self) -> bool {
        self.first_letter().is_some_and(|letter| letter.upright)
    }

    /// Whether it is a letter with no font, accent, subscript or label.
    fn is_lone(&self, letters: &str) -> bool {
        let first = &self.factors[0].ink[0];
        let is_ordinary_letter = first.letter().is_some() && !first.has_font();
        is_ordinary_letter
            && !self.last().marked
            && !self.with_power
            && listed(letters, &self.word())
    }

    /// Whether it has the form of a variable: Latin or Greek letters, in no special font, under the usual accents.
    fn form(&self) -> Result<(), NotReal> {
        let (accents, marks) = self.base();
        let first = self.first_letter().ok_or(NotReal::Unknown)?;
        let is_alphabetic = |letter: Letter| {
            let is_greek = GREEK.iter().any(|(_, c)| *c == letter.c) && !"∂ΣΠ".contains(letter.c);
            is_greek || letter.c.is_ascii_alphabetic()
        };
        // An upright word may have digits and underscores after its first letter.
        let is_in_word = |ink: &&Ink| {
            let letter = ink.letter();
            ink.is_digit() || letter.is_some_and(|letter| is_alphabetic(letter) || letter.c == '_')
        };
        let is_label_font = |font| marks.len() > 1 && listed("mathsf mathtt", font);
        if !is_alphabetic(first) || !marks.iter().all(is_in_word) {
            Err(NotReal::Unknown)
        } else if first.font.is_some_and(|font| !is_label_font(font))
            || accents.iter().any(|accent| listed("vec underline", accent))
        {
            Err(NotReal::Font)
        } else {
            Ok(())
        }
    }
}

impl Resolver<'_> {
    /// Whether the claim or the display itself makes a name a variable.
    fn is_variable(&self, name: &Symbol) -> bool {
        let scope = self.scope;
        let sets = [
            &self.known,
            &scope.assumed,
            &scope.defined,
            &scope.usage.variables,
        ];
        sets.iter().any(|set| set.contains(name))
    }

    /// π or e, if that is what the name is in this reading.
    pub(super) fn constant(&self, name: &Unlisted<'_>) -> Option<Expr> {
        let usage = &self.scope.usage;
        let symbol = names::spelt(name.factors, false)?;
        if !name.is_lone("π e") || self.is_variable(&symbol) {
            return None;
        } else if name.is_lone("π") {
            return Some(Operation::Pi.of(Vec::new()));
        }
        let is_euler = match name.first_letter()?.upright {
            // Beside a circuit's symbols, an `e` alone is more likely an error rate.
            _ if !self.open => usage.euler && name.last().power.is_some(),
            true => true,
            false if usage.euler || usage.has_number_side && self.has_only_constants() => true,
            // A series needs a variable.
            false if usage.is_approximate => false,
            false => self.scope.choices.choose(EULER, "e") == 1,
        };
        is_euler.then(|| Operation::Exp.of(vec![Expr::integer(1)]))
    }

    fn has_only_constants(&self) -> bool {
        let mut words = self.scope.usage.words.iter();
        words.all(|word| listed("e π", word))
    }

    /// `C_n^k` as a binomial coefficient, if it is one in this reading. It may be wherever C never has a subscript alone.
    pub(super) fn binomial(&mut self, name: &Unlisted<'_>) -> Option<Expr> {
        let last = name.last();
        let (lower, upper) = last.subscript().zip(last.power.as_ref())?;
        if name.word() != "C" || name.with_power || !self.always_has_both_scripts("C") {
            return None;
        }
        let mut parts = vec![self.line(lower).ok()?, self.line(&upper.ink).ok()?];
        let meaning = self.scope.choices.choose(BINOMIAL, "C");
        parts.rotate_left(usize::from(meaning == 2));
        (meaning > 0).then(|| Operation::Binomial.of(parts))
    }

    fn always_has_both_scripts(&self, stem: &str) -> bool {
        let mut subscripts = self.scope.usage.subscripts_of(stem);
        subscripts.all(|subscript| subscript.has_superscript)
    }

    /// Whether the name acts on what follows it, as in `\operatorname{artanh} x`, `\mathrm{d}x` and `a mod b`.
    fn is_operator(&self, name: &Unlisted<'_>) -> bool {
        let word = name.word();
        let first = &name.factors[0].ink[0];
        let is_upright = name.is_upright();
        let always_acts = name.next.is_some() && !self.scope.usage.operands.contains(&word);
        let is_differential = word == "d" && (is_upright || first.space >= Space::Thin);
        let is_word = name.factors.len() > 1 && word.contains(char::is_lowercase);
        listed(INFIXES, &word)
            || names::is_function_word(&word) && !is_upright
            || always_acts && (is_word || is_differential || is_upright && word == "E")
    }

    /// Whether `i` or `j` may be the imaginary unit: it is no index anywhere.
    fn may_be_imaginary(&self, name: &Unlisted<'_>, symbol: &Symbol) -> bool {
        let usage = &self.scope.usage;
        name.is_lone("i j") && !usage.indices.contains(symbol) && !usage.is_lowered(symbol)
    }

    /// Whether custom gives the name a meaning that a free variable does not have.
    fn is_conventional(&self, name: &Unlisted<'_>) -> bool {
        let usage = &self.scope.usage;
        let word = name.word();
        let (accents, marks) = name.base();
        let has_accent = |list| accents.iter().any(|accent| listed(list, accent));
        let last = name.last();
        let is_primed = last
            .superscript()
            .is_some_and(|ink| ink.iter().any(|ink| ink.is('′')));
        let is_upright = name.is_upright();
        // A mean, a conjugate, a complement or a derivative of a name that is there too.
        let is_derived = has_accent("bar overline")
            || name.with_power
            || usage.has_derivative && (is_primed || has_accent("dot ddot"));
        let is_order_statistic = matches!(last.subscript(), Some([first, ..]) if first.opens('('));
        let is_kronecker_delta = word == "δ" && last.subscript().is_some_and(|ink| ink.len() > 1);
        let is_identity = word == "I" && usage.has_several_capitals();
        // `x2` may be meant as `x_2`.
        let has_digit = name.next.is_some_and(|next| {
            let touches = next.junction == Junction::Touching && next.ink[0].space == Space::None;
            touches && next.is_number() && last.ink.len() == 1
        });
        let counts_arrangements = listed("P A", &word)
            && last.subscript().is_some()
            && self.always_has_both_scripts(&word);
        is_derived && (usage.undecorated.contains(&word) || marks.len() > 1)
            || name.is_lone(OPERATOR_LETTERS) && !usage.operands.contains(&word)
            || name.is_lone(CONSTANT_LETTERS) && usage.words.len() == 1
            || is_upright && usage.has_units
            || is_order_statistic
            || is_kronecker_delta
            || is_identity
            || has_digit
            || counts_arrangements
    }

    /// Passes if the name is a real variable in this reading.
    pub(super) fn require_variable(&self, name: &Unlisted<'_>) -> Result<(), NotReal> {
        let scope = self.scope;
        let symbol = names::spelt(name.factors, name.with_power);
        let spellings = [symbol.clone(), names::family(name.factors, name.with_power)];
        let is_in = |set: &std::collections::BTreeSet<Symbol>| {
            spellings.iter().flatten().any(|name| set.contains(name))
        };
        if is_in(&self.known) || is_in(&scope.assumed) || is_in(&scope.defined) {
            return Ok(());
        }
        name.form()?;
        let departs = |ambiguity| {
            let printed = plain_text(&names::marks(name.factors, name.with_power));
            scope.choices.choose(ambiguity, &printed) == 1
        };
        let may_be_imaginary = symbol.is_some_and(|symbol| {
            self.may_be_imaginary(name, &symbol) && !self.is_variable(&symbol)
        });
        let is_upright = name.is_upright();
        if is_in(&scope.declared) || scope.usage.declares {
            Err(NotReal::Declared)
        } else if scope.usage.has_matrices && names::is_capital(&name.word()) {
            Err(NotReal::Matrix)
        } else if self.is_operator(name) {
            Err(NotReal::Unknown)
        } else if may_be_imaginary && (is_upright || scope.usage.needs_reals) {
            Err(NotReal::Imaginary)
        } else if (may_be_imaginary || self.is_conventional(name)) && departs(CONVENTIONAL) {
            Err(NotReal::Conventional)
        } else if is_in(&scope.constrained) && departs(CONSTRAINED) {
            Err(NotReal::Defined)
        } else {
            Ok(())
        }
    }

    /// Passes if a function with this name may be taken to have real values.
    pub(super) fn require_real_function(&self, name: &Unlisted<'_>) -> Result<(), NotReal> {
        let word = name.word();
        let is_defined = |symbol| self.functions.contains(&symbol);
        match name.form() {
            _ if names::spelt(name.factors, name.with_power).is_some_and(is_defined) => Ok(()),
            _ if listed("O o Θ Ω", &word) && !name.last().marked => Err(NotReal::Order),
            _ if listed(INFIXES, &word) => Err(NotReal::Unknown),
            // A probability, an expectation, a variance or an indicator, in any font.
            Err(_) if listed("P Pr E V 1 I", &word) => Ok(()),
            form => form,
        }
    }
}
