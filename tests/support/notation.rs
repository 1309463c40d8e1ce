//! The cases of `tests/samples/notation.txt`.

/// A claims file with every case, and the verdict that each should get.
pub fn claims() -> (String, Vec<&'static str>) {
    let cases = include_str!("../samples/notation.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let claim = |(id, case): (usize, &'static str)| {
        let parts: Vec<&str> = case.split(" ¦ ").collect();
        let keys = parts
            .get(2)
            .map_or(String::new(), |keys| keys.replace("; ", "\n"));
        let quantity = if keys.contains("quantity") {
            ""
        } else {
            "quantity = 'equation'"
        };
        (
            format!(
                "[[claim]]\nid = '{id}'\nlatex = '''{} '''\n{quantity}\n{keys}\n",
                parts[1]
            ),
            parts[0],
        )
    };
    cases.enumerate().map(claim).unzip()
}
