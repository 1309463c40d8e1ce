//! The commands that give a name a meaning: `\newcommand`, `\newenvironment` and their kin.

use super::{
    arguments::{NO_VALUE, needs_command},
    catalogue::{KERNEL_COMMANDS, NUMBERING_INTERNALS, PACKAGE_COMMANDS},
    expander::Expander,
    primitive::{Clash, Defining, Displaying, Primitive},
    scope::{Locality, Macro, MacroParameter, Meaning},
};
use crate::{
    input::{Place, Result, error::excerpt},
    latex::token::{Category, Doubt, Kind, Name, Token, braced, listed, typed},
};
use std::sync::Arc;

/// The command under which a character is marked if it prints as something else in formulas.
pub(super) fn math_character(c: char) -> Name {
    format!("character {c}").into()
}

pub(super) fn kinds(tokens: Vec<Token>) -> Vec<Kind> {
    tokens.into_iter().map(|token| token.kind).collect()
}

/// A macro's body, with `#1` marked and `##` halved.
pub(super) fn body(tokens: Vec<Token>) -> Vec<Kind> {
    let mut tokens = tokens.into_iter().peekable();
    let mut body = Vec::new();
    while let Some(token) = tokens.next() {
        let marked = |next: &Token| {
            next.has(Category::Parameter) || matches!(next.kind, Kind::Char('1'..='9', _))
        };
        let next = tokens.next_if(|next| token.has(Category::Parameter) && marked(next));
        body.push(match next.map(|next| next.kind) {
            Some(Kind::Char(digit @ '1'..='9', _)) => Kind::Argument(digit as usize - '1' as usize),
            _ => token.kind,
        });
    }
    body
}

pub(super) fn not_followed(place: &Place) -> Doubt {
    let command = excerpt(place.text());
    Doubt::at(
        place,
        format!("what `{command}` defines here is not followed"),
    )
}

impl Expander {
    /// The command that is being defined. One whose name is not known could be any of the manuscript's.
    pub(super) fn target(&mut self, place: &Place) -> Result<Name> {
        let token = self.solid().ok_or_else(|| needs_command(place))?;
        match token.kind {
            Kind::Command(name) => Ok(name),
            Kind::Unknown(_) => Ok("unknown name".into()),
            _ => {
                self.input.push(vec![token]);
                Err(needs_command(place))
            }
        }
    }

    /// Gives `name` a macro's meaning. If that rebuilds a display or a label from TeX's own parts, the standard
    /// meaning is kept, since it reads the same formulas; but the numbers are no longer certain.
    pub(super) fn redefine(
        &mut self,
        name: &Name,
        meaning: Meaning,
        locality: Locality,
        place: &Place,
    ) {
        let is_inner = |kind: &Kind| match kind {
            Kind::Command(inner) => {
                inner.contains('@') && self.scope.meaning(inner).is_standard(inner)
                    || &**inner == "halign"
            }
            other => *other == Kind::DOLLAR && name.len() > 1,
        };
        let displaying = Primitive::named(name).and_then(|primitive| match primitive {
            Primitive::Displaying(displaying) => Some(displaying),
            _ => None,
        });
        let rebuilt = matches!((&meaning, displaying), (Meaning::Macro(new), Some(_)) if new.body.iter().any(is_inner));
        let counts = matches!(
            displaying,
            Some(
                Displaying::Begin { numbered: true, .. } | Displaying::Number(_) | Displaying::Tag
            )
        );
        if rebuilt && counts
            || listed(NUMBERING_INTERNALS, name) && !listed("@sect @chapter @thm", name)
        {
            self.doubt_numbers(place.error(format!(
                "the new definition of `\\{}` is not followed",
                excerpt(name)
            )));
        }
        if !rebuilt {
            self.scope.define(name, meaning, locality);
        }
    }

