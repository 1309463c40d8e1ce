//! The commands that are carried out in Rust. The others that are followed are macros in `prelude.tex`.

use super::{catalogue::PACKAGE_COMMANDS, scope::Reach};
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
    The,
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
pub(super) enum Assignment {
    Def { expand: bool, reach: Reach },
    Let,
    Futurelet,
    Advance,
    Scale { divide: bool },
    Category,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Definition {
    Command(Clash),
    RobustCommand,
    Environment,
    DocumentCommand(Clash),
    DocumentEnvironment,
    Switch,
    Register,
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
pub(in crate::latex) enum Layout {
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
    Begin { layout: Layout, numbered: bool },
    End,
    Empheq,
    BeginBlock(InnerEnvironment),
    EndBlock,
    LineBreak,
    Label,
    Tag,
    Eqno,
    Number(bool),
    Intertext,
    Inline { opens: bool },
    EnsureMath,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Primitive {
    Expandable(Expandable),
    Prefix,
    Assignment(Assignment),
    Definition(Definition),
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

fn expandable(name: &str) -> Option<Expandable> {
    Some(match name {
        "iftrue" => Expandable::Test(Test::Constant(true)),
        "iffalse" => Expandable::Test(Test::Constant(false)),
        "ifx" => Expandable::Test(Test::SameMeaning),
        "if" => Expandable::Test(Test::SameCharacter),
        "ifnum" => Expandable::Test(Test::Compare),
        "ifodd" => Expandable::Test(Test::Odd),
        "ifcase" => Expandable::Test(Test::Case),
        "ifdefined" => Expandable::Test(Test::Defined),
        "ifcsname" => Expandable::Test(Test::DefinedName),
        "ifmmode" => Expandable::Test(Test::Math),
        "ifcat" | "ifdim" | "ifeof" | "ifhbox" | "ifvbox" | "ifvoid" | "ifhmode" | "ifvmode"
        | "ifinner" => Expandable::Test(Test::Undecidable),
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
        "number" | "@arabic" => Expandable::Number(Numeral::Arabic),
        "romannumeral" | "@roman" => Expandable::Number(Numeral::Roman { upper: false }),
        "@Roman" => Expandable::Number(Numeral::Roman { upper: true }),
        "@alph" => Expandable::Number(Numeral::Letter { upper: false }),
        "@Alph" => Expandable::Number(Numeral::Letter { upper: true }),
        "the" => Expandable::The,
        "value" => Expandable::Value,
        "reco@unknown" => Expandable::Unknown,
        "@ifundefined" => Expandable::IfUndefined,
        "ifblank" => Expandable::IfBlank,
        "IfNoValueTF" => Expandable::IfNoValue,
        _ => return None,
    })
}

fn assignment(name: &str) -> Option<Assignment> {
    Some(match name {
        "def" => Assignment::Def {
            expand: false,
            reach: Reach::Local,
        },
        "gdef" => Assignment::Def {
            expand: false,
            reach: Reach::Global,
        },
        "edef" | "protected@edef" => Assignment::Def {
            expand: true,
            reach: Reach::Local,
        },
        "xdef" | "protected@xdef" => Assignment::Def {
            expand: true,
            reach: Reach::Global,
        },
        "let" => Assignment::Let,
        "futurelet" => Assignment::Futurelet,
        "advance" => Assignment::Advance,
        "multiply" => Assignment::Scale { divide: false },
        "divide" => Assignment::Scale { divide: true },
        "catcode" => Assignment::Category,
        _ => return None,
    })
}

fn definition(name: &str) -> Option<Definition> {
    Some(match name {
        "newcommand" | "newrobustcmd" => Definition::Command(Clash::Refuse),
        "renewcommand" | "renewrobustcmd" => Definition::Command(Clash::Replace),
        "providecommand" | "providerobustcmd" => Definition::Command(Clash::Keep),
        "DeclareRobustCommand" => Definition::RobustCommand,
        "newenvironment" | "renewenvironment" => Definition::Environment,
        "NewDocumentCommand" | "NewExpandableDocumentCommand" => {
            Definition::DocumentCommand(Clash::Refuse)
        }
        "RenewDocumentCommand" | "RenewExpandableDocumentCommand" | "DeclareDocumentCommand" => {
            Definition::DocumentCommand(Clash::Replace)
        }
        "ProvideDocumentCommand" => Definition::DocumentCommand(Clash::Keep),
        "NewDocumentEnvironment" | "RenewDocumentEnvironment" | "DeclareDocumentEnvironment" => {
            Definition::DocumentEnvironment
        }
        "newif" => Definition::Switch,
        "newcount" => Definition::Register,
        "g@addto@macro" => Definition::Append,
        "reco@spoil" => Definition::Spoil,
        "mathcode" => Definition::Mathcode,
        "ExplSyntaxOn" => Definition::ExplSyntax,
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

impl Layout {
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
            "equation" | "displaymath" | "dmath" => Layout::Equation,
            "multline" => Layout::Multline,
            "gather" => Layout::Gather,
            "align" | "flalign" => Layout::Align,
            "alignat" | "xalignat" => Layout::Alignat,
            "eqnarray" => Layout::Eqnarray,
            "IEEEeqnarray" => Layout::Ieee,
            "numcases" => Layout::Cases,
            _ => return None,
        })
    }
}

fn displaying(name: &str) -> Option<Displaying> {
    Some(match (name, name.strip_prefix("end")) {
        ("[", _) => Displaying::Begin {
            layout: Layout::Equation,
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
        (_, Some(ended)) if Layout::named(ended).is_some() => Displaying::End,
        (_, Some(ended)) if vocabulary::block(ended).is_some() => Displaying::EndBlock,
        _ => match Layout::named(name) {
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
                    .or_else(|| assignment(name).map(Self::Assignment))
                    .or_else(|| definition(name).map(Self::Definition))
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
