//! Opening and closing displays, their rows and cells, and the blocks within them.

use super::{
    counters::EQUATION,
    expander::{Display, Expander, OpenDisplay, OpenRow},
    primitive::{DisplayKind, Displaying},
    scope::Opener,
};
use crate::{
    input::{Place, Result, error::excerpt},
    latex::{
        token::{Category, Kind, Name, Token, braced, listed, typed},
        vocabulary::{self, BlockShape, InnerEnvironment},
    },
};

/// Whether what stands in brackets after `\\` is a length, and so no part of the formula.
fn is_length(tokens: &[Token]) -> bool {
    let text = typed(tokens);
    let unit = text
        .trim()
        .trim_start_matches(|c: char| c.is_ascii_digit() || "+-., ".contains(c));
    let register = unit
        .strip_prefix('\\')
        .is_some_and(|name| name.ends_with("skip") || name.ends_with("amount") || name == "jot");
    register
        || unit.len() < text.trim().len()
            && vocabulary::unit(unit.split(' ').next().unwrap_or_default()).is_some()
}

impl Expander {
    pub fn open_display(
        &mut self,
        layout: DisplayKind,
        numbered: bool,
        place: &Place,
        after: &Place,
    ) {
        self.open(Opener::Display, None, place);
        self.scope.settings.math = true;
        let display = Display {
            edges: [place.clone(), place.clone()],
            layout,
            tokens: Vec::new(),
            rows: Vec::new(),
        };
        self.display = Some(OpenDisplay {
            display,
            numbered,
            row: OpenRow::new(after, 0, numbered),
            trailer: Vec::new(),
        });
        if !matches!(layout, DisplayKind::Claim | DisplayKind::Equation) {
            self.open(Opener::Cell, None, place);
        }
    }

    /// Called as the display's group ends.
    pub fn finish_display(&mut self, end: &Place) {
        self.end_row(end);
        if let Some(mut open) = self.display.take() {
            open.display.tokens.extend(open.trailer);
            open.display.edges[1] = end.clone();
            self.found.displays.push(open.display);
        }
    }

    /// Starts a display, after the arguments that its environment takes. Within a formula it is only a block.
    fn begin_display(&mut self, layout: DisplayKind, numbered: bool, place: &Place) -> Result<()> {
        let mut after = place.clone();
        let mut argument = Vec::new();
        if matches!(
            layout,
            DisplayKind::Alignat | DisplayKind::Ieee | DisplayKind::Cases
        ) {
            if layout == DisplayKind::Ieee && self.optional(place)?.is_some() {
                self.doubt_numbers(
                    place.error("the declarations of this display are not followed"),
                );
            }
            (argument, after) = self.placed_argument(place)?;
        }
        if let Some(open) = &self.display {
            if !open.is_claim() {
                self.doubt_numbers(place.error("this display stands inside another"));
            }
            self.open_block(layout.as_block().into(), place);
            return Ok(());
        }
        self.open_display(layout, numbered, place, &after);
        match layout {
            DisplayKind::Cases => self.lead_cases(argument, place),
            DisplayKind::Ieee if typed(&argument).contains(['s', 't', 'u']) => {
                self.emit_unknown("columns of text are not read", place);
            }
            _ if place.text().contains("dmath") && self.optional(place)?.is_some() => {
                self.doubt_numbers(place.error("the options of this display are not followed"));
            }
            _ => {}
        }
        Ok(())
    }

    /// Makes the display's rows the cases of `lead`.
    fn lead_cases(&mut self, lead: Vec<Token>, place: &Place) {
        let Some(open) = &mut self.display else {
            return;
        };
        let name = Name::from(match open.display.layout {
            DisplayKind::Cases => "cases*",
            _ => "cases",
        });
        open.trailer.push(Kind::End(name.clone()).at(place));
        self.input
            .push([braced(lead, place), vec![Kind::Begin(name).at(place)]].concat());
    }

    /// `\begin{empheq}[left=..., box=...]{align}`. A box only decorates, and so does a lone brace.
    fn empheq(&mut self, place: &Place) -> Result<()> {
        let options = self.optional(place)?.unwrap_or_default();
        let (name, after) = self.placed_argument(place)?;
        let name = self.text_of(name, place)?;
        let stem = name.split('=').next().unwrap_or_default().trim();
        let layout = DisplayKind::named(stem)
            .ok_or_else(|| place.error(format!("unknown environment `{}`", excerpt(stem))))?;
        if self.display.is_some() {
            self.open_block(layout.as_block().into(), place);
        } else {
            self.open_display(layout, !stem.ends_with('*'), place, &after);
        }
        let mut depth = 0;
        for option in options.split(|token| {
            depth += token.nesting();
            depth == 0 && token.is(',')
        }) {
            self.empheq_option(option, place);
        }
        Ok(())
    }