    /// `[count][default]{body}`, as after `\newcommand{\name}`.
    fn latex_macro(&mut self, long: bool, place: &Place) -> Result<Macro> {
        let count = match self.optional(place)? {
            Some(count) => typed(&count)
                .trim()
                .parse()
                .ok()
                .filter(|count| *count <= 9),
            None => Some(0),
        };
        let mut parameters =
            vec![MacroParameter::Plain; count.ok_or_else(|| not_followed(place).error())?];
        let default = self.optional(place)?;
        let protected = default.is_some();
        if let Some((first, default)) = parameters.first_mut().zip(default) {
            *first = MacroParameter::Optional(kinds(default));
        }
        Ok(Macro {
            parameters,
            body: body(self.argument(place)?),
            protected,
            long,
            ..Macro::default()
        })
    }

    /// `{s o O{default} m}{body}`, as after `\NewDocumentCommand{\name}`. Other kinds of argument make it uncertain.
    fn document_macro(&mut self, place: &Place) -> Result<Meaning> {
        let specification = self.argument(place)?;
        let parameters = self.apart(specification, place, |this| {
            let mut parameters = Vec::new();
            while let Some(token) = this.take_if(|token| token.kind != Kind::Stop) {
                parameters.push(match token.kind {
                    Kind::Char(' ' | '+', _) => continue,
                    Kind::Char('m', _) => MacroParameter::Plain,
                    Kind::Char('s', _) => MacroParameter::Star,
                    Kind::Char('o', _) => MacroParameter::Optional(vec![Kind::named(NO_VALUE)]),
                    Kind::Char('O', _) => MacroParameter::Optional(kinds(this.argument(place)?)),
                    _ => return Ok(None),
                });
            }
            Ok(Some(parameters))
        })?;
        let body = body(self.argument(place)?);
        let followed = parameters.is_some();
        let defined = Macro {
            parameters: parameters.unwrap_or_default(),
            body,
            protected: true,
            ..Macro::default()
        };
        let meaning = Meaning::Macro(Arc::new(defined));
        Ok(if followed {
            meaning
        } else {
            Meaning::uncertain(&not_followed(place), [meaning])
        })
    }

    fn define_command(&mut self, name: &Name, meaning: Meaning, clash: Clash, place: &Place) {
        let old = self.scope.meaning(name);
        let taken = self.scope.is_own(name)
            && !old.is_standard("relax")
            && self.is_defined(name) != Some(false);
        let standard =
            !self.scope.is_own(name) && (KERNEL_COMMANDS.has(name) || PACKAGE_COMMANDS.has(name));
        // A package or a file that was not read may have defined it.
        let missing = self.scope.settings.missing.as_ref().map(|(doubt, _)| doubt);
        let foreign = self.loaded.unknown.as_ref().or(missing);
        let meaning = match (clash, foreign) {
            (Clash::Keep, _) if taken || standard => return,
            (Clash::Keep, Some(doubt)) => Meaning::uncertain(doubt, [meaning]),
            // LaTeX stops at this with an error, and keeps the old meaning if it is made to go on.
            (Clash::Refuse, _) if taken && old != meaning => {
                let doubt = place
                    .error(format!("`\\{}` is defined a second time", excerpt(name)))
                    .into();
                Meaning::uncertain(&doubt, [old, meaning])
            }
            _ => meaning,
        };
        self.redefine(name, meaning, Locality::Local, place);
    }

    fn define_switch(&mut self, name: &Name) {
        let stem = name.get(2..).unwrap_or_default();
        for answer in ["true", "false"] {
            let body = vec![
                Kind::named("let"),
                Kind::Command(name.clone()),
                Kind::named(&format!("if{answer}")),
            ];
            let setter = format!("{stem}{answer}").into();
            self.scope
                .define(&setter, Meaning::text(body), Locality::Local);
        }
        self.scope
            .define(name, Meaning::Standard("iffalse".into()), Locality::Local);
    }

