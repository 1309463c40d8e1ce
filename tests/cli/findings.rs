//! The slips that a scan finds by itself, and what it leaves alone.

use crate::{Folder, list};
use itertools::Itertools;
use rand::{Rng, SeedableRng};
use serde_json::json;

const HEAD: &str =
    "\\documentclass{article}\\usepackage{amsmath,physics,nicematrix}\\begin{document}\n";

/// Each line that ends in `%` and a kind has a finding of that kind, and no other line has one.
fn assert_marked(cases: &[&str]) {
    let text = format!(
        "{HEAD}{}\n\\end{{document}}\n",
        cases
            .iter()
            .map(|case| format!("\\section{{A}}\n{case}\n"))
            .join("\n")
    );
    let marked = text
        .lines()
        .zip(1..)
        .filter_map(|(line, number)| Some((number, line.rsplit_once(" %")?.1.to_owned(), line)));
    let report = Folder::with(&[("m.tex", &text)]).json("scan m.tex");
    let found = list(&report["findings"]).iter().map(|finding| {
        let line = finding["line"].as_u64().unwrap() as usize;
        (
            line,
            finding["kind"].as_str().unwrap().to_owned(),
            text.lines().nth(line - 1).unwrap(),
        )
    });
    assert_eq!(
        found.sorted().collect_vec(),
        marked
            .filter(|(_, kind, _)| !kind.starts_with(' '))
            .collect_vec()
    );
}

#[test]
fn false_steps_are_found_on_their_lines() {
    assert_marked(&[
        r"\[ \frac{1}{4} + \frac{1}{3} = \frac{2}{7} \] %step",
        r"\[ \unknown{W} = (1 - a)^2 - a^2 = 1 - a \] %step",
        r"\[ P(k \text{ flips}) = a^k (1 - a)^k = (a + a^2)^k \] %step",
        r"\[ v = \int_0^2 u^2 \; du = \frac{7}{3} \] %step",
        r"\[ \qty(1 + b)^2 = 1 + b + b^2 \] %step",
        r"\[ \dv{x} (x^3 + x) = 3x^2 + 2 \] %step",
        r"\[ P(A) P(B) + P(A) = P(A) (1 - P(B)) \] %step",
        r"\[ p^3 q + p^2 q^2 = p^3 q \] %step",
        r"The product is $0.2 \times 0.7 = 0.41$. %step",
        r"\[ \pi (r + 1)^2 = \pi r^2 + \pi r + \pi \] %step",
        r"\[ 3^{5} \ge 2^{8} \] %step",
        r"\[ t = \frac{1}{v - u} (w - 0) = \frac{w}{u - u} \] %step",
        r"The solution is $h = 1 + 0 (r^k - 1) = 6$. %step",
        r"The solution is $(C + Dk) 1^k = C + Ck$. %step",
        r"\[ m_1 + k - (m_2 + k) = m_1 - m_8 \] %step",
        r"For the matrices $F$ and $G$, \[ 2 (F + G) - F = F + 3G \] %step",
        "\\begin{align*} m &= (c + 1)(c - 1) + 2c \\\\\n &= c^2 + 1 + 2c \\\\ %step\n &= (c + 1)^2 - 2 \\end{align*}",
    ]);
}

#[test]
fn equations_definitions_roundings_and_other_arithmetic_are_left_alone() {
    assert_marked(&[
        r"Solving \[ 2(h + 1) = h + 2 \] gives the answer.",
        r"We have \[ g^2 + g = g(2g + 1) \] and so $g = 0$.",
        r"\[ x_{n+1} = e + (1 - 2e) x_n \]",
        r"\[ p^2 q + p q^2 = p q \]",
        r"\[ 4uv(u + v) = 4uv \] where $v = 1 - u$.",
        r"\[ \frac{2}{3} = 0.66, \qquad 0.33 \times 3 = 1, \qquad 2^{10} \approx 1000 \]",
        r"Here $S = 783.5 = 28.0^2$.",
        r"\[ 0 = A m + B l - A l - B l = A (m - l) \]",
        r"Here $u = v = 0$ and $w = 1 + u = 1$, so \[ h = 1 + u + v + w = 1 + 1 = 2 \]",
        r"The memory holds $4 \times 1024 = 4$ KiB.",
        r"The product is $0110 \cdot 1100 = 0100$.",
        "\\begin{equation} V = I R \\label{ohm} \\end{equation} For $I = 2$ mA and $R = 500$ ohms, \\eqref{ohm} gives $V = 1$ V.",
        "\\begin{equation} y = 2x \\label{y} \\end{equation} For $x = 3$, \\eqref{y} overestimates the measured $y = 5$.",
        r"Unlike the XOR gate, our adder computes \[ z = x + y - xy \]",
        r"\[ 101 + 11 = 1000 \]",
        r"Let $x \in \{0,1\}$. Then \[ (1 - 2x)^2 = 1 - 4x + 4x^2 = 1 \]",
        r"Let $Q$ be a projection. Then \[ (I - Q)^2 = I - 2Q + Q^2 = I - Q \]",
        r"Dividing, $17 / 5 = 3$ with remainder $2$. By integer division, $7/2 = 3$.",
        r"A saturating adder gives $0.7 + 0.6 = 1$.",
        r"The equation $0 x + 1 = 5$ has no solution.",
        r"For the matrices $F$ and $G$, \[ (F + G)^2 - F^2 - G^2 = FG + GF = 3FG \]",
        r"The load is $\rho = \lambda / \mu$. \section{B} \[ y = \lambda k / \rho + \mu \rho = k \mu + \lambda \rho / \rho = z \]",
        r"\[ \log 1000 = 3 \]",
        r"\[ (a + ib)(a - ib) = a^2 + b^2 \]",
        r"All sums are modulo 5. \[ 3 + 4 = 2 \]",
        r"Then $2 + 2 = 5$, a contradiction.",
        r"\[ 2 + 3 = 6 \] % reco: ignore",
        "% reco: ignore\n\\[ 2 + 3 = 7 \\]",
        "\\iffalse $2 + 2 = 6$ \\fi \\verb|$2 + 2 = 7$|",
    ]);
}