    /// `left=` with a brace gives the left side of cases. Anything else that is printed beside the rows is not read.
    fn empheq_option(&mut self, option: &[Token], place: &Place) {
        let equals = option.iter().position(|token| token.is('='));
        let (key, value) = option.split_at(equals.unwrap_or(option.len()));
        let is_brace = |token: &Token| {
            let name = token.command();
            name.is_some_and(|name| name.starts_with("empheq") && name.ends_with("brace"))
        };
        let ink = value.iter().skip(1).filter(|token| !is_brace(token));
        let ink: Vec<Token> = ink.cloned().collect();
        let blank = typed(&ink)
            .replace(['{', '}', ' '], "")
            .split('\\')
            .all(|part| part.is_empty() || listed(", ; : quad", part));
        match typed(key).trim() {
            "left" if !blank && value.iter().any(is_brace) => self.lead_cases(ink, place),
            "left" | "right" if !blank => {
                self.emit_unknown("what this prints beside its rows is not read", place);
            }
            _ => {}
        }
    }

    fn open_block(&mut self, name: Name, place: &Place) {
        self.emit(Kind::Begin(name.clone()), place);
        self.open(Opener::InnerEnvironment(name), None, place);
        self.scope.settings.math = true;
        self.open(Opener::Cell, None, place);
    }

    /// Starts an environment within a formula, such as `cases`, after its options and its columns.
    fn begin_block(&mut self, name: &Name, block: InnerEnvironment, place: &Place) -> Result<()> {
        let mut labels = Vec::new();
        // Brackets hold the block's position, or keys, or else the start of the formula.
        for _ in 0..2 {
            let Some(inside) = self.optional(place)? else {
                break;
            };
            let text = typed(&inside);
            if name.contains("Nice") {
                let keys = text.split(',').map(str::trim);
                labels.extend(
                    keys.filter(|key| listed("first-row first-col", key))
                        .map(|key| format!("reco@{key}")),
                );
            }
            if name.contains("Nice") && text.contains("last-") {
                self.emit_unknown("rows and columns outside a matrix are not read", place);
            } else if !name.contains("Nice")
                && !(block.has_position && (listed("t b c l r", text.trim()) || is_length(&inside)))
            {
                let bracket = |c| vec![Kind::Char(c, Category::Other).at(place)];
                self.input
                    .push([bracket('['), inside, bracket(']')].concat());
                break;
            }
        }
        if block.has_columns {
            let columns = typed(&self.argument(place)?)
                .replace("@{}", "")
                .replace(">{\\displaystyle}", "");
            if columns.contains(['@', '>', '<', '!', 's', 't', 'u']) && !columns.contains("quad") {
                self.emit_unknown("what these columns print is not read", place);
            }
        }
        self.open_block(name.clone(), place);
        labels
            .iter()
            .for_each(|key| self.emit(Kind::named(key), place));
        Ok(())
    }

    /// Whether the open cell belongs to cases whose conditions are text.
    pub fn in_text_cases(&self) -> bool {
        let holder = self.scope.groups().iter().rev().nth(1);
        match holder.map(|holder| &holder.opener) {
            Some(Opener::InnerEnvironment(name)) => vocabulary::block(name)
                .is_some_and(|block| block.shape == BlockShape::Cases { text: true }),
            _ => self
                .display
                .as_ref()
                .is_some_and(|open| open.display.layout == DisplayKind::Cases),
        }
    }

    /// Starts the next cell, if the innermost group is one. `between` is told whether the cells are the display's own.
    pub fn next_cell(&mut self, place: &Place, between: impl FnOnce(&mut Self, bool)) -> bool {
        let [.., holder, cell] = self.scope.groups() else {
            return false;
        };
        let of_display = holder.opener == Opener::Display;
        let is_cell = cell.opener == Opener::Cell;
        if is_cell {
            self.scope.close();
            between(self, of_display);
            self.open(Opener::Cell, None, place);
        }
        is_cell
    }

    /// Makes the open row's source start after `place`.
    fn start_row_after(&mut self, place: Place) {
        if let Some(open) = &mut self.display {
            open.row.after = place;
        }
    }

