//! Displays: their rows, labels and numbers, and the blocks within them.

use super::{
    catalogue::WITH_AMSMATH,
    counters::EQUATION,
    expander::{Display, Expander, Label, Number, OpenDisplay, OpenRow, Row},
    expansion::Depth,
    primitive::{Displaying, Layout},
    scope::Opener,
};
use crate::{
    input::{Place, Result, error::excerpt},
    latex::{
        token::{Category, Doubt, Kind, Name, Token, braced, characters, listed, typed},
        vocabulary::{self, InnerEnvironment, Shape},
    },
};

/// Commands that may stand in a number, and print nothing.
const SILENT_IN_NUMBER: &str = "relax protect rm it bf sf textup textrm textit textbf textsc text mbox hbox mathrm normalfont upshape ensuremath , ! ( )";

/// Commands that a `\tag` may show.
const SIGNS_IN_NUMBER: &str =
    "ast star dagger ddagger dag ddag prime bullet circ diamond sharp flat natural";

/// A number as a claim names it: without brackets, dollars or spaces.
pub(in crate::latex) fn bare_number(text: &str) -> String {
    text.chars()
        .filter(|c| !"(){}$".contains(*c) && !c.is_whitespace())
        .collect()
}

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
    pub fn open_display(&mut self, layout: Layout, numbered: bool, place: &Place, after: &Place) {
        self.open(Opener::Display, None, place);
        self.scope.settings.math = true;
        let display = Display {
            edges: [place.clone(), place.clone()],
            layout,
            tokens: Vec::new(),
            rows: Vec::new(),
        };
        let row = OpenRow {
            after: after.clone(),
            start: 0,
            numbered,
            tag: None,
            eqno: None,
        };
        self.display = Some(OpenDisplay {
            display,
            numbered,
            row,
            trailer: Vec::new(),
        });
        if !matches!(layout, Layout::Claim | Layout::Equation) {
            self.open(Opener::Cell, None, place);
        }
    }

    /// The text of a number, or why it is not known.
    fn number_text(
        &mut self,
        tokens: Vec<Token>,
        place: &Place,
    ) -> std::result::Result<String, Doubt> {
        let mut tokens = self.expand_fully(tokens, Depth::All, place)?;
        tokens.retain(|token| {
            token
                .command()
                .is_none_or(|name| !listed(SILENT_IN_NUMBER, name))
        });
        for token in &tokens {
            match &token.kind {
                Kind::Unknown(doubt) | Kind::Perhaps(doubt) => return Err(doubt.clone()),
                Kind::Command(name) if !listed(SIGNS_IN_NUMBER, name) => {
                    return Err(place
                        .error(format!(
                            "a number uses `\\{}`, which is not followed",
                            excerpt(name)
                        ))
                        .into());
                }
                _ => {}
            }
        }
        Ok(bare_number(&typed(&tokens)))
    }

    /// A tag such as `\tag{if $x < 1$}` says something of the formula, so it is read as standing after it.
    fn print_worded_tag(&mut self, tag: &[Token], place: &Place) {
        let text = typed(tag);
        let related = ["=", "<", ">", "\\le", "\\ge", "\\in"]
            .iter()
            .any(|sign| text.contains(sign));
        if related
            || text
                .split_whitespace()
                .filter(|word| word.contains(char::is_alphabetic))
                .count()
                > 1
        {
            let words = self
                .expand_fully(tag.to_vec(), Depth::All, place)
                .unwrap_or_else(|error| vec![Kind::Unknown(error.into()).at(place)]);
            let words = if text.starts_with('(') {
                words
            } else {
                [characters("(", place), words, characters(")", place)].concat()
            };
            let Some(open) = &mut self.display else {
                return;
            };
            open.display.tokens.extend(
                ["quad", "text"]
                    .map(|name| Kind::named(name).at(place))
                    .into_iter()
                    .chain(braced(words, place)),
            );
            open.row.start = open.display.tokens.len() + 1;
        }
    }

    /// Gives the open row its number. `end` is the token that ends it.
    fn end_row(&mut self, end: &Place) {
        let Some(open) = &mut self.display else {
            return;
        };
        let tokens = &mut open.display.tokens;
        let eqno = open
            .row
            .eqno
            .map(|at| tokens.split_off(at.min(tokens.len())));
        let own = tokens
            .get(open.row.start..)
            .unwrap_or_default()
            .iter()
            .map(|token| &token.place);
        let place = open
            .row
            .after
            .until(end)
            .unwrap_or_else(|| Place::hull(own).unwrap_or_else(|| end.clone()));
        let next = OpenRow {
            after: end.clone(),
            start: tokens.len() + 1,
            numbered: open.numbered,
            tag: None,
            eqno: None,
        };
        let row = std::mem::replace(&mut open.row, next);
        let tag = row.tag.or(eqno);
        tag.iter().for_each(|tag| self.print_worded_tag(tag, end));
        let text = match tag {
            // A tag of its own leaves the counter alone, so one that cannot be read harms no other number.
            Some(tag) => Some(self.number_text(tag, end).ok()),
            None if row.numbered => {
                self.step(EQUATION, end);
                let text =
                    self.number_text(vec![Kind::named("theequation").at(&place.part(0..0))], end);
                Some(text.map_err(|doubt| self.doubt_numbers(doubt)).ok())
            }
            None => None,
        };
        if text.is_some() {
            self.doubt_numbers_if_unsure();
        }
        let number = match text {
            None => Number::None,
            Some(Some(text)) if self.found.doubt.is_none() => Number::Known(text),
            Some(_) => Number::Uncertain,
        };
        self.display.iter_mut().for_each(|open| {
            open.display.rows.push(Row {
                place: place.clone(),
                number: number.clone(),
            })
        });
    }

    /// Called as the display's group ends.
    pub fn finish_display(&mut self, end: &Place) {
        self.end_row(end);
        if let Some(OpenDisplay {
            mut display,
            trailer,
            ..
        }) = self.display.take()
        {
            display.tokens.extend(trailer);
            display.edges[1] = end.clone();
            self.found.displays.push(display);
        }
    }

    fn begin_display(&mut self, layout: Layout, numbered: bool, place: &Place) -> Result<()> {
        let mut after = place.clone();
        let mut argument = Vec::new();
        if matches!(layout, Layout::Alignat | Layout::Ieee | Layout::Cases) {
            if layout == Layout::Ieee && self.optional(place)?.is_some() {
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
            Layout::Cases => self.lead_cases(argument, place),
            Layout::Ieee if typed(&argument).contains(['s', 't', 'u']) => {
                self.emit(
                    Kind::Unknown(place.error("columns of text are not read").into()),
                    place,
                );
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
        let name: Name = if open.display.layout == Layout::Cases {
            "cases*"
        } else {
            "cases"
        }
        .into();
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
        let layout = Layout::named(stem)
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
            let (key, value) = option.split_at(
                option
                    .iter()
                    .position(|token| token.is('='))
                    .unwrap_or(option.len()),
            );
            let is_brace = |token: &Token| {
                token
                    .command()
                    .is_some_and(|name| name.starts_with("empheq") && name.ends_with("brace"))
            };
            let ink: Vec<Token> = value
                .iter()
                .skip(1)
                .filter(|token| !is_brace(token))
                .cloned()
                .collect();
            let blank = typed(&ink)
                .replace(['{', '}', ' '], "")
                .split('\\')
                .all(|part| part.is_empty() || listed(", ; : quad", part));
            match typed(key).trim() {
                "left" if !blank && value.iter().any(is_brace) => self.lead_cases(ink, place),
                "left" | "right" if !blank => {
                    self.emit(
                        Kind::Unknown(
                            place
                                .error("what this prints beside its rows is not read")
                                .into(),
                        ),
                        place,
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn open_block(&mut self, name: Name, place: &Place) {
        self.emit(Kind::Begin(name.clone()), place);
        self.open(Opener::InnerEnvironment(name), None, place);
        self.scope.settings.math = true;
        self.open(Opener::Cell, None, place);
    }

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
                self.emit(
                    Kind::Unknown(
                        place
                            .error("rows and columns outside a matrix are not read")
                            .into(),
                    ),
                    place,
                );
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
                self.emit(
                    Kind::Unknown(place.error("what these columns print is not read").into()),
                    place,
                );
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
        match self
            .scope
            .groups()
            .iter()
            .rev()
            .nth(1)
            .map(|holder| &holder.opener)
        {
            Some(Opener::InnerEnvironment(name)) => vocabulary::block(name)
                .is_some_and(|block| block.shape == Shape::Cases { text: true }),
            _ => self
                .display
                .as_ref()
                .is_some_and(|open| open.display.layout == Layout::Cases),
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
        let is_row = |of_display| of_display && layout != Layout::Multline;
        let in_cell = self.next_cell(place, |this, of_display| {
            if is_row(of_display) {
                this.end_row(place);
                this.display
                    .iter_mut()
                    .for_each(|open| open.row.after = end.clone());
            }
            this.emit(
                if is_row(of_display) {
                    Kind::RowEnd
                } else {
                    Kind::named("\\")
                },
                place,
            );
        });
        if !in_cell {
            self.doubt_numbers_if_unsure();
            self.emit(Kind::named("\\"), place);
        }
        Ok(())
    }

    fn label(&mut self, place: &Place) -> Result<()> {
        self.optional(place)?;
        let tokens = self.argument(place)?;
        let at =
            Place::hull(tokens.iter().map(|token| &token.place)).unwrap_or_else(|| place.clone());
        if let Ok(name) = self.text_of(tokens, place) {
            let row = self
                .display
                .as_ref()
                .map(|open| (self.found.displays.len(), open.display.rows.len()));
            self.found.labels.push(Label {
                name,
                place: at,
                row,
            });
        }
        Ok(())
    }

    /// `\nonumber` or its opposite. Without amsmath it does nothing in `equation`.
    fn set_numbered(&mut self, numbered: bool, place: &Place) {
        self.doubt_numbers_if_unsure();
        let loaded = &self.loaded;
        let amsmath = loaded.class_options.is_none()
            || WITH_AMSMATH
                .split(' ')
                .any(|name| loaded.names.contains(name));
        let Some(open) = &mut self.display else {
            return;
        };
        if amsmath || open.display.layout != Layout::Equation || !open.numbered {
            open.row.numbered = numbered;
        } else if self.loaded.unlisted {
            self.doubt_numbers(
                place.error("this works only if amsmath is loaded, which is not certain"),
            );
        }
    }

    pub fn displaying(&mut self, displaying: Displaying, name: &Name, place: &Place) -> Result<()> {
        let in_claim = self.display.as_ref().is_some_and(|open| open.is_claim());
        match displaying {
            Displaying::Begin { layout, numbered } => {
                self.begin_display(layout, numbered, place)?
            }
            Displaying::Empheq => self.empheq(place)?,
            Displaying::End | Displaying::EndBlock => {
                let is_formula = |opener: &&Opener| {
                    matches!(opener, Opener::Display | Opener::InnerEnvironment(_))
                };
                let innermost = self
                    .scope
                    .groups()
                    .iter()
                    .rev()
                    .map(|group| &group.opener)
                    .find(is_formula);
                match (innermost.cloned(), displaying) {
                    (None, Displaying::EndBlock) => {}
                    (Some(Opener::InnerEnvironment(block)), Displaying::End)
                        if Layout::is_block(&block) =>
                    {
                        self.close(&Opener::InnerEnvironment(block), place);
                    }
                    (Some(block @ Opener::InnerEnvironment(_)), Displaying::EndBlock) => {
                        self.close(&block, place)
                    }
                    (_, Displaying::End) => self.close(&Opener::Display, place),
                    _ => return Err(place.error("this `\\end` matches no `\\begin`")),
                }
            }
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
            Displaying::Intertext if self.display.is_some() => {
                // Prose between rows is no more a part of them than prose round the display.
                let (prose, after) = self.placed_argument(place)?;
                if typed(&prose).contains(EQUATION)
                    && prose
                        .iter()
                        .any(|token| token.command().is_some_and(|name| name.contains("counter")))
                {
                    self.doubt_numbers(
                        place.error("the text between these rows changes the counter"),
                    );
                }
                self.display
                    .iter_mut()
                    .for_each(|open| open.row.after = after.clone());
            }
            Displaying::Intertext => {}
            Displaying::Inline { .. }
                if in_claim && self.scope.settings.math && !self.in_dollars() => {}
            Displaying::Inline { opens: true } => self.open_dollar(place),
            Displaying::Inline { opens: false } => self.close(&Opener::Dollar, place),
            Displaying::EnsureMath => {
                let formula = self.argument(place)?;
                let edge = |name| (!self.scope.settings.math).then(|| Kind::named(name).at(place));
                self.input.push(
                    edge("math")
                        .into_iter()
                        .chain(formula)
                        .chain(edge("endmath"))
                        .collect(),
                );
            }
        }
        Ok(())
    }
}
