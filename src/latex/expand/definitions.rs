//! The commands that give a name a meaning: `\newcommand`, `\newenvironment` and their kin.

use super::{
    arguments::NO_VALUE,
    catalogue::{KERNEL_COMMANDS, NUMBERING_INTERNALS, PACKAGE_COMMANDS},
    counters::register,
    expander::Expander,
    primitive::{Clash, Definition, Displaying, Primitive},
    scope::{Macro, Meaning, Parameter, Reach},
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
        body.push(
            match tokens.next_if(|next| token.has(Category::Parameter) && marked(next)) {
                Some(Token {
                    kind: Kind::Char(digit @ '1'..='9', _),
                    ..
                }) => Kind::Argument(digit as usize - '1' as usize),
                _ => token.kind,
            },
        );
    }
    body
}

pub(super) fn not_followed(place: &Place) -> Doubt {
    place
        .error(format!(
            "what `{}` defines here is not followed",
            excerpt(place.text())
        ))
        .into()
}

impl Expander {
    /// The command that is being defined. One whose name is not known could be any of the manuscript's.
    pub(super) fn target(&mut self, place: &Place) -> Result<Name> {
        match self.solid() {
            Some(Token {
                kind: Kind::Command(name),
                ..
            }) => Ok(name),
            Some(Token {
                kind: Kind::Unknown(_),
                ..
            }) => Ok("unknown name".into()),
            other => {
                self.input.push(other.into_iter().collect());
                Err(place.error(format!(
                    "`{}` needs the name of a command",
                    excerpt(place.text())
                )))
            }
        }
    }

    /// Gives `name` a macro's meaning. If that rebuilds a display or a label from TeX's own parts, the standard
    /// meaning is kept, since it reads the same formulas; but the numbers are no longer certain.
    pub(super) fn redefine(&mut self, name: &Name, meaning: Meaning, reach: Reach, place: &Place) {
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
            self.scope.define(name, meaning, reach);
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
            vec![Parameter::Plain; count.ok_or_else(|| not_followed(place).error())?];
        let default = self.optional(place)?;
        let protected = default.is_some();
        parameters
            .first_mut()
            .zip(default)
            .into_iter()
            .for_each(|(first, default)| *first = Parameter::Optional(kinds(default)));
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
                    Kind::Char('m', _) => Parameter::Plain,
                    Kind::Char('s', _) => Parameter::Star,
                    Kind::Char('o', _) => Parameter::Optional(vec![Kind::named(NO_VALUE)]),
                    Kind::Char('O', _) => Parameter::Optional(kinds(this.argument(place)?)),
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
        let foreign = self.loaded.unknown.as_ref().or(self
            .scope
            .settings
            .missing
            .as_ref()
            .map(|(doubt, _)| doubt));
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
        self.redefine(name, meaning, Reach::Local, place);
    }

    fn define_switch(&mut self, name: &Name) {
        let stem = name.get(2..).unwrap_or_default();
        for answer in ["true", "false"] {
            let body = vec![
                Kind::named("let"),
                Kind::Command(name.clone()),
                Kind::named(&format!("if{answer}")),
            ];
            self.scope.define(
                &format!("{stem}{answer}").into(),
                Meaning::text(body),
                Reach::Local,
            );
        }
        self.scope
            .define(name, Meaning::Standard("iffalse".into()), Reach::Local);
    }

    /// Code in the syntax of `expl3` is not followed, so each command that it may define becomes uncertain.
    fn skip_expl_syntax(&mut self, place: &Place) -> Result<()> {
        let tokens = self.until(place, |tokens| {
            tokens
                .last()
                .is_some_and(|last| last.calls("ExplSyntaxOff"))
        })?;
        let doubt = not_followed(place);
        let defines = |token: &Token| {
            token
                .command()
                .is_some_and(|name| name.contains("ommand") || &**name == "cs")
        };
        let mut defining = false;
        for token in tokens.iter().filter(|token| token.command().is_some()) {
            if let Some(name) = token
                .command()
                .filter(|name| defining || self.scope.is_own(name))
            {
                self.scope.spoil(name, &doubt, Reach::Global);
            }
            defining = defines(token);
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

    pub fn define(&mut self, definition: Definition, place: &Place) -> Result<()> {
        match definition {
            Definition::Command(_) | Definition::RobustCommand => {
                let long = !self.eat('*');
                let name = self.command_argument(place)?;
                let mut defined = self.latex_macro(long, place)?;
                defined.protected |= definition == Definition::RobustCommand;
                let clash = if let Definition::Command(clash) = definition {
                    clash
                } else {
                    Clash::Replace
                };
                self.define_command(&name, Meaning::Macro(Arc::new(defined)), clash, place);
            }
            Definition::DocumentCommand(clash) => {
                let name = self.command_argument(place)?;
                let meaning = self.document_macro(place)?;
                self.define_command(&name, meaning, clash, place);
            }
            Definition::Environment | Definition::DocumentEnvironment => {
                let long = !self.eat('*');
                let name = self.text_argument(place)?;
                let begin = match definition {
                    Definition::Environment => {
                        Meaning::Macro(Arc::new(self.latex_macro(long, place)?))
                    }
                    _ => self.document_macro(place)?,
                };
                // The arguments of `\begin` are gone by the time of `\end`.
                let known = |kind| {
                    if let Kind::Argument(_) = kind {
                        Kind::Unknown(not_followed(place))
                    } else {
                        kind
                    }
                };
                let end =
                    Meaning::text(body(self.argument(place)?).into_iter().map(known).collect());
                self.redefine(&format!("end{name}").into(), end, Reach::Local, place);
                self.redefine(&name.into(), begin, Reach::Local, place);
            }
            Definition::Switch => {
                let name = self.target(place)?;
                self.define_switch(&name);
            }
            Definition::Register => {
                let name = self.command_argument(place)?;
                self.scope
                    .define(&name, Meaning::Register(register(&name)), Reach::Global);
                self.scope
                    .define(&register(&name), Meaning::Value(0), Reach::Global);
            }
            Definition::Append => {
                let name = self.command_argument(place)?;
                let more = self.argument(place)?;
                match self.scope.meaning(&name) {
                    Meaning::Macro(old) if old.parameters.is_empty() => {
                        self.input.spend(old.body.len(), place);
                        self.scope.define(
                            &name,
                            Meaning::text([old.body.clone(), kinds(more)].concat()),
                            Reach::Global,
                        );
                    }
                    _ => {
                        self.read_perhaps(vec![braced(more, place)], &not_followed(place), place)?
                    }
                }
            }
            Definition::Spoil => {
                for token in self.argument(place)? {
                    match token.kind {
                        Kind::Command(name) => {
                            self.scope.spoil(&name, &not_followed(place), Reach::Local)
                        }
                        Kind::Char(c, _) => {
                            self.scope
                                .spoil(&math_character(c), &not_followed(place), Reach::Local)
                        }
                        _ => {}
                    }
                }
            }
            Definition::Mathcode => {
                let code = self.integer(place)?.map_err(|doubt| doubt.error())?;
                let c = u32::try_from(code)
                    .ok()
                    .and_then(char::from_u32)
                    .unwrap_or_default();
                self.scope
                    .spoil(&math_character(c), &not_followed(place), Reach::Local);
            }
            Definition::ExplSyntax => self.skip_expl_syntax(place)?,
        }
        Ok(())
    }
}