    /// Code in the syntax of `expl3` is not followed, so each command that it may define becomes uncertain.
    fn skip_expl_syntax(&mut self, place: &Place) -> Result<()> {
        let tokens = self.until_token(place, |last| last.calls("ExplSyntaxOff"))?;
        let doubt = not_followed(place);
        let mut defining = false;
        for name in tokens.iter().filter_map(Token::command) {
            if defining || self.scope.is_own(name) {
                self.scope.spoil(name, &doubt, Locality::Global);
            }
            defining = name.contains("ommand") || &**name == "cs";
        }
        let text = typed(&tokens);
        if ["equation", "align", "gather", "multline", "number", "tag"]
            .iter()
            .any(|word| text.contains(word))
        {
            self.doubt_numbers(doubt);
        }
        Ok(())
    }

    /// An environment is two macros, `\name` and `\endname`.
    fn define_environment(&mut self, definition: Defining, place: &Place) -> Result<()> {
        let long = !self.eat('*');
        let name = self.text_argument(place)?;
        let begin = match definition {
            Defining::Environment => Meaning::Macro(Arc::new(self.latex_macro(long, place)?)),
            _ => self.document_macro(place)?,
        };
        // The arguments of `\begin` are gone by the time of `\end`.
        let end = body(self.argument(place)?).into_iter();
        let end = end.map(|kind| match kind {
            Kind::Argument(_) => Kind::Unknown(not_followed(place)),
            kind => kind,
        });
        let end = Meaning::text(end.collect());
        self.redefine(&format!("end{name}").into(), end, Locality::Local, place);
        self.redefine(&name.into(), begin, Locality::Local, place);
        Ok(())
    }

    /// Adds code to a macro. If the macro is not known, the code is read here, as something that may run.
    fn append(&mut self, place: &Place) -> Result<()> {
        let name = self.command_argument(place)?;
        let more = self.argument(place)?;
        match self.scope.meaning(&name) {
            Meaning::Macro(old) if old.parameters.is_empty() => {
                self.input.spend(old.body.len(), place);
                let longer = Meaning::text([old.body.clone(), kinds(more)].concat());
                self.scope.define(&name, longer, Locality::Global);
                Ok(())
            }
            _ => self.read_perhaps(vec![braced(more, place)], &not_followed(place), place),
        }
    }

    pub fn define(&mut self, definition: Defining, place: &Place) -> Result<()> {
        match definition {
            Defining::Command(_) | Defining::RobustCommand => {
                let long = !self.eat('*');
                let name = self.command_argument(place)?;
                let mut defined = self.latex_macro(long, place)?;
                defined.protected |= definition == Defining::RobustCommand;
                let clash = match definition {
                    Defining::Command(clash) => clash,
                    _ => Clash::Replace,
                };
                self.define_command(&name, Meaning::Macro(Arc::new(defined)), clash, place);
            }
            Defining::DocumentCommand(clash) => {
                let name = self.command_argument(place)?;
                let meaning = self.document_macro(place)?;
                self.define_command(&name, meaning, clash, place);
            }
            Defining::Environment | Defining::DocumentEnvironment => {
                self.define_environment(definition, place)?
            }
            Defining::Switch => {
                let name = self.target(place)?;
                self.define_switch(&name);
            }
            Defining::Register => {
                let name = self.command_argument(place)?;
                self.new_register(&name);
            }
            Defining::Append => self.append(place)?,
            Defining::Spoil => {
                for token in self.argument(place)? {
                    let name = match token.kind {
                        Kind::Command(name) => name,
                        Kind::Char(c, _) => math_character(c),
                        _ => continue,
                    };
                    self.scope
                        .spoil(&name, &not_followed(place), Locality::Local);
                }
            }
            Defining::Mathcode => {
                let code = self.integer(place)?.map_err(|doubt| doubt.error())?;
                let c = u32::try_from(code)
                    .ok()
                    .and_then(char::from_u32)
                    .unwrap_or_default();
                self.scope
                    .spoil(&math_character(c), &not_followed(place), Locality::Local);
            }
            Defining::ExplSyntax => self.skip_expl_syntax(place)?,
        }
        Ok(())
    }
}
