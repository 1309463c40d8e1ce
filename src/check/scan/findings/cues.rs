//! The English words that tell what a formula is meant to say.
//!
//! Each list is separated by spaces. A word that ends in `*` stands for all that start like it, and one with a hyphen
//! for its two parts in a row, too.

/// In a step's sentence, these say that it is not claimed to be true.
pub(super) const DENYING: &str = "contradict* absurd* impossible false falsely wrong wrongly incorrect* mistake* fallac* \
    untrue nonsense whether misprint typo erratum";

/// These make two sides an equation to solve.
pub(super) const SOLVING: &str = "solv* solution* root roots equating equate* setting equilibri* fixed stationary steady balance* \
    intersect* satisf* constraint* condition require* iff unless recurrence update* break-even threshold crossover";

/// So do these, among the last words before it.
pub(super) const SUPPOSING: &str = "if when whenever where suppose assume assuming let set put equation equations such until want need must equal";

/// These may say that an equation has no solution.
pub(super) const NEGATING: &str = "no not never cannot none inconsistent unsolvable";

/// After these, numbers and letters may follow other rules.
pub(super) const OTHER_ARITHMETIC: &str =
    "modulo mod modulus congruen* boolean tropical galois idempotent nilpotent";

/// Near these, a formula without fractions may.
pub(super) const OTHER_RINGS: &str = "field ring xor";

/// Near these, any number may be cut off.
pub(super) const CUTTING: &str =
    "remainder saturat* clip* clamp* rounding-up rounded-up round-up ceiling";

/// Near these, a symbol may have only two values.
pub(super) const TWO_VALUED: &str =
    "bernoulli indicator* spin spins projection* projector* involution* reflection*";

/// And near these, whole numbers or letters may.
pub(super) const OTHER_DIGITS: &str =
    "binary hexadecimal octal base radix overflow* wrap* register truncat* integer-division";
pub(super) const OTHER_LETTERS: &str = "golden subspace* subgroup* first-order second-order leading-order neglect* ignoring dropping \
    linearis* lineariz* approximat*";

/// Units that may make a number larger or smaller than the formula before it.
pub(super) const SCALED_UNITS: &str = "g mg km cm mm nm ms ns us ps ma mv mw kw uw nw pj fj khz mhz ghz kb mb gb kib mib gib \
    byte* kilo* mega* giga* milli* micro* nano* minute* hour* day* week* percent* db degree* thousand* million* billion*";

/// These say that the next equation comes from a derivative.
pub(super) const DIFFERENTIATING: &str =
    "differentiat* derivative minimis* minimiz* maximis* maximiz*";

/// Words that name the work that leads from one equation to the next.
pub(super) const REWRITING: &str = "solv* rearrang* expand* simplif* substitut* plug* insert* rewrit* factori* factoring equivalently \
    isolat* invert* cancel* collect*";

/// Words that only say that something follows.
pub(super) const CONCLUDING: &str = "so thus hence therefore gives give giving yields yield yielding get obtain find becomes implies \
    leads reduces follows then have is evaluates predicts";

/// Directly before an equation, these make it an assumption.
pub(super) const ASSUMING: &str = "for with at when if let take taking set setting put putting where and or suppose assume assuming \
    consider given using substituting of to since because";

/// With these, the next equation is another case, or a limit, and not the same one rewritten.
pub(super) const DEPARTING: &str = "similarly likewise analogous* otherwise instead symmetry swap* interchang* replac* limit approximat* \
    neglect* asymptotic* integrat* iterat* induction summing twice second leading-order first-order lowest-order truncat* whereas simulat* measured observed";

/// With these, the text may speak of other faults, another encoding, or more than the one gate.
pub(super) const OTHER_MODEL: &str = "force* stuck stuck-at* bipolar asymmetric* erasure* cascad* chain* tree* followed stages multilevel \
    feeds feeding drives driving inverted inverter* negated complemented flip-flop* feedback three-input approximat* gates \
    covariance pearson variance unlike instead whereas versus than at-least at-most neither";

pub(super) fn is_among(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|known| {
        known
            .strip_suffix('*')
            .map_or(known == word, |stem| word.starts_with(stem))
    })
}
