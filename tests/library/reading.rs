//! Verdicts on what the page prints. Each line of a table is `verdict | keys of the claim | LaTeX`.

use crate::manuscripts::document;
use itertools::Itertools;
use reco::{Judgement, Verdict};

/// Judges one claim, on the target of `and` unless `keys` say otherwise. With a `manuscript`, `keys` name the formula.
pub fn judge(keys: &str, manuscript: Option<&str>) -> reco::Result<Judgement> {
    let folder = tempfile::tempdir().unwrap();
    let default = |key: &str, value: &str| {
        (!keys.contains(&format!("{key} ="))).then(|| format!("{key} = '{value}'\n"))
    };
    let claim = [default("derivation", "and"), default("quantity", "target")]
        .into_iter()
        .flatten()
        .join("");
    let source = manuscript.map_or("", |text| {
        std::fs::write(folder.path().join("m.tex"), text).unwrap();
        "source = 'm.tex'\n"
    });
    std::fs::write(
        folder.path().join("c.toml"),
        format!("{source}[[claim]]\nid = 'c'\n{claim}{keys}"),
    )
    .unwrap();
    reco::check(folder.path().join("c.toml")).map(|mut judgements| judgements.remove(0))
}

fn expand(keys: &str) -> String {
    let one = |key: &str| match key.trim() {
        "eq" => "quantity = 'equation'\nsymbols = ['a', 'b', 'c']".to_owned(),
        "unc" => "quantity = 'uncorrected'".to_owned(),
        "sol" => "quantity = 'solution'\nassume = ['SCC_i <= 0', 'p_x + p_y <= 1']".to_owned(),
        other => other.to_owned(),
    };
    keys.split(';').map(one).join("\n")
}

