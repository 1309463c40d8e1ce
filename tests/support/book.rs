//! The generated parts of the README and the book.
//!
//! Between `<!-- KIND: ARGUMENTS -->` and `<!-- end -->` stands what `reco ARGUMENTS` gives in `book/examples`:
//!
//! - `run`: the command and its output; `text`: the output alone;
//! - `excerpt`: the same, from the line that has one text to the line that has another, each given after a `|`;
//! - `math`: the output as Markdown, one level of headings down and without its title;
//! - `figure`: the file named by `-o`, which is kept in `book/src/figures`;
//! - `file`: no command, but the example file of that name.
//!
//! With `RECO_UPDATE_BOOK` set, stale parts are rewritten instead of failing the test.

use crate::program::{Folder, root};
use std::{fs, path::Path};

const END: &str = "<!-- end -->";

fn keep_current(path: &Path, wanted: &str) {
    if fs::read_to_string(path).ok().as_deref() != Some(wanted) {
        assert!(
            std::env::var_os("RECO_UPDATE_BOOK").is_some(),
            "{} is stale; run the tests with RECO_UPDATE_BOOK=1",
            path.display()
        );
        fs::write(path, wanted).unwrap();
    }
}

fn generate(folder: &Folder, kind: &str, arguments: &str) -> String {
    let output = |arguments: &str| {
        let finished = folder.run(arguments);
        finished.stdout
            + if finished.code == 2 {
                &finished.stderr
            } else {
                ""
            }
    };
    match kind {
        "run" => format!(
            "```console\n$ reco {arguments}\n{}\n```\n",
            output(arguments).trim_end()
        ),
        "excerpt" => {
            let [arguments, first, last] = arguments.split(" | ").collect::<Vec<_>>()[..] else {
                panic!("{arguments}")
            };
            let whole = output(arguments);
            let lines: Vec<&str> = whole
                .lines()
                .skip_while(|line| !line.contains(first))
                .collect();
            let end = lines.iter().position(|line| line.contains(last)).unwrap();
            format!(
                "```console\n$ reco {arguments}\n...\n{}\n```\n",
                lines[..=end].join("\n")
            )
        }
        "text" => format!("```text\n{}```\n", folder.text(arguments)),
        "file" => format!(
            "```{}\n{}```\n",
            arguments.rsplit('.').next().unwrap(),
            folder.read(arguments)
        ),
        "math" => {
            let markdown = folder.text(&format!("{arguments} --format markdown"));
            markdown
                .lines()
                .skip(1)
                .map(|line| format!("{}{line}\n", if line.starts_with('#') { "#" } else { "" }))
                .collect::<String>()
                + "\n"
        }
        "figure" => {
            let name = arguments.rsplit(' ').next().unwrap();
            folder.text(arguments);
            keep_current(
                &root().join("book/src/figures").join(name),
                &folder.read(name),
            );
            format!(
                "```console\n$ reco {arguments}\n```\n\n![The figure that this command draws](figures/{name})\n"
            )
        }
        _ => panic!("unknown kind of generated part: {kind}"),
    }
}

/// Checks the parts whose arguments `wanted` accepts, with `extra` files beside the examples. Returns how many there were.
pub fn check(extra: &[&Path], wanted: impl Fn(&str) -> bool) -> usize {
    let listing = |folder: &str| {
        fs::read_dir(root().join(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file())
    };
    let folder = Folder::new();
    let mut count = 0;
    for path in listing("book/examples").chain(extra.iter().map(|path| path.to_path_buf())) {
        folder.write(
            path.file_name().unwrap().to_str().unwrap(),
            fs::read(&path).unwrap(),
        );
    }
    for page in listing("book/src").chain([root().join("README.md")]) {
        let renew = |part: &str| {
            let Some(start) = part.rfind("<!-- ").filter(|_| part.contains(" -->\n")) else {
                return part.to_owned();
            };
            let marker = part[start..].lines().next().unwrap();
            let (kind, arguments) = marker
                .trim_start_matches("<!-- ")
                .trim_end_matches(" -->")
                .split_once(": ")
                .unwrap();
            if !wanted(arguments) {
                return part.to_owned();
            }
            count += 1;
            format!(
                "{}{marker}\n{}",
                &part[..start],
                generate(&folder, kind, arguments)
            )
        };
        keep_current(
            &page,
            &fs::read_to_string(&page)
                .unwrap()
                .split(END)
                .map(renew)
                .collect::<Vec<_>>()
                .join(END),
        );
    }
    count
}
