//! Seeded random formulas, the many ways to type each so that it prints the same, and manuscripts round them.

use itertools::Itertools;
use rand::{Rng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

pub const SYMBOLS: [&str; 3] = ["x", "y", "e"];

/// One mark on the page.
#[derive(Clone, Debug, PartialEq)]
pub enum Mark {
    /// `p` with this subscript.
    Symbol(&'static str),
    Digit(u32),
    Sign(&'static str),
    Bracket(Vec<Mark>),
    Fraction(Vec<Mark>, Vec<Mark>),
    Square,
}

/// A sum of products, with brackets and fractions up to `depth` deep.
pub fn formula(random: &mut Random, depth: u32) -> Vec<Mark> {
    let mut marks = Vec::new();
    for term in 0..random.random_range(1..=3) {
        marks.extend((term > 0).then(|| Mark::Sign(["+", "-"].choose(random).unwrap())));
        marks.extend(
            random
                .random_bool(0.4)
                .then(|| Mark::Digit(random.random_range(2..=9))),
        );
        for _ in 0..random.random_range(1..=2) {
            match random.random_range(0..if depth == 0 { 1 } else { 5 }) {
                3 => marks.push(Mark::Bracket(formula(random, depth - 1))),
                4 => {
                    let below = vec![
                        Mark::Digit(random.random_range(2..=9)),
                        Mark::Sign("+"),
                        Mark::Symbol("y"),
                    ];
                    marks.push(Mark::Fraction(formula(random, depth - 1), below));
                    continue;
                }
                _ => marks.push(Mark::Symbol(SYMBOLS.choose(random).unwrap())),
            }
            marks.extend(random.random_bool(0.2).then_some(Mark::Square));
        }
    }
    marks
}

/// The formula in infix, which is how its value is known without the LaTeX reader.
pub fn infix(marks: &[Mark]) -> String {
    let mut text = String::new();
    for mark in marks {
        let follows = !text.is_empty()
            && !text.ends_with(['+', '-'])
            && !matches!(mark, Mark::Sign(_) | Mark::Square);
        text.push_str(if follows { "*" } else { "" });
        text.push_str(&match mark {
            Mark::Symbol(name) => format!("p_{name}"),
            Mark::Digit(digit) => digit.to_string(),
            Mark::Sign(sign) => (*sign).into(),
            Mark::Bracket(inside) => format!("({})", infix(inside)),
            Mark::Fraction(above, below) => format!("(({})/({}))", infix(above), infix(below)),
            Mark::Square => "^2".into(),
        });
    }
    text
}

/// The macros that `spelt` and `filler` use.
pub const PREAMBLE: &str = r"\documentclass{article}
\usepackage{amsmath,xcolor,url,ifthen}
\newcommand{\prob}[1]{p_{#1}} \newcommand{\same}[2][]{#1#2} \def\upto#1\done{#1} \newcommand{\hide}[1]{}
\newcommand{\round}[1]{\left(#1\right)} \newcommand{\under}[2]{\frac{#2}{#1}} \let\plus=+ \newcommand{\nn}{\nonumber}
\newif\ifon \ontrue \newif\ifoff \newcounter{kept}
\newcommand{\wrapped}[1]{\begin{equation}#1\end{equation}} \newcommand{\twice}[1]{#1#1}
\newenvironment{eqn}{\begin{equation}}{\end{equation}} \newtheorem{lemma}[equation]{Lemma} \newtheorem{remark}{Remark}
";

fn pick(random: &mut Random, forms: &[&str], parts: &[&str]) -> String {
    let form = forms.choose(random).unwrap();
    form.split('@')
        .interleave(
            parts
                .iter()
                .copied()
                .cycle()
                .take(form.matches('@').count()),
        )
        .collect()
}

/// One of the ways to type `marks`. Any run of them may be wrapped in something that prints nothing.
pub fn spelt(random: &mut Random, marks: &[Mark]) -> String {
    let mut parts = Vec::new();
    for mark in marks {
        let part = match mark {
            Mark::Symbol(name) => pick(
                random,
                &[
                    "p_@",
                    "p_{@}",
                    "{p}_@",
                    r"\prob @",
                    r"\mathrm{p}_{\text{@}}",
                    r"{\prob{@}}",
                ],
                &[name],
            ),
            Mark::Digit(digit) => pick(
                random,
                &["@", "{@}", r"\mathrm{@}", r"\number@\relax "],
                &[&digit.to_string()],
            ),
            Mark::Sign("+") => pick(
                random,
                &["+", "{+}", r"\plus ", "{}+{}", r"\mathbin{+}"],
                &[],
            ),
            Mark::Sign(sign) => pick(random, &["@", "{@}", r"\,@\,"], &[sign]),
            Mark::Square => {
                let square = pick(random, &["^2", "^{2}", r"^{\same2}"], &[]);
                parts
                    .last_mut()
                    .into_iter()
                    .for_each(|base: &mut String| base.push_str(&square));
                continue;
            }
            Mark::Bracket(inside) => {
                let inside = spelt(random, inside);
                pick(
                    random,
                    &[
                        "(@)",
                        r"\left(@\right)",
                        r"\bigl[@\bigr]",
                        r"\round{@}",
                        "{(}@{)}",
                    ],
                    &[&inside],
                )
            }
            Mark::Fraction(above, below) => {
                match (
                    spelt(random, above),
                    spelt(random, below),
                    random.random_range(0..4),
                ) {
                    (above, below, 0) => format!(r"\under{{{below}}}{{{above}}}"),
                    (above, below, _) => pick(
                        random,
                        &[r"\frac{@}{@}", r"\dfrac{@}{@}", r"{@ \over @}"],
                        &[&above, &below],
                    ),
                }
            }
        };
        parts.push(part);
    }
    while random.random_bool(0.6) && !parts.is_empty() {
        let from = random.random_range(0..parts.len());
        let run = parts
            .drain(from..=random.random_range(from..parts.len()))
            .join(" ");
        let wrappers = [
            "{@}",
            r"\textcolor{red}{@}",
            r"{\color{blue} @}",
            r"\same{@}",
            r"\upto{@}\done ",
            r"\left. @ \right.",
            r"\boxed{@}",
            r"\ifon @\else 1\fi ",
            r"\ifoff 2\else @\fi ",
            r"\mbox{$@$}",
            r"{\textstyle @}",
            r"@\hide{+ 1}",
            r"@\vphantom{+}",
            r"\underbrace{@}_{\text{a part}}{}",
            "@ % + 1\n",
            r"\ifthenelse{1 < 2}{@}{3}",
            r"{\def\plus{-}}@",
        ];
        parts.insert(from, pick(random, &wrappers, &[&run]));
    }
    parts.join(" ")
}

/// A display of `left = right` with one number and this label.
pub fn display(random: &mut Random, left: &str, right: &str, label: &str) -> String {
    let forms = [
        r"\begin{equation} @ = @ @ \end{equation}",
        r"\begin{eqn} @ = @. @ \end{eqn}",
        r"\wrapped{@ = @, @}",
        r"\begin{align} @ &= @ @ \end{align}",
        r"\begin{align} @ \nn \\[1ex] &= @ @ \end{align}",
        r"\begin{align} @ &= @ && \text{(by algebra)} @ \\ 1 &= 1 + 1 \end{align}",
        r"\begin{gather} 2 = 1 + 0 \\ @ = @ @ \end{gather}",
        r"\begin{eqnarray} @ &=& @ @ \end{eqnarray}",
        r"\begin{multline} @ \\ = @ @ \end{multline}",
        r"\begin{equation} \begin{split} @ &= \\ &\quad @ \end{split} @ \end{equation}",
        r"\begin{subequations} \begin{equation} @ = @ @ \end{equation} \end{subequations}",
    ];
    pick(
        random,
        &forms,
        &[left, right, &format!(r"\label{{{label}}}")],
    ) + "\n"
}

/// Something between displays that may or may not take numbers. With `followed`, reco should know which.
pub fn filler(random: &mut Random, followed: bool) -> String {
    let known = [
        "@",
        "Text.",
        r"\hide{@}",
        r"\ifon @\fi",
        r"\ifoff @\fi",
        r"\ifoff\else @\fi",
        r"\iffalse @\fi",
        "% @",
        r"\twice{@}",
        r"\[ 1 = 2 \]",
        "$$ 1 = 2 $$",
        r"\begin{align*} 1 &= 2 \\ &= 3 \end{align*}",
        r"\begin{align} 1 &= 2 \nn \\ &= 3 \\ &= 4 \end{align}",
        r"\begin{equation} 1 = 2 \notag \end{equation}",
        r"\begin{equation} 1 = 2 \tag{X} \end{equation}",
        r"\url{a%20b} @",
        r"\begin{lemma} @ \end{lemma}",
        r"\begin{remark} @ \end{remark}",
        r"\section{A}",
        r"\section*{B}",
        r"\subsection{C}",
        r"\begin{verbatim} @ \end{verbatim}",
        r"\verb|\begin{equation}|",
        r"\addtocounter{equation}{2}",
        r"{\offtrue} \ifoff @\fi",
        r"\setcounter{kept}{\value{equation}} \stepcounter{equation} \setcounter{equation}{\value{kept}}",
        r"\ifnum\value{equation}>2 @\fi",
        r"\begin{subequations} @ @ \end{subequations}",
        r"\begin{itemize} \item @ \end{itemize}",
        r"\ifthenelse{\boolean{off}}{@}{@ @}",
    ];
    let unknown = [
        r"\ifdim\textwidth>1cm @\fi",
        r"\ifdim\textwidth<1cm @\fi",
        r"\IfFileExists{none.tex}{@}{}",
        r"\ifvmode @\else @ @\fi",
    ];
    pick(
        random,
        if followed { &known } else { &unknown },
        &[r"\begin{equation} 1 = 2 \end{equation}"],
    ) + "\n"
}

/// A manuscript whose displays are labelled `0`, `1` and so on after an `e`.
pub struct Manuscript {
    pub text: String,
    /// Whether each display is true.
    pub truths: Vec<bool>,
    /// Whether everything in it can be followed.
    pub followed: bool,
}

fn value(marks: &[Mark]) -> reco::Rational {
    infix(marks)
        .parse::<reco::Expr>()
        .unwrap()
        .evaluate(&[("p_x", "101/331"), ("p_y", "211/467"), ("p_e", "59/743")])
        .unwrap()
}

/// A slip of the pen: a sign, a symbol or a digit is changed, or brackets are forgotten.
fn with_slip(random: &mut Random, marks: &[Mark]) -> Vec<Mark> {
    let mut marks = marks.to_vec();
    let at = random.random_range(0..marks.len());
    let changed = match marks[at].clone() {
        Mark::Symbol(_) => vec![Mark::Symbol(SYMBOLS.choose(random).unwrap())],
        Mark::Digit(digit) => vec![Mark::Digit(digit % 8 + 2)],
        Mark::Sign(sign) => vec![Mark::Sign(if sign == "+" { "-" } else { "+" })],
        Mark::Bracket(inside) if matches!(inside[..], [Mark::Symbol(_), .., Mark::Symbol(_)]) => {
            inside
        }
        Mark::Bracket(inside) => vec![Mark::Bracket(with_slip(random, &inside))],
        Mark::Fraction(above, below) => vec![Mark::Fraction(with_slip(random, &above), below)],
        Mark::Square => Vec::new(),
    };
    marks.splice(at..=at, changed);
    marks
}

pub fn manuscript(random: &mut Random) -> Manuscript {
    let styles = [
        "",
        "",
        r"\numberwithin{equation}{section}",
        r"\renewcommand{\theequation}{S\arabic{equation}}",
    ];
    let mut text = format!(
        "{PREAMBLE}{}\n\\begin{{document}}\n",
        styles.choose(random).unwrap()
    );
    let mut truths = Vec::new();
    let followed = random.random_bool(0.8);
    for index in 0..6 {
        for _ in 0..random.random_range(0..4) {
            let known = followed || random.random_bool(0.8);
            text.push_str(&filler(random, known));
        }
        let left = formula(random, 2);
        let right = if random.random_bool(0.5) {
            with_slip(random, &left)
        } else {
            left.clone()
        };
        truths.push(value(&left) == value(&right));
        let (left, right) = (spelt(random, &left), spelt(random, &right));
        text.push_str(&display(random, &left, &right, &format!("e{index}")));
    }
    Manuscript {
        text: text + "\\end{document}\n",
        truths,
        followed,
    }
}

/// A claims file on `m.tex` that says of each of `keys` that its sides are equal.
pub fn claims(keys: impl IntoIterator<Item = String>) -> String {
    let claim = |(id, key)| {
        format!("[[claim]]\nid = '{id}'\nderivation = 'and'\nquantity = 'equation'\n{key}\n")
    };
    format!(
        "source = 'm.tex'\n{}",
        keys.into_iter().enumerate().map(claim).join("")
    )
}

/// A manuscript from one line of a table, in which `@@` ends the preamble, `⏎` a line, and `TRUE` and `FALSE` are equations.
pub fn document(text: &str) -> String {
    let (preamble, body) = text.split_once("@@").unwrap_or(("", text));
    let class = if preamble.contains("documentclass") {
        ""
    } else {
        r"\documentclass{article}\usepackage{amsmath}"
    };
    format!("{class}{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
        .replace('⏎', "\n")
        .replace("TRUE", r"\begin{equation} p_z = p_x p_y \end{equation}")
        .replace(
            "FALSE",
            r"\begin{equation} p_z = p_x + p_y \label{it} \end{equation}",
        )
}
