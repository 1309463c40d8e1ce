//! The cases of `tests/samples/notation.txt` and `tests/samples/meanings.txt`.

use itertools::Itertools;

/// A line of either file.
pub struct Case {
    pub verdict: &'static str,
    pub latex: &'static str,
    keys: Vec<&'static str>,
}

pub fn cases() -> Vec<Case> {
    let tables = [
        include_str!("../samples/notation.txt"),
        include_str!("../samples/meanings.txt"),
    ];
    let lines = tables.into_iter().flat_map(str::lines);
    let case = |line: &'static str| {
        let parts = line.split(" ¦ ").collect_vec();
        Case {
            verdict: parts[0],
            latex: parts[1],
            keys: parts[2..]
                .iter()
                .flat_map(|keys| keys.split("; "))
                .collect(),
        }
    };
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .map(case)
        .collect()
}

impl Case {
    fn values(&self, key: &str) -> Vec<&'static str> {
        let value = |own: &&'static str| {
            own.strip_prefix(key)?
                .strip_prefix(" = '")?
                .strip_suffix('\'')
        };
        self.keys.iter().filter_map(value).collect()
    }

    /// Whether it has a definition or a text, which would reach other claims in the same file.
    pub fn needs_own_file(&self) -> bool {
        !self.values("after").is_empty() || self.manuscript().is_some()
    }

    /// The text of `m.tex`, if the formula stands in one.
    pub fn manuscript(&self) -> Option<String> {
        let display = format!(
            "\n\\begin{{equation}}\\label{{it}}{}\\end{{equation}}\n",
            self.latex
        );
        Some(self.values("prose").first()?.replace("@@", &display))
    }

    /// Its definitions and then its claim, as a claims file has them.
    pub fn claim(&self, id: usize) -> String {
        let definition = |(at, latex)| {
            format!(
                "[[claim]]\nid = '{id}-{at}'\nquantity = 'definition'\nlatex = '''{latex} '''\n"
            )
        };
        let definitions = self
            .values("after")
            .into_iter()
            .enumerate()
            .map(definition)
            .join("");
        let (source, formula) = match self.manuscript() {
            Some(_) => ("source = 'm.tex'\n", "label = 'it'".into()),
            None => ("", format!("latex = '''{} '''", self.latex)),
        };
        let mut keys = self
            .keys
            .iter()
            .filter(|key| !key.starts_with("after") && !key.starts_with("prose"));
        let quantity = if !self.keys.iter().any(|key| key.starts_with("quantity")) {
            "quantity = 'equation'"
        } else {
            ""
        };
        format!(
            "{source}{definitions}[[claim]]\nid = '{id}'\n{formula}\n{quantity}\n{}\n",
            keys.join("\n")
        )
    }
}

/// A claims file with every case that can share one, and the verdict that each should get.
pub fn claims() -> (String, Vec<&'static str>) {
    let sharing = cases().into_iter().filter(|case| !case.needs_own_file());
    sharing
        .enumerate()
        .map(|(id, case)| (case.claim(id), case.verdict))
        .unzip()
}