#[test]
fn what_is_said_to_follow_is_tested() {
    assert_marked(&[
        r"\[ 3w + 1 = 7 \quad \Rightarrow \quad w = 3 \] %follows",
        r"\[ 3v + 1 = 2 \implies v = 0.33 \]",
        r"\[ t^2 = 4t \iff t = 4 \]",
        r"Replacing $n$ by $n + 1$ in \[ S = n (n + 1) \] gives \[ S = (n + 1) (n + 2) \]",
        r"\[ H = \frac{1 + a z}{1 - b z} . \] Substituting $-z$ for $z$ gives \[ H = \frac{1 - a z}{1 + b z} \]",
        r"\[ E = 3u^2 - 2u^3 . \] Expanding to leading order gives \[ E = 3u^2 \]",
        r"\begin{equation} L = 5r . \label{l} \end{equation} For $r = 0.8$, \eqref{l} gives $L = 4$, whereas the simulation gives $L = 4.3$.",
        "Energy is conserved: \\[ \\frac12 M V^2 = M G Z . \\] Solving for $V$ gives\n\\[ V = \\sqrt{G Z} \\] %follows",
        r"\begin{equation} y = x + e - 2xe . \label{y} \end{equation} For $x = 0.3$ and $e = 0.1$, \eqref{y} gives $y = 0.37$. %example",
        "\\begin{equation} L = (m - 2k)^2 + m \\label{loss} \\end{equation}\n\
         We differentiate Eq. \\ref{loss} w.r.t. $m$ and equate it to $0$.\n\\[ m = 2k + \\frac12 \\] %follows",
        "\\begin{equation} y = \\frac{s}{1 + s} \\label{gain} \\end{equation}\n\
         Solving \\eqref{gain} for $s$ gives \\[ s = \\frac{y}{1 - y} \\]",
        "\\begin{equation} f = 2d(1 - d) \\label{f} \\end{equation}\nFor $d = 0.3$, \\eqref{f} gives $f = 0.42$.\n\
         For $d = 0.2$, \\eqref{f} gives $f = 0.23$. %example",
    ]);
}

#[test]
fn a_named_gates_formula_is_known_in_any_letters() {
    assert_marked(&[
        r"An OR gate gives \[ r_D = r_A + r_B + r_A r_B \] %circuit",
        r"An OR gate gives \[ r_D = r_A + r_B - r_A r_B \]",
        r"For an AND gate with $SCC > 0$, \[ p_z = (1 - SCC) p_x p_y + SCC \min(p_x, p_y) \]",
        r"For an AND gate with $SCC > 0$, \[ p_z = (1 - SCC) p_x p_y + SCC \max(p_x, p_y) \] %circuit",
        r"The output of a multiplexer is \[ y = s a + (1 + s) b \] %circuit",
        r"For an OR gate, \[ p_z = p_x + p_y - 2 p_x p_y \] %circuit",
        r"An AND gate whose output flips gives \[ p_z = (1 - p_e) a b + p_e \] %circuit",
        r"Two periods of growth give \[ r_D = r_A + r_B + r_A r_B \]",
        r"An AND gate that is forced to one gives \[ p_z = p_x p_y (1 - p_e) + p_e \]",
        r"For an AND gate with $SCC_i < 0$, \[ p_z = p_e + (1 - 2p_e)(p_x p_y + SCC_i\, p_x (1 - p_y)) \] %circuit",
        r"For an AND gate with $SCC_i > 0$, \[ p_z = p_e + (1 - 2p_e)(p_x p_y + SCC_i\, p_x (1 - p_y)) \]",
    ]);
}

