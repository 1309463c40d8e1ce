//! Classes, packages and included files.

use super::{
    catalogue::{DocumentClass, HARMLESS_PACKAGES, LISTED_PACKAGES, NUMBERING_OPTIONS, TEX_FILES},
    expander::{Expander, LocalFiles, OpenPackage},
    expansion::Depth,
    primitive::Loading,
};
use crate::{
    input::{Error, Place, Result, error::excerpt, files},
    latex::{
        markdown,
        token::{Category, Doubt, Kind, Token, listed, typed},
    },
};
use itertools::Itertools;
use std::path::{Path, PathBuf};

fn items(list: &str) -> Vec<String> {
    list.split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Whether a local file is a copy of a distributed package, which names itself and its date.
fn is_copy(text: &str, name: &str) -> bool {
    text.split_once(&format!("\\ProvidesPackage{{{name}}}"))
        .is_some_and(|(_, rest)| {
            rest.trim_start_matches(|c: char| c.is_whitespace() || c == '%')
                .starts_with('[')
        })
}

impl Expander {
    /// The first of `names` that is a file. LaTeX looks in each imported folder, innermost first, and then beside the
    /// main file.
    fn find(&self, names: &[&str], imports: &[String]) -> Option<PathBuf> {
        let main = self.main.as_ref()?;
        let folders = imports.iter().rev().map(String::as_str).chain([""]);
        itertools::iproduct!(folders, names)
            .map(|(folder, name)| files::beside(main, &format!("{folder}{name}")))
            .find(|path| path.is_file())
    }

    fn local(&self, name: &str) -> Option<PathBuf> {
        self.find(&[name], self.input.imports())
    }

    fn read_file(&mut self, path: &Path) -> Result<Place> {
        let text = Place::whole(&markdown::as_latex(path)?);
        self.found.files.push(path.to_owned());
        Ok(text)
    }

    fn options(&mut self, place: &Place) -> Result<Vec<String>> {
        let options = self.optional(place)?.unwrap_or_default();
        let text = self.text_of(options.clone(), place);
        Ok(items(&text.unwrap_or_else(|_| typed(&options))))
    }

    fn open_package(&mut self, text: Place, path: PathBuf, options: Vec<String>, place: &Place) {
        let at_was_letter = self.scope.settings.categories.of('@') == Category::Letter;
        self.loaded.has_local = true;
        self.loaded.open.push(OpenPackage {
            options,
            declared: Vec::new(),
            at_was_letter,
        });
        self.scope.settings.categories.set('@', Category::Letter);
        self.input.unread(Kind::named("reco@endpackage").at(place));
        let imports = self.input.imports().to_vec();
        self.input.open(text, path, imports, place);
    }

    fn unknown_package(&mut self, what: &str, name: &str, place: &Place) {
        let doubt =
            Doubt::from(place.error(format!("the {what} `{}` is not known", excerpt(name))));
        self.loaded.unknown.get_or_insert(doubt.clone());
        self.loaded.unlisted = true;
        self.doubt_numbers(doubt);
    }

    fn class(&mut self, place: &Place) -> Result<()> {
        let options = self.options(place)?;
        let name = self.text_argument(place)?;
        if self.loaded.open.is_empty()
            && self.loaded.class_options.is_some()
            && self.input.depth() > 1
        {
            // The preamble of a subfile is skipped when the main file includes it.
            self.skip_past("\\begin{document}", place)?;
            self.loaded.subfiles += 1;
            return Ok(());
        }
        if let Some(option) = options
            .iter()
            .find(|option| listed(NUMBERING_OPTIONS, option))
        {
            self.doubt_numbers(place.error(format!("the option `{option}` changes them")));
        }
        self.loaded
            .class_options
            .get_or_insert_default()
            .extend(options.iter().cloned());
        self.loaded.names.insert(name.clone());
        match (
            DocumentClass::named(&name),
            self.local(&format!("{name}.cls")),
        ) {
            (Some(class), _) => {
                self.loaded.unlisted |= name != "article";
                let setup = match class {
                    DocumentClass::Article => "relax",
                    DocumentClass::Report => "reco@report",
                    DocumentClass::Journal => "reco@journal",
                };
                self.input.unread(Kind::named(setup).at(place));
            }
            (None, Some(path)) if self.loaded.allowed == LocalFiles::All => {
                let text = self.read_file(&path)?;
                self.open_package(text, path, options, place);
            }
            (None, _) => self.unknown_package("class", &name, place),
        }
        Ok(())
    }

    fn package(&mut self, place: &Place) -> Result<()> {
        let options = self.options(place)?;
        let mut names = items(&self.text_argument(place)?).into_iter();
        if options
            .iter()
            .any(|option| option.starts_with("showonlyrefs"))
        {
            self.doubt_numbers(place.error("only the equations that are referred to are numbered"));
        }
        while let Some(name) = names.next() {
            if !self.loaded.names.insert(name.clone()) {
                continue;
            }
            let known = HARMLESS_PACKAGES.has(&name);
            let local = self.local(&format!("{name}.sty"));
            let local = local.map(|path| self.read_file(&path).map(|text| (text, path)));
            match local
                .transpose()?
                .filter(|(text, _)| !(known && is_copy(text.text(), &name)))
            {
                Some(_) if self.loaded.allowed == LocalFiles::None => {
                    let why = format!("the package `{}` could not be followed", excerpt(&name));
                    let doubt = Doubt::at(place, why);
                    self.scope.miss_file(doubt.clone());
                    self.doubt_numbers(doubt);
                }
                Some((text, path)) => {
                    // The packages after it in the list wait until it has been read.
                    let rest = format!("[{}]{{{}}}", options.join(","), names.join(","));
                    let kind = |c| Kind::Char(c, self.scope.settings.categories.of(c));
                    let kinds = [Kind::named("RequirePackage")]
                        .into_iter()
                        .chain(rest.chars().map(kind));
                    self.input.push(kinds.map(|kind| kind.at(place)).collect());
                    self.open_package(text, path, options, place);
                    break;
                }
                None if name == "physics" => {
                    self.loaded.unlisted = true;
                    self.input.unread(Kind::named("reco@physics").at(place));
                }
                None if known => self.loaded.unlisted |= !listed(LISTED_PACKAGES, &name),
                None => self.unknown_package("package", &name, place),
            }
        }
        Ok(())
    }

    /// A file's name up to a space, as in plain TeX.
    fn unbraced_name(&mut self) -> Result<String> {
        let mut name = Vec::new();
        while let Some(token) = self.expanded(Depth::All)? {
            if token.has(Category::Space)
                || !matches!(token.kind, Kind::Char(..))
                || token.has(Category::Close)
            {
                self.input.unread(token);
                break;
            }
            name.push(token);
        }
        Ok(typed(&name))
    }

    /// Reads the arguments of a command that includes a file: the file's name, and the imports in force inside it.
    fn request(&mut self, loading: Loading, place: &Place) -> Result<(String, Vec<String>)> {
        let mut imports = self.input.imports().to_vec();
        let (nested, folder, name) = match loading {
            Loading::Import { nested } => (
                nested,
                self.text_argument(place)?,
                self.text_argument(place)?,
            ),
            Loading::Subfile => {
                let path = self.text_argument(place)?;
                let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
                (true, folder.to_owned(), name.to_owned())
            }
            _ if self.at_brace() => return Ok((self.text_argument(place)?, imports)),
            // Without braces it is TeX's own command, which knows of no imports.
            _ => return Ok((self.unbraced_name()?, Vec::new())),
        };
        let outer = imports.last().filter(|_| nested).map_or("", String::as_str);
        let mut folder = format!("{outer}{folder}");
        if !folder.is_empty() && !folder.ends_with('/') {
            folder.push('/');
        }
        imports.push(folder.clone());
        Ok((format!("{folder}{}", name.trim_matches('"')), imports))
    }

    fn include(&mut self, loading: Loading, place: &Place) -> Result<()> {
        if self.main.is_none() {
            // Only a manuscript may name files.
            return Err(place.error(format!("unknown command `{}`", excerpt(place.text()))));
        }
        let file = self.request(loading, place).and_then(|(name, imports)| {
            let name = name.trim_matches('"');
            match self.find(&[&format!("{name}.tex"), name], &imports) {
                Some(path) if self.input.is_open(&path) => {
                    Err(place.error("this file includes itself"))
                }
                Some(path) => Ok(Some((self.read_file(&path)?, path, imports))),
                None if listed(TEX_FILES, name.trim_end_matches(".tex")) => Ok(None),
                None => Err(place.error(format!("the file `{}` was not found", excerpt(name)))),
            }
        });
        let miss = |error: &Error| {
            let error = error.clone().or_at(place);
            self.scope.miss_file(error.clone().into());
            self.found.unfollowed.push(error);
        };
        match file.inspect_err(miss)? {
            Some((text, path, requested)) => {
                // A file that was found without the imports is still read within them.
                let imports =
                    std::cmp::max_by_key(requested, self.input.imports().to_vec(), Vec::len);
                self.input.open(text, path, imports, place)
            }
            None => self.loaded.unlisted = true,
        }
        Ok(())
    }

    /// Runs the code of the open package's options that are in `chosen`, in the order of their declaration.
    fn run_options(&mut self, chosen: &[String]) {
        let package = self.loaded.open.last().into_iter();
        let code: Vec<Token> = package
            .flat_map(|package| &package.declared)
            .filter(|(name, _)| chosen.contains(name))
            .flat_map(|(_, code)| code.clone())
            .collect();
        self.input.push(code);
    }

    pub fn load(&mut self, loading: Loading, place: &Place) -> Result<()> {
        match loading {
            Loading::EndInput | Loading::EndDocument if self.in_claim() => {
                return Err(place.error("this would end the text inside a formula"));
            }
            Loading::Class => self.class(place)?,
            Loading::Package => self.package(place)?,
            Loading::Input | Loading::Import { .. } | Loading::Subfile => {
                self.include(loading, place)?
            }
            Loading::EndInput => {
                self.doubt_numbers_if_unsure();
                if self.scope.settings.unsure.is_none() {
                    self.input.end_file();
                }
            }
            Loading::EndPackage => {
                let package = self.loaded.open.pop();
                if package.is_some_and(|package| !package.at_was_letter) {
                    self.scope.settings.categories.set('@', Category::Other);
                }
            }
            Loading::DeclareOption if self.eat('*') => {
                let doubt = Doubt::at(place, "what is done with other options is not followed");
                let code = self.argument(place)?;
                self.read_perhaps(vec![code], &doubt, place)?;
            }
            Loading::DeclareOption => {
                let option = (self.text_argument(place)?, self.argument(place)?);
                if let Some(package) = self.loaded.open.last_mut() {
                    package.declared.push(option);
                }
            }
            Loading::ExecuteOptions => {
                for option in items(&self.text_argument(place)?).into_iter().rev() {
                    self.run_options(&[option]);
                }
            }
            Loading::ProcessOptions => {
                self.eat('*');
                let mut chosen = self.loaded.class_options.clone().unwrap_or_default();
                if let Some(package) = self.loaded.open.last() {
                    chosen.extend_from_slice(&package.options);
                }
                self.run_options(&chosen);
            }
            Loading::EndDocument if self.loaded.subfiles > 0 => {
                self.loaded.subfiles -= 1;
                self.input.end_file();
            }
            Loading::EndDocument if self.scope.settings.unsure.is_some() => {
                self.doubt_numbers_if_unsure()
            }
            Loading::EndDocument => self.input.finished = true,
        }
        Ok(())
    }
}
