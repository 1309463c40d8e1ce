//! What imports what: the modules as the book has them, and no two files each other.

use itertools::Itertools;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

/// A module's or an item's path from the crate's root.
type Name = Vec<String>;

#[derive(Default)]
struct Crate {
    /// Each file's code, without comments and tests.
    files: BTreeMap<Name, String>,
    /// What each name that a file imports or passes on stands for.
    aliases: BTreeMap<Name, Name>,
    uses: BTreeMap<Name, Vec<Name>>,
}

/// The paths in the tree of a `use`.
fn paths(tree: &str) -> Vec<Name> {
    let words = |path: &str| -> Name {
        path.split(" as ")
            .next()
            .unwrap()
            .split("::")
            .map(str::trim)
            .filter(|word| !["", "self"].contains(word))
            .map(String::from)
            .collect()
    };
    let Some((head, group)) = tree.split_once('{') else {
        return vec![words(tree)];
    };
    let mut depth = 0;
    let members = group.trim_end().strip_suffix('}').unwrap().split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    members
        .filter(|member| !member.trim().is_empty())
        .flat_map(paths)
        .map(|tail| [words(head), tail].concat())
        .collect()
}

impl Crate {
    fn read() -> Self {
        let mut all = Self::default();
        all.add_folder(&crate::root().join("src"), &[]);
        for (file, code) in all.files.clone() {
            let is_statement =
                |(at, _): &(usize, &str)| *at == 0 || code[..*at].ends_with([' ', '\n']);
            for (at, _) in code.match_indices("use ").filter(is_statement) {
                let start = code[..at].rsplit('\n').next().unwrap().trim();
                if start.is_empty() || start.starts_with("pub") && !start.contains('"') {
                    for path in paths(code[at + 4..].split(';').next().unwrap()) {
                        all.add_use(&file, &path, start.is_empty());
                    }
                }
            }
            let inline = code.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
            let written_out = inline.filter(|word| {
                word.contains("::") && !word.ends_with(':') && !word.starts_with(':')
            });
            let is_passed_on = |word: &&str| code.contains(&format!("use {word}"));
            written_out
                .filter(|word| !is_passed_on(word))
                .for_each(|word| all.add_use(&file, &paths(word)[0], true));
        }
        all
    }

    fn add_folder(&mut self, folder: &Path, module: &[String]) {
        for path in std::fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let name = if stem == "mod" {
                module.to_vec()
            } else {
                [module, &[stem]].concat()
            };
            if path.is_dir() {
                self.add_folder(&path, &name);
            } else if path.extension().is_some_and(|ending| ending == "rs")
                && name != ["lib"]
                && name != ["main"]
            {
                let text = std::fs::read_to_string(path).unwrap();
                let lines = text
                    .lines()
                    .take_while(|line| !line.starts_with("#[cfg(") || !line.contains("test"));
                self.files.insert(
                    name,
                    lines
                        .filter(|line| !line.trim_start().starts_with("//"))
                        .join("\n"),
                );
            }
        }
    }

    fn add_use(&mut self, file: &Name, path: &Name, is_own_use: bool) {
        let supers = path.iter().take_while(|word| *word == "super").count();
        let whole = match path[0].as_str() {
            "crate" => path[1..].to_vec(),
            "super" => [&file[..file.len() - supers], &path[supers..]].concat(),
            _ if self.files.contains_key(&[file, &path[..1]].concat()) => {
                [&file[..], path].concat()
            }
            _ => return,
        };
        self.aliases
            .entry([file, &path[path.len() - 1..]].concat())
            .or_insert(whole.clone());
        self.uses
            .entry(file.clone())
            .or_default()
            .extend(is_own_use.then_some(whole));
    }

    /// The file that defines an item.
    fn home(&self, item: &Name) -> Name {
        let length = (1..=item.len())
            .rfind(|length| self.files.contains_key(&item[..*length]))
            .unwrap_or(0);
        match item
            .get(..=length)
            .and_then(|name| self.aliases.get(name).filter(|meaning| *meaning != name))
        {
            Some(meaning) => self.home(meaning),
            None => item[..length].to_vec(),
        }
    }

    fn imports(&self) -> BTreeSet<(Name, Name)> {
        self.uses
            .iter()
            .flat_map(|(file, items)| items.iter().map(|item| (file.clone(), self.home(item))))
            .collect()
    }
}

#[test]
fn the_books_table_of_modules_is_exactly_what_they_use() {
    let mut found = BTreeMap::<String, BTreeSet<String>>::new();
    for (from, to) in Crate::read().imports() {
        found
            .entry(from[0].clone())
            .or_default()
            .extend(to.into_iter().take(1).filter(|to| *to != from[0]));
    }
    let page = std::fs::read_to_string(crate::root().join("book/src/architecture.md")).unwrap();
    let mut listed = BTreeMap::<String, BTreeSet<String>>::new();
    for row in page
        .split("\n## ")
        .next()
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("| `"))
    {
        let [_, module, _, uses, _] = row.split('|').collect_array().unwrap();
        let names = |cell: &str| {
            cell.split('`')
                .skip(1)
                .step_by(2)
                .map(String::from)
                .collect::<BTreeSet<_>>()
        };
        assert!(
            names(uses).iter().all(|used| listed.contains_key(used)),
            "{row} uses a module that is listed after it"
        );
        listed.extend(
            names(module)
                .into_iter()
                .map(|module| (module, names(uses))),
        );
    }
    for module in listed.keys() {
        found.entry(module.clone()).or_default();
    }
    assert_eq!(found, listed);
}

/// A module's root file holds the types that its parts share, and calls them; that is no circle.
#[test]
fn no_two_files_import_each_other() {
    let imports = Crate::read().imports();
    let name = |path: &str| paths(path).remove(0);
    assert!(imports.contains(&(name("formula::ring"), name("formula::expr"))));
    let is_circle = |(a, b): &&(Name, Name)| {
        !a.starts_with(b) && !b.starts_with(a) && imports.contains(&(b.clone(), a.clone()))
    };
    assert_eq!(
        imports.iter().filter(is_circle).collect_vec(),
        Vec::<&(Name, Name)>::new()
    );
}

/// Two parts of one module, each a file or a folder, may not need each other.
#[test]
fn no_file_and_a_folder_beside_it_import_each_other() {
    let between_siblings = |(from, to): (Name, Name)| {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        Some((from.get(..=shared)?.to_vec(), to.get(..=shared)?.to_vec()))
    };
    let imports: BTreeSet<_> = Crate::read()
        .imports()
        .into_iter()
        .filter_map(between_siblings)
        .collect();
    let is_circle = |(a, b): &&(Name, Name)| imports.contains(&(b.clone(), a.clone()));
    assert!(imports.len() > 500);
    assert_eq!(
        imports.iter().filter(is_circle).collect_vec(),
        Vec::<&(Name, Name)>::new()
    );
}

#[test]
fn only_algebra_names_symbolica_and_only_the_program_a_flag() {
    for (file, code) in Crate::read().files {
        assert!(
            file[0] == "algebra" || !code.contains("symbolica::"),
            "{file:?}"
        );
        let names_a_flag = [" --", "\"--", "`reco "].iter().any(|start| {
            code.split(start)
                .skip(1)
                .any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()))
        });
        assert!(
            ["cli", "report"].contains(&file[0].as_str()) || !names_a_flag,
            "{file:?}"
        );
    }
}
