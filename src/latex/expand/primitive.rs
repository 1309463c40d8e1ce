//! The commands that are carried out in Rust. The others that are followed are macros in `prelude.tex`.

use super::catalogue::PACKAGE_COMMANDS;
use crate::latex::{
    token::listed,
    vocabulary::{self, InnerEnvironment},
};

/// A command that turns into other tokens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Expandable {
    Test(Test),
    Else,
    Or,
    Fi,
    Unless,
    Expandafter,
    Csname,
    Noexpand,
    Unexpanded,
    String,
    Detokenize,
    Number(Numeral),
    Value,
    /// Text that is not known; its argument says why.
    Unknown,
    IfUndefined,
    IfBlank,
    IfNoValue,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Test {
    Constant(bool),
    SameMeaning,
    SameCharacter,
    Compare,
    Odd,
    Case,
    Defined,
    DefinedName,
    Math,
    /// One that depends on typesetting, or on a package.
    Undecidable,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numeral {
    Arabic,
    Roman { upper: bool },
    Letter { upper: bool },
}

/// What a definition does if the name is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Clash {
    Refuse,
    Replace,
    Keep,
}

/// A command that gives a name a meaning or a value, and that `\global` may precede.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Assigning {
    Def { expand: bool, global: bool },
    Let,
    Futurelet,
    Advance,
    Multiply,
    Divide,
    Category,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Defining {
    Command(Clash),
    RobustCommand,
    Environment,
    DocumentCommand(Clash),
    DocumentEnvironment,
    /// `\newif`.
    Switch,
    Register,
    /// `\g@addto@macro`.
    Append,
    /// Makes a command or a character uncertain.
    Spoil,
    Mathcode,
    ExplSyntax,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Counting {
    New,
    Set,
    Add,
    Step,
    /// Puts a counter within another, so that stepping that one resets it; or with `false` takes it out.
    Reset(bool),
    /// Makes the numbers from here on uncertain; its argument says why.
    Doubt,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Loading {
    Class,
    Package,
    Input,
    /// A folder and a file in it, as the `import` package takes them. `nested` starts from the folder of the last import.
    Import {
        nested: bool,
    },
    Subfile,
    EndInput,
    EndPackage,
    DeclareOption,
    ExecuteOptions,
    ProcessOptions,
    EndDocument,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verbatim {
    /// `\verb|text|`
    Fenced,
    /// `\url{text}`
    Braced,
    Environment,
}

/// How a display is cut into rows and columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::latex) enum DisplayKind {
    /// A claim's own formula, which only the end of the input ends.
    Claim,
    /// One line with one number; `\\` does nothing in it.
    Equation,
    Multline,
    Gather,
    Align,
    Alignat,
    Eqnarray,
    Ieee,
    Cases,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Displaying {
    Begin {
        layout: DisplayKind,
        numbered: bool,
    },
    End,
    Empheq,
    BeginBlock(InnerEnvironment),
    EndBlock,
    LineBreak,
    Label,
    Tag,
    Eqno,
    /// `\nonumber`, or with `true` its opposite.
    Number(bool),
    Intertext,
    Inline {
        opens: bool,
    },
    EnsureMath,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Primitive {
    Expandable(Expandable),
    Prefix,
    Assigning(Assigning),
    Defining(Defining),
    Counting(Counting),
    Loading(Loading),
    Verbatim(Verbatim),
    Displaying(Displaying),
    Begin,
    End,
    Begingroup,
    Endgroup,
    IfNextChar,
    IfThenElse,
}

fn test(name: &str) -> Option<Test> {
    Some(match name {
        "iftrue" => Test::Constant(true),
        "iffalse" => Test::Constant(false),
        "ifx" => Test::SameMeaning,
        "if" => Test::SameCharacter,
        "ifnum" => Test::Compare,
        "ifodd" => Test::Odd,
        "ifcase" => Test::Case,
        "ifdefined" => Test::Defined,
        "ifcsname" => Test::DefinedName,
        "ifmmode" => Test::Math,
        "ifcat" | "ifdim" | "ifeof" | "ifhbox" | "ifvbox" | "ifvoid" | "ifhmode" | "ifvmode"
        | "ifinner" => Test::Undecidable,
        _ => return None,
    })
}

fn expandable(name: &str) -> Option<Expandable> {
    Some(match name {
        "else" => Expandable::Else,
        "or" => Expandable::Or,
        "fi" => Expandable::Fi,
        "unless" => Expandable::Unless,
        "expandafter" => Expandable::Expandafter,
        "csname" => Expandable::Csname,
        "noexpand" => Expandable::Noexpand,
        "unexpanded" => Expandable::Unexpanded,
        "string" => Expandable::String,
        "detokenize" => Expandable::Detokenize,
        "number" | "the" | "@arabic" => Expandable::Number(Numeral::Arabic),
        "romannumeral" | "@roman" => Expandable::Number(Numeral::Roman { upper: false }),
        "@Roman" => Expandable::Number(Numeral::Roman { upper: true }),
        "@alph" => Expandable::Number(Numeral::Letter { upper: false }),
        "@Alph" => Expandable::Number(Numeral::Letter { upper: true }),
        "value" => Expandable::Value,
        "reco@unknown" => Expandable::Unknown,
        "@ifundefined" => Expandable::IfUndefined,
        "ifblank" => Expandable::IfBlank,
        "IfNoValueTF" => Expandable::IfNoValue,
        _ => Expandable::Test(test(name)?),
    })
}

fn assignment(name: &str) -> Option<Assigning> {
    Some(match name {
        "def" | "gdef" | "edef" | "protected@edef" | "xdef" | "protected@xdef" => Assigning::Def {
            expand: !matches!(name, "def" | "gdef"),
            global: matches!(name, "gdef" | "xdef" | "protected@xdef"),
        },
        "let" => Assigning::Let,
        "futurelet" => Assigning::Futurelet,
        "advance" => Assigning::Advance,
        "multiply" => Assigning::Multiply,
        "divide" => Assigning::Divide,
        "catcode" => Assigning::Category,
        _ => return None,
    })
}

fn definition(name: &str) -> Option<Defining> {
    Some(match name {
        "newcommand" | "newrobustcmd" => Defining::Command(Clash::Refuse),
        "renewcommand" | "renewrobustcmd" => Defining::Command(Clash::Replace),
        "providecommand" | "providerobustcmd" => Defining::Command(Clash::Keep),
        "DeclareRobustCommand" => Defining::RobustCommand,
        "newenvironment" | "renewenvironment" => Defining::Environment,
        "NewDocumentCommand" | "NewExpandableDocumentCommand" => {
            Defining::DocumentCommand(Clash::Refuse)
        }
        "RenewDocumentCommand" | "RenewExpandableDocumentCommand" | "DeclareDocumentCommand" => {
            Defining::DocumentCommand(Clash::Replace)
        }
        "ProvideDocumentCommand" => Defining::DocumentCommand(Clash::Keep),
        "NewDocumentEnvironment" | "RenewDocumentEnvironment" | "DeclareDocumentEnvironment" => {
            Defining::DocumentEnvironment
        }
        "newif" => Defining::Switch,
        "newcount" => Defining::Register,
        "g@addto@macro" => Defining::Append,
        "reco@spoil" => Defining::Spoil,
        "mathcode" => Defining::Mathcode,
        "ExplSyntaxOn" => Defining::ExplSyntax,
        _ => return None,
    })
}

fn counting(name: &str) -> Option<Counting> {
    Some(match name {
        "@definecounter" => Counting::New,
        "setcounter" => Counting::Set,
        "addtocounter" => Counting::Add,
        "stepcounter" | "refstepcounter" => Counting::Step,
        "@addtoreset" => Counting::Reset(true),
        "@removefromreset" => Counting::Reset(false),
        "reco@doubt" => Counting::Doubt,
        _ => return None,
    })
}

fn loading(name: &str) -> Option<Loading> {
    Some(match name {
        "documentclass" | "LoadClass" | "LoadClassWithOptions" => Loading::Class,
        "usepackage" | "RequirePackage" | "RequirePackageWithOptions" => Loading::Package,
        "input" | "include" => Loading::Input,
        "reco@import" => Loading::Import { nested: false },
        "reco@subimport" => Loading::Import { nested: true },
        "subfile" | "subfileinclude" => Loading::Subfile,
        "endinput" => Loading::EndInput,
        "reco@endpackage" => Loading::EndPackage,
        "DeclareOption" => Loading::DeclareOption,
        "ExecuteOptions" => Loading::ExecuteOptions,
        "ProcessOptions" => Loading::ProcessOptions,
        _ => return None,
    })
}

impl DisplayKind {
    /// The block that is laid out in the same way, for a display within a formula.
    pub fn as_block(self) -> &'static str {
        match self {
            Self::Claim | Self::Equation | Self::Multline => "multlined*",
            Self::Gather => "gathered*",
            Self::Align | Self::Alignat | Self::Cases => "aligned*",
            Self::Eqnarray | Self::Ieee => "IEEEeqnarraybox*",
        }
    }

    /// Whether `as_block` gave this name.
    pub(super) fn is_block(name: &str) -> bool {
        [Self::Equation, Self::Gather, Self::Align, Self::Eqnarray]
            .iter()
            .any(|layout| layout.as_block() == name)
    }

    pub(super) fn named(environment: &str) -> Option<Self> {
        Some(match environment.strip_suffix('*').unwrap_or(environment) {
            "equation" | "displaymath" | "dmath" => DisplayKind::Equation,
            "multline" => DisplayKind::Multline,
            "gather" => DisplayKind::Gather,
            "align" | "flalign" => DisplayKind::Align,
            "alignat" | "xalignat" => DisplayKind::Alignat,
            "eqnarray" => DisplayKind::Eqnarray,
            "IEEEeqnarray" => DisplayKind::Ieee,
            "numcases" => DisplayKind::Cases,
            _ => return None,
        })
    }
}

fn displaying(name: &str) -> Option<Displaying> {
    Some(match (name, name.strip_prefix("end")) {
        ("[", _) => Displaying::Begin {
            layout: DisplayKind::Equation,
            numbered: false,
        },
        ("]" | "endempheq", _) => Displaying::End,
        ("empheq", _) => Displaying::Empheq,
        ("\\" | "cr" | "tabularnewline", _) => Displaying::LineBreak,
        ("label", _) => Displaying::Label,
        ("tag", _) => Displaying::Tag,
        ("eqno" | "leqno", _) => Displaying::Eqno,
        ("nonumber" | "notag", _) => Displaying::Number(false),
        ("reco@yesnumber", _) => Displaying::Number(true),
        ("intertext" | "shortintertext" | "noalign", _) => Displaying::Intertext,
        ("(" | "math", _) => Displaying::Inline { opens: true },
        (")" | "endmath", _) => Displaying::Inline { opens: false },
        ("ensuremath", _) => Displaying::EnsureMath,
        (_, Some(ended)) if DisplayKind::named(ended).is_some() => Displaying::End,
        (_, Some(ended)) if vocabulary::block(ended).is_some() => Displaying::EndBlock,
        _ => match DisplayKind::named(name) {
            Some(layout) => Displaying::Begin {
                layout,
                numbered: !name.ends_with('*') && name != "displaymath",
            },
            None => Displaying::BeginBlock(vocabulary::block(name)?),
        },
    })
}

impl Primitive {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "global" | "long" | "outer" | "protected" => Self::Prefix,
            "begin" => Self::Begin,
            "end" => Self::End,
            "begingroup" => Self::Begingroup,
            "endgroup" => Self::Endgroup,
            "@ifnextchar" | "kernel@ifnextchar" => Self::IfNextChar,
            "ifthenelse" => Self::IfThenElse,
            "verb" | "Verb" | "lstinline" | "path" => Self::Verbatim(Verbatim::Fenced),
            "url" | "nolinkurl" | "href" | "doi" => Self::Verbatim(Verbatim::Braced),
            "reco@verbatim" => Self::Verbatim(Verbatim::Environment),
            _ => {
                return expandable(name)
                    .map(Self::Expandable)
                    .or_else(|| assignment(name).map(Self::Assigning))
                    .or_else(|| definition(name).map(Self::Defining))
                    .or_else(|| counting(name).map(Self::Counting))
                    .or_else(|| loading(name).map(Self::Loading))
                    .or_else(|| displaying(name).map(Self::Displaying));
            }
        })
    }

    /// Whether it can change which equation gets which number.
    pub fn affects_numbers(self) -> bool {
        !matches!(
            self,
            Self::Verbatim(_) | Self::Displaying(Displaying::Label | Displaying::BeginBlock(_))
        )
    }
}

/// Whether an unknown command with this name takes its branches as arguments, and so has no `\fi`.
pub(super) fn is_test_with_arguments(name: &str) -> bool {
    PACKAGE_COMMANDS.has(name) || listed("iff iflanguage", name)
}