    /// `\\`, with its star and its length.
    fn line_break(&mut self, place: &Place) -> Result<()> {
        let Some(layout) = self.display.as_ref().map(|open| open.display.layout) else {
            return Ok(());
        };
        let mut end = self
            .take_if(|token| token.is('*'))
            .map_or_else(|| place.clone(), |star| star.place);
        if self.eat('[') {
            let bracket = Kind::Char('[', Category::Other).at(place);
            match self.until(place, |tokens| {
                tokens.len() > 40 || tokens.last().is_some_and(|last| last.is(']'))
            }) {
                Ok(tokens) if is_length(&tokens[..tokens.len() - 1]) => {
                    end = tokens[tokens.len() - 1].place.clone()
                }
                other => self
                    .input
                    .push([vec![bracket], other.unwrap_or_default()].concat()),
            }
        }
        let in_cell = self.next_cell(place, |this, of_display| {
            if of_display && layout != DisplayKind::Multline {
                this.end_row(place);
                this.start_row_after(end);
                this.emit(Kind::RowEnd, place);
            } else {
                this.emit(Kind::named("\\"), place);
            }
        });
        if !in_cell {
            self.doubt_numbers_if_unsure();
            self.emit(Kind::named("\\"), place);
        }
        Ok(())
    }

    /// Ends the display or the block that is innermost. A display within a formula was opened as a block.
    fn end_formula(&mut self, is_display: bool, place: &Place) -> Result<()> {
        let mut openers = self.scope.groups().iter().map(|group| &group.opener);
        let innermost =
            openers.rfind(|opener| matches!(opener, Opener::Display | Opener::InnerEnvironment(_)));
        match innermost.cloned() {
            Some(Opener::InnerEnvironment(name)) if !is_display || DisplayKind::is_block(&name) => {
                self.close(&Opener::InnerEnvironment(name), place)
            }
            _ if is_display => self.close(&Opener::Display, place),
            Some(_) => return Err(place.error("this `\\end` matches no `\\begin`")),
            None => {}
        }
        Ok(())
    }

    /// Skips prose between rows, which is no more a part of them than prose round the display.
    fn intertext(&mut self, place: &Place) -> Result<()> {
        let (prose, after) = self.placed_argument(place)?;
        let mut names = prose.iter().filter_map(Token::command);
        if typed(&prose).contains(EQUATION) && names.any(|name| name.contains("counter")) {
            self.doubt_numbers(place.error("the text between these rows changes the counter"));
        }
        self.start_row_after(after);
        Ok(())
    }

    pub fn displaying(&mut self, displaying: Displaying, name: &Name, place: &Place) -> Result<()> {
        match displaying {
            Displaying::Begin { layout, numbered } => {
                self.begin_display(layout, numbered, place)?
            }
            Displaying::Empheq => self.empheq(place)?,
            Displaying::End => self.end_formula(true, place)?,
            Displaying::EndBlock => self.end_formula(false, place)?,
            Displaying::BeginBlock(block) if self.display.is_some() => {
                self.begin_block(name, block, place)?
            }
            Displaying::BeginBlock(_) => {}
            Displaying::LineBreak => self.line_break(place)?,
            Displaying::Label => self.label(place)?,
            Displaying::Tag => {
                self.eat('*');
                let tag = self.argument(place)?;
                self.doubt_numbers_if_unsure();
                self.display
                    .iter_mut()
                    .for_each(|open| open.row.tag = Some(tag.clone()));
            }
            Displaying::Eqno => self
                .display
                .iter_mut()
                .for_each(|open| open.row.eqno = Some(open.display.tokens.len())),
            Displaying::Number(numbered) => self.set_numbered(numbered, place),
            Displaying::Intertext if self.display.is_some() => self.intertext(place)?,
            Displaying::Intertext => {}
            Displaying::Inline { .. }
                if self.in_claim() && self.scope.settings.math && !self.in_dollars() => {}
            Displaying::Inline { opens: true } => self.open_dollar(place),
            Displaying::Inline { opens: false } => self.close(&Opener::Dollar, place),
            Displaying::EnsureMath => {
                let mut formula = self.argument(place)?;
                if !self.scope.settings.math {
                    formula.insert(0, Kind::named("math").at(place));
                    formula.push(Kind::named("endmath").at(place));
                }
                self.input.push(formula);
            }
        }
        Ok(())
    }
}