/// The products are expanded here in integers, so each step's truth is known without the program.
#[test]
fn a_seeded_expansion_has_a_finding_just_if_a_coefficient_is_changed() {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(7);
    let case = |_| {
        let [a, b, c, d]: [i32; 4] = [(); 4].map(|()| random.random_range(2..9));
        let mut coefficients = [a * c, a * d + b * c, b * d];
        let slip = random.random_range(0..6);
        coefficients
            .get_mut(slip)
            .into_iter()
            .for_each(|own| *own += 1);
        let [square, linear, constant] = coefficients;
        let mark = if slip < 3 { " %step" } else { "" };
        format!(
            "\\[ ({a}x + {b}y)({c}x + {d}y) = {square}x^2 + {linear}xy + {constant}y^2 \\]{mark}"
        )
    };
    let cases = (0..30).map(case).collect_vec();
    assert_marked(&cases.iter().map(String::as_str).collect_vec());
}

#[test]
fn one_slip_is_one_finding_which_every_output_carries() {
    let text = "\\[ 2w + a = 5 \\Rightarrow w = \\frac{5 + a}{2} \\]\nHence\n\\[ 4w = 10 + 2a \\]\n\\[ (a + b)^2 = a^2 + ab + b^2 \\]\n";
    let folder = Folder::with(&[("m.tex", text), ("right.tex", "$1 + 2 = 3$")]);
    let report = folder.json("scan m.tex -o c.toml");
    let summary = list(&report["findings"])
        .iter()
        .map(|own| json!([own["line"], own["carried"], own["repaired"]]));
    assert_eq!(
        summary.collect_vec(),
        [
            json!([1, [3], "(5 - a)/2"]),
            json!([4, [], "a^2 + 2*a*b + b^2"])
        ]
    );
    assert!(folder.read("c.toml").contains("# m.tex:1: follows: "));
    assert_eq!(folder.json("check c.toml")["totals"]["fails"], 1);
    assert!(
        folder
            .text("scan m.tex --lines")
            .starts_with("m.tex:1: follows: ")
    );
    let codes = ["m.tex", "m.tex --deny", "right.tex --deny"]
        .map(|arguments| folder.run(&format!("scan {arguments}")).code);
    assert_eq!(codes, [0, 1, 0]);
    assert_eq!(
        folder.json("scan right.tex")["inline"][0]["status"],
        "identity"
    );
    assert!(
        !folder.text("scan m.tex").contains("line 4: open")
            && folder.text("scan m.tex --all").contains("line 4: open")
    );
}

#[test]
fn a_books_chapters_and_labels_are_followed() {
    let chapter = "$$ f = \\twice{d} (\\#eq:f) $$\n\nFor $d = 3$, \\@ref(eq:f) gives $f = 7$.\n\n\
        $$ g = 3k $$ {#eq-g}\n\nFor $k = 2$, @eq-g gives $g = 7$.\n\n\
        ```{math}\n:label: h\nh = 4m\n```\n\nFor $m = 2$, {eq}`h` gives $h = 7$.\n\n```r\nx$a + 2 + 2 = 5$\n```\n";
    let folder = Folder::with(&[
        ("index.Rmd", "\\newcommand{\\twice}[1]{2#1}\n"),
        ("_bookdown.yml", "rmd_files:\n  - index.Rmd\n  - one.Rmd\n"),
        ("one.Rmd", chapter),
    ]);
    let report = folder.json("scan index.Rmd");
    assert_eq!(
        list(&report["equations"])
            .iter()
            .map(|own| own["label"].as_str().unwrap())
            .collect_vec(),
        ["eq:f", "eq-g", "h"]
    );
    assert_eq!(
        list(&report["findings"])
            .iter()
            .map(|own| own["line"].as_u64().unwrap())
            .collect_vec(),
        [3, 7, 14]
    );
}

#[test]
fn a_stray_mark_costs_nothing_else_and_what_is_not_read_is_said() {
    let stray = "It costs $$ and more.\n\nThe next sum is short.\n\n$$ 2 + 3 = 6 $$\n";
    let folder = Folder::with(&[
        ("s.md", stray),
        ("s.tex", stray),
        ("none.tex", "Words.\n\\input{gone}\n"),
    ]);
    for name in ["s.md", "s.tex"] {
        assert_eq!(
            folder.json(&format!("scan {name}"))["findings"][0]["line"],
            5,
            "{name}"
        );
    }
    assert!(folder.text("scan s.md").contains("never closed"));
    let report = folder.text("scan none.tex");
    assert!(
        report.contains("none.tex:2: the file `gone` was not found")
            && report.contains("no formula was found"),
        "{report}"
    );
}

#[test]
fn labelled_matrices_and_declared_alphabets_are_read() {
    let text = format!(
        "{HEAD}\\DeclareMathAlphabet{{\\mathcal}}{{OMS}}{{cmsy}}{{m}}{{n}}\\[ n = \\mathcal{{X}} \\]\n\
         \\[ 2 \\begin{{pNiceMatrix}}[first-row,first-col] & a & b \\\\ a & 1 & 2 \\\\ b & 3 & 4 \\end{{pNiceMatrix}} \
         = \\begin{{pmatrix}} 2 & 4 \\\\ 6 & 8 \\end{{pmatrix}} \\]\n\\end{{document}}"
    );
    let report = Folder::with(&[("m.tex", &text)]).json("scan m.tex");
    assert_eq!(
        [
            &report["equations"][0]["status"],
            &report["equations"][1]["status"]
        ],
        ["open", "identity"]
    );
}