fn check(table: &str, run: impl Fn(String, &str) -> reco::Result<Judgement>) {
    let wrong = table
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .filter_map(|line| {
            let (wanted, keys, latex) = line.splitn(3, '|').collect_tuple().unwrap();
            let got = run(expand(keys), latex.trim());
            let verdict = got.as_ref().map_or("error".into(), |judgement| {
                format!("{:?}", judgement.verdict).to_lowercase()
            });
            let reason = format!("{got:?}")
                .split("message: ")
                .nth(1)
                .map(|rest| rest.chars().take(120).collect::<String>());
            (verdict != wanted.trim()).then(|| format!("{line}\n    is {verdict}: {reason:?}"))
        });
    let wrong = wrong.collect_vec();
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

fn formulas(table: &str) {
    check(table, |keys, latex| {
        judge(&format!("{keys}\nlatex = '''{latex} '''"), None)
    });
}

/// The claim is the equation labelled `it`, unless the keys name another.
fn manuscripts(table: &str) {
    check(table, |keys, text| {
        let named = ["equation =", "at =", "label =", "latex ="]
            .iter()
            .any(|key| keys.contains(key));
        judge(
            &format!("{keys}\n{}", if named { "" } else { "label = 'it'" }),
            Some(&document(text)),
        )
    });
}

#[test]
fn what_leaves_no_ink_groups_nothing() {
    formulas(
        r"
        fails      | unc | p_z = p_e + p_x p_y {1 - 2p_e}
        holds      | unc | p_z = p_e + p_x p_y (1{-2p_e})
        holds      | eq  | a{b+c} = ab + c
        holds      | eq  | {a+b}^2 = a + b^2
        holds      | eq  | \left. a + b \right. c = a + bc
        holds      | eq  | a \mathrm{b + c} = ab + c
        holds      | eq  | a \text{$b + c$} = ab + c
        holds      | eq  | -\textcolor{red}{a - b} = -a - b
        holds      | eq  | 2 \boxed{a + b} = 2a + b
        holds      | eq  | 2 \underbrace{a + b}_{\text{sum}} = 2a + b
        holds      | eq  | a \phantom{+} b = ab
        holds      | eq  | a \vphantom{\frac12} \smash[b]{+ b} = a + b
        holds      | eq  | {2}{3} = 23
        holds      | eq  | 1\,000 = 10^3
        unreadable | eq  | 2\,3 = 6
        unreadable | eq  | 2 \phantom{+} 3 = 23
        unreadable | eq  | {a^2}^3 = a^6
        holds      | eq  | {a \over b} + {c \over 2} = \frac ab + \frac c2
        holds      | eq  | \left( a + b \over 2 \right) = (a + b)/2
        unreadable | eq  | {a \over b \over c} = a
        holds      |     | p_z = {p}_{x} p^1_{{y}}
        holds      |     | p_z = \mathrm{p}_\mathit{x} \text{p}_{\text{y}}
        unreadable |     | p_z = \mathbf{p}_x p_y
        unreadable |     | p_z = {\bf p}_x p_y
        unreadable |     | p_z = \boldsymbol{p_x} p_y
        unreadable |     | p_z = \hat{p}_x p_y
        unreadable |     | p_z = p_x' p_y
        holds      | aliases = { '\mathbf{p}' = 'p_x', p = 'p_y' } | p_z = {\bf p} p
        unreadable |     | p_z = p_x p_y \textcolor{white}{+ 1}
        unreadable |     | p_z = p_x p_y \cancel{+ 1}
        undecided  |     | p_z = p_x p_y ...
        undecided  |     | p_z = p_x p_y!
        unreadable |     | p_z = p_x \quad p_y
        undecided  |     | p_z = p_x p_y \pm 1
        unreadable |     | p_z \stackrel{p_x = 1}{=} p_x p_y
        unreadable |     | p_z = \underbrace{p_x p_y}_{= 1}
        holds      |     | p_z \overset{\text{def}}{=} p_x\!p_y.
        holds      |     | $p_z = p_x p_y$
        holds      |     | \[ p_z = p_x p_y \]
        holds      |     | \begin{equation} p_z = p_x p_y \tag{3} \end{equation}
        unreadable | quantity = 'equation'; symbols = ['a', 'b', 'ab'] | a b = \mathrm{ab}
        fails      | quantity = 'equation'; symbols = ['a', 'b', 'ab'] | a \cdot b = \mathrm{ab}
        ",
    );
}

#[test]
fn nothing_is_dropped_from_a_left_side_or_a_relation() {
    formulas(
        r"
        fails      |     | \frac{p_z}{2} = p_x p_y
        holds      |     | \frac{p_z}{2} = \frac{p_x p_y}{2}
        fails      |     | -p_z = p_x p_y
        fails      |     | 2\mathrm{out} = p_x p_y
        fails      |     | p_z^2 = p_x p_y
        holds      |     | p_z^2 = p_z p_x p_y
        holds      |     | 1 - p_z = 1 - p_x p_y
        holds      | aliases = { p_z = 'target' } | 1 - p_z = 1 - p_x p_y
        fails      |     | p_x = p_x p_y
        fails      |     | p_z p_e = p_x p_y
        unreadable |     | Np_z = p_x p_y
        unreadable |     | N p_z = p_x p_y
        unreadable |     | \Delta p_z = p_x p_y
        unreadable |     | p_z + p_w = p_x p_y
        unreadable |     | p_z^n = p_x p_y
        fails      |     | \log p_z = p_x p_y
        fails      |     | \frac{d p_z}{d p_x} = p_x p_y
        holds      |     | \frac{d p_z}{d p_x} = p_y
        holds      |     | \hat{p}_z^{*} = p_x p_y
        holds      |     | p_z(p_x, p_y) = p_x p_y
        holds      |     | P(Z = 1) = p_x p_y
        holds      |     | \mathbb{E}[Z] = p_x p_y
        fails      |     | P(Z = 0) = p_x p_y
        fails      |     | P(X = 1) = p_x p_y
        unreadable |     | f(p_z) = p_x p_y
        fails      |     | \operatorname{Var}(Z) = p_x p_y
        fails      |     | \min(p_x, p_y) = p_x p_y
        unreadable |     | \overline{p_x p_y} = p_x p_y
        unreadable |     | p_z = p_x p_y(1)
        unreadable |     | p_z = p_x p_y \end{document} + 1
        unreadable |     | f(0) = p_x p_y
        holds      | sol | p_x p_y (1 - 2p_e) SCC_i = p_e (2 p_x p_y - 1)
        fails      | sol | -SCC_i = \frac{p_e (2 p_x p_y - 1)}{p_x p_y (1 - 2p_e)}
        fails      | sol | p_e = \frac{p_e (2 p_x p_y - 1)}{p_x p_y (1 - 2p_e)}
        holds      | sol; aliases = { s = 'SCC_i' } | \Rightarrow s = \frac{p_e (2 p_x p_y - 1)}{p_x p_y (1 - 2p_e)}, \quad s \le 0
        fails      |     | p_z \not= p_x p_y
        fails      |     | p_z \neq p_x p_y
        fails      |     | p_z < p_x p_y
        holds      |     | p_z < p_x
        holds      |     | p_z = p_x p_y \le p_y
        fails      |     | p_z = p_x p_y \ge p_y
        undecided  |     | p_z != p_x p_y
        undecided  |     | p_z \sim p_x p_y
        unreadable |     | p_z \not\le p_x p_y
        unreadable |     | p_z += p_x p_y
        unreadable |     | p_z == p_x p_y
        undecided  |     | p_z \approx p_x
        holds      | unc | p_z \approx p_x p_y
        holds      | eq  | (1 - a)^3 \approx 1 - 3a
        undecided  | eq  | (1 - a)^3 \approx 1 - 2a
        holds      | eq  | 0.33 \approx \frac13
        fails      | eq  | 0.34 \approx \frac13
        fails      | eq  | 0.33 = \frac13
        unreadable | eq  | (1 - a)^T = 1 - a
        unreadable | eq  | \begin{pmatrix} a & b \end{pmatrix} = \begin{pmatrix} a \\ b \end{pmatrix}
        unreadable | eq  | c(a) - c(b) = c(a - b)
        holds      | eq  | c(a - b) = ca - cb
        unreadable | quantity = 'equation'; symbols = ['f', 'x'] | f(x + 1) = f(1 + x)
        ",
    );
}

#[test]
fn rows_columns_and_remarks_are_structure() {
    formulas(
        r"
        holds      | eq  | a(b + c) = ab + ac \qquad -(a - b) = b - a
        fails      | eq  | a + a = 2a, \quad 2(a - b) = 2a - b
        fails      | eq  | a + a = 2a \text{ and } 2(a - b) = 2a - b
        fails      | eq  | a + a = 2a, \quad ab = ca
        unreadable | eq  | a + a = 2a \ b + b = 2b
        unreadable | eq  | a + a = 2a \implies 2b = b + c
        unreadable | eq  | a + a = 2a \quad \text{and hence} \quad 2b = b + c
        holds      | eq  | ab = b, \quad a = 1
        holds      | eq  | ab = b^2 \quad \text{if } 2a = 2b
        holds      | eq  | \text{if } a = 1, \text{ then } ab = b
        holds      | eq  | ab = b \quad (a = 1)
        holds      | eq  | ab = b \quad (\text{since } a = 1)
        holds      | eq  | |a| + |b| = a + b, \quad a, b \ge 0
        holds      | eq  | |a| + |b| = a + b, \quad 0 \le a, b \le 1
        holds      | eq  | |a| = a \quad \forall a \in [0, 1)
        fails      | eq  | |a| = a \quad \forall a \in (-1, 1)
        holds      | eq  | a + a = 2a \quad \text{for all } a
        undecided  | eq  | |a| = a, \quad |b| = b + 0 a, \quad a > 0, b > 0
        fails      | eq  | |a| = 2a, \quad |b| = b + 0 a, \quad a > 0, b > 0
        holds      | eq  | \begin{aligned} a + a &= 2a & b - b &= 0 \cdot c \\ &= 3a - a & &= c - c \end{aligned}
        fails      | eq  | \begin{aligned} a + a &= 2a & b - b &= 0 \cdot c \\ &= 3a - a & &= c + c \end{aligned}
        holds      | eq  | \begin{aligned} a + a &= a && \text{(by definition)} \\ &\quad + a \\ &= 2a && \text{(by counting)} \end{aligned}
        holds      | eq  | \begin{aligned} a &= 2a - a \\ -b &= b - 2b \end{aligned}
        holds      | eq  | \begin{aligned} a &= 2a \\ &\quad - a = 3a - 2a \end{aligned}
        unreadable | eq  | \begin{gathered} a = 2a \\ - a = 3a - 2a \end{gathered}
        unreadable | eq  | \begin{gathered} ab = a \\ b \end{gathered}
        holds      | eq  | \begin{split} a^2 - b^2 = (a + b) \\ (a - b) \end{split}
        holds      | eq  | \begin{aligned} a + a &= \\ &= 2a \end{aligned}
        fails      | eq  | \begin{aligned} a &= 2a - a \\ b &= a + b \end{aligned}
        holds      | eq  | \begin{array}{rcl} a + a & = & 2a \\ b + b & = & 2b \end{array}
        holds      | eq  | \left\{ \begin{array}{l} a + a = 2a \\ b + b = 2b \end{array} \right.
        fails      | eq  | \begin{cases} a + a = 2a \\ b + b = 3b \end{cases}
        holds      | eq  | \left. \begin{aligned} a + a &= 2a \\ b + b &= 2b \end{aligned} \right\}
        holds      | eq  | \begin{aligned} |a| &= a, & a &> 0 \\ &= -a, & a &\le 0 \end{aligned}
        fails      | eq  | \begin{aligned} |a| &= a, & a &\ge 0 \\ &= a, & a &\le 0 \end{aligned}
        holds      | eq  | |a| = \begin{dcases} a & a > 0 \\ -a & \text{otherwise} \end{dcases}
        holds      | eq  | |a| = \begin{cases*} a & if $a > 0$ \\ -a, & otherwise. \end{cases*}
        holds      | eq  | |a| = \left\{ \begin{array}{ll} a & \mbox{for } a > 0 \\ -a & -1 < a \le 0 \end{array} \right.
        holds      | eq  | |a| = \left\{ \begin{aligned} a, && a > 0 \\ -a, && a \le 0 \end{aligned} \right.
        holds      | eq  | |a| = \begin{cases} a & a > 0 \\ -a & a < 0 \\ 0 & \text{otherwise} \end{cases}
        fails      | eq  | |a| = \begin{cases} a & a > 0 \\ -a & a < 0 \\ 1 & \text{otherwise} \end{cases}
        unreadable | eq  | |a| = \begin{cases} a & \text{if it is positive} \\ -a & \text{otherwise} \end{cases}
        unreadable | eq  | |a| = 2 \begin{cases} a & a > 0 \\ -a & a \le 0 \end{cases}
        unreadable | eq  | |a| = a, \quad a > 0 \text{ or } a < -1
        holds      |     | p_z = p_x p_y \qquad (2.1a)
        holds      |     | p_z = p_x p_y \text{ (by independence)}
        holds      |     | p_z = p_x p_y \quad \text{by \eqref{one}}
        fails      |     | p_z = p_x \quad \text{(by independence)}
        holds      |     | p_z = p_x p_y \quad \text{if the inputs are independent}
        undecided  |     | p_z = p_x \quad \text{if the second input is stuck}
        unreadable |     | p_z = p_x p_y \quad \text{is not true}
        unreadable |     | p_z = p_x p_y \quad \text{SCC}_i
        unreadable |     | p_z = p_x p_y \quad (1 - p_e)
        holds      |     | p_z = p_x p_y, \quad p_x (1 - p_y) = p_x - p_x p_y
        fails      |     | p_z = p_x p_y, \quad p_z = p_y / 2
        holds      |     | p_z = p_y \tag{if $p_x = 1$}
        fails      |     | p_z = p_y \tag{by the chain rule}
        unreadable |     | \begin{aligned} p_z &= p_x p_y \\ q &= 1 - p_e \end{aligned}
        holds      | quantity = 'ideal_matrix' | J = \begin{bNiceMatrix}[r] 1 & 0 \\ 1 & 0 \\ 1 & 0 \\ 0 & 1 \end{bNiceMatrix}
        holds      | quantity = 'ideal_matrix' | J = \left[ \begin{array}{c|c} 1 & 0 \\ 1 & 0 \\ \hline 1 & 0 \\ 0 & 1 \end{array} \right]
        unreadable | quantity = 'ideal_matrix' | J = \begin{bNiceMatrix}[first-row] 1 & 0 \\ 1 & 0 \\ 1 & 0 \\ 0 & 1 \end{bNiceMatrix}
        unreadable | quantity = 'ideal_matrix' | J = \begin{vmatrix} 1 & 0 \\ 1 & 0 \\ 1 & 0 \\ 0 & 1 \end{vmatrix}
        ",
    );
    manuscripts(
        r"
        fails      |     | \begin{align} p_z &= p_x p_y \label{it} \\[2pt] &= p_x + p_y \nonumber \end{align}
        holds      |     | \begin{align} p_z &= p_x p_y \label{it} \\ &= p_x + p_y \end{align}
        fails      |     | \begin{align} p_z &= p_x + p_y \\ &= p_x p_y \label{it} \end{align}
        holds      |     | \begin{align} p_z &= \mystery \\ &= p_y p_x \\ &= p_x p_y \label{it} \end{align}
        holds      |     | \begin{align} 1 - p_z &= 1 - p_y p_x \\ &= 1 - p_x p_y \label{it} \end{align}
        holds      | eq  | \begin{align} a &= b \\ &= 2b - b \label{it} \end{align}
        fails      | eq  | \begin{align} a &= a + b \nonumber \\ &= b + a \label{it} \end{align}
        fails      |     | \begin{align} p_z &= \min(p_x p_y, 1/4) \label{it} \\ p_x p_y &\le 1/4 \end{align}
        holds      |     | \begin{align} p_z &= \min(p_x p_y, 1/4) \label{it} \\ & \text{if } p_x \le 1/4 \notag \end{align}
        holds      |     | \begin{align} p_z &= \min(p_x p_y, 1/4) \notag \\ & \text{if } p_x \le 1/4 \label{it} \end{align}
        fails      |     | \begin{align} p_z &= p_y \label{it} \\ &= p_x p_y, \quad p_x = 1 \end{align}
        holds      |     | \begin{align} \mystery{q} &= 1 \\ p_z &= p_x p_y \label{it} \\ r &\sim 2 \end{align}
        holds      |     | \begin{align} p_z &= 2 p_x p_y \label{it} \\ &\quad - p_x p_y \end{align}
        holds      |     | \begin{align} p_z &= p_x p_y \label{it} \\ \intertext{and then} q &= 1 \end{align}
        unreadable |     | \begin{align} p_z &= p_x p_y \notag \\ \label{it} \end{align}
        holds      |     | \begin{eqnarray} p_z & = & 2 p_x p_y \nonumber \\ && {} - p_x p_y \label{it} \end{eqnarray}
        holds      |     | \begin{IEEEeqnarray}{rCl} p_z & = & 2 p_x p_y \IEEEnonumber \\ && -\> p_x p_y \label{it} \end{IEEEeqnarray}
        holds      |     | \begin{alignat}{2} p_z &= 2 p_x p_y &&- p_x p_y \label{it} \end{alignat}
        holds      |     | \begin{flalign} && p_z &= p_x p_y && \label{it} \end{flalign}
        holds      |     | \begin{multline} p_z = 2 p_x p_y \\ - p_x p_y \label{it} \end{multline}
        holds      |     | \begin{equation} \resizebox{0.9\linewidth}{!}{$\displaystyle p_z = p_x p_y$} \label{it} \end{equation}
        holds      |     | \begin{empheq}[left=\empheqlbrace]{alignat=2} p_z &= p_x p_y \label{it} \\ q &= 1 \end{empheq}
        unreadable |     | \begin{empheq}[right={+ 1}]{align} p_z &= p_x p_y \label{it} \end{empheq}
        holds      | eq  | \begin{empheq}[left={|a| = \empheqlbrace}]{align} a & \quad a > 0 \\ -a & \quad a \le 0 \label{it} \end{empheq}
        holds      | eq  | \begin{numcases}{|a| =} a & for $a > 0$ \label{it} \\ a & otherwise \end{numcases}
        fails      | eq  | \begin{numcases}{|a| =} a & for $a > 0$ \\ a & otherwise \label{it} \end{numcases}
        holds      | at = 'm.tex:4' | \[ 1 = 2 \] ⏎ \[ p_z = p_x p_y \]
        fails      | at = 'm.tex:5' | $$ 1 = 1 $$ ⏎ $$ ⏎ p_z = p_x ⏎ $$
        holds      | at = 5 | \begin{align*} ⏎ q &= 1 \\ ⏎ p_z &= p_x p_y ⏎ \end{align*}
        unreadable | at = 3 | \[ p_z = p_x p_y \] \[ 1 = 2 \]
        unreadable | at = 3 | No display is here.
        ",
    );
}

#[test]
fn macros_expand_as_in_tex() {
    let table = r"
        holds      | \newcommand{\op}[1][\cdot]{#1}
        fails      | \newcommand{\op}{\cdot} \renewcommand\op{+}
        holds      | \newcommand{\op}{\cdot} \providecommand\op{+}
        unreadable | \newcommand{\op}{+} \newcommand\op{\cdot}
        holds      | \def\op{\cdot} {\def\op{+}} \begingroup\def\op{+}\endgroup $\def\op{+}$
        fails      | \def\op{\cdot} {\gdef\op{+}}
        fails      | \def\op{\cdot} {\global\let\op=+}
        holds      | \def\a{\cdot} \let\op\a \def\a{+}
        fails      | \def\a{\cdot} \def\op{\a} \def\a{+}
        holds      | \def\a{\cdot} \edef\op{\a} \def\a{+}
        fails      | \def\a{\cdot} \edef\op{\noexpand\a} \def\a{+}
        holds      | \def\pick#1,#2.{#2} \def\op{\pick+,\cdot.}
        holds      | \def\make#1{\def#1##1{\cdot##1}} \make\op
        holds      | \expandafter\def\csname o\romannumeral0 p\endcsname{\cdot}
        fails      | \let\old\cdot \renewcommand{\cdot}{+} \def\op{\cdot}
        holds      | \let\old\cdot \renewcommand{\cdot}{+} \def\op{\old}
        holds      | \makeatletter \def\my@op{\cdot} \def\op{\@ifstar{+}{\my@op}} \makeatother
        holds      | \NewDocumentCommand\op{s o}{\IfBooleanTF#1{+}{\IfNoValueTF{#2}{\cdot}{-}}}
        unreadable | \NewDocumentCommand\op{d()}{\cdot}
        holds      | \def\op{\ifmmode\cdot\else+\fi}
        holds      | \def\op{\ifnum 2>10 +\else\cdot\fi}
        holds      | \def\op{\ifcase 2 +\or -\or\cdot\else /\fi}
        holds      | \def\a{x} \def\b{x} \def\op{\ifx\a\b\cdot\else+\fi}
        holds      | \def\op{\if ab+\else\unless\ifodd3 -\else\cdot\fi\fi}
        holds      | \ifdefined\mine\def\op{+}\else\def\op{\cdot}\fi
        unreadable | \usepackage{hyperref} \ifdefined\mine\def\op{+}\else\def\op{\cdot}\fi
        holds      | \ifx\mine\undefined\def\op{\cdot}\else\def\op{+}\fi
        holds      | \expandafter\ifx\csname mine\endcsname\relax\def\op{\cdot}\else\def\op{+}\fi
        holds      | \newif\ifa \newif\ifb \atrue \ifa \ifb\def\op{+}\else\def\op{\cdot}\fi \else\def\op{-}\fi
        holds      | \def\op{\cdot} \iffalse \newif\ifa \ifx ab\fi \def\op{+} \fi
        holds      | \usepackage{ifthen} \newboolean{a} \ifthenelse{\boolean{a}}{\def\op{+}}{\def\op{\cdot}}
        holds      | \usepackage{ifthen} \def\v{b} \def\op{\ifthenelse{\equal{\v}{b}}{\cdot}{+}}
        holds      | \usepackage{etoolbox} \newtoggle{a} \toggletrue{a} \def\op{\iftoggle{a}{\cdot}{+}}
        unreadable | \ifdim\textwidth>3cm \def\op{\cdot}\else\def\op{+}\fi
        unreadable | \def\op{\cdot} \ifdim\textwidth>3cm \def\op{+}\fi
        holds      | \ifdim\textwidth>3cm \def\op{+}\fi \def\op{\cdot}
        unreadable | \newif\ifa \ifdim\textwidth>3cm \atrue\fi \ifa\def\op{+}\else\def\op{\cdot}\fi
        unreadable | \def\op{\cdot} \IfFileExists{a.tex}{\def\op{+}}{}
        unreadable | \def\op{\cdot} \makeatletter \ifdim1pt>0pt \expandafter\@firstofone\fi {\def\op{+}}
        unreadable | \def\op{\cdot} \input{missing}
        holds      | \input{missing} \def\op{\cdot}
        fails      | \def\op{\cdot} \AtBeginDocument{\def\op{+}}
        holds      | \def\op{\cdot} % \def\op{+}
        unreadable | \def\op{\cdot} \ExplSyntaxOn \cs_set:Npn \op {+} \ExplSyntaxOff
        unreadable | \def\op{*} \DeclareMathSymbol{*}{\mathbin}{operators}{43}
        fails      | \catcode`\*=\active \def*{+} \def\op{*}
        error      | \def\op{\op}
        error      | \def\op{\op\op}
    ";
    check(&table.replace(" | ", " || "), |_, preamble| {
        judge(
            "label = 'it'",
            Some(&document(&format!(
                r"{preamble} @@ \begin{{equation}} p_z = p_x \op p_y \label{{it}} \end{{equation}}"
            ))),
        )
    });
    manuscripts(
        r"
        holds | eq | \def\d{2b} @@ \[ \frac a\d = \frac{a}{2b} \label{it} \]
        holds | eq | \def\d{2b} @@ \[ a^\d = a^2 b \label{it} \]
        fails | eq | \def\twice#1{2#1} @@ \[ \twice{a + b} = 2(a + b) \label{it} \]
        holds | eq | \DeclarePairedDelimiter\abs\lvert\rvert @@ \[ \abs*{-a} = \abs[\big]{a} \label{it} \]
        holds | eq | \DeclareMathOperator*{\least}{min} @@ \[ \least(a, a) = a \label{it} \]
        holds | eq | \newcommand\A{\ensuremath{a}\xspace} @@ \[ \A + \text{\A} = 2a \label{it} \]
        holds | eq | \def\v{a} @@ \begin{align} \def\v{b} \v - b &= \v - a \label{it} \end{align}
        holds | eq | \newenvironment{row}{\left(}{\right)} @@ \[ 2 \begin{row} a + b \end{row} = 2a + 2b \label{it} \]
        holds |    | \def\loop{\loop} @@ \[ \loop \] \begin{equation} p_z = p_x p_y \label{it} \end{equation}
        holds |    | \makeatletter \def\label#1{\@bsphack} \def\eqnarray{$$\halign} @@ \begin{eqnarray} p_z &=& p_x p_y \label{it} \end{eqnarray}
        holds | latex = '\both' | \def\both{p_x} @@ \def\both{p_x p_y}
        ",
    );
}

/// The false equation has the number that is asked for, so a neighbour would hold.
#[test]
fn a_number_is_right_or_declined() {
    manuscripts(include_str!("../samples/numbers.txt"));
}

#[test]
fn an_undecided_claim_does_not_pass() {
    assert!(!Verdict::Undecided.passes());
}
