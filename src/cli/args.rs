//! The options that several commands share, apart from those that change a circuit.

use super::{
    circuit::{EditArgs, places},
    command_line::{CommandLine, suggest},
    numbers::bytes,
    print,
};
use crate::{
    commands::{Detail, Format, Presentation, Width},
    derive::Precision,
    engine::{Model, Options},
    input::Result,
    progress::Progress,
    report::Report,
    stream::Run,
};
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::{
    io::IsTerminal,
    time::{Duration, Instant},
};

#[derive(Args)]
pub(super) struct EngineArgs {
    /// How correlated operands are treated
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,

    /// Refuse work that needs more, such as 512M or 8GiB
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = bytes)]
    max_memory: u64,
}

#[derive(Args)]
pub(super) struct SeedArgs {
    /// The same seed gives the same result
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
}

#[derive(Args)]
pub(super) struct FormatArgs {
    /// The format
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub format: Format,
}

/// What a derivation solves for, and how much of it is shown.
#[derive(Args)]
pub(super) struct DerivationArgs {
    /// Solve for this SCC, input or other symbol [default: the first SCC]
    #[arg(long, value_name = "SYMBOL")]
    solve_for: Option<String>,

    #[command(flatten)]
    general: GeneralArgs,

    /// List every branch, multiplied out
    #[arg(long)]
    branches: bool,

    /// Give the closed form alone, without the branches
    #[arg(long, conflicts_with_all = ["branches", "steps"])]
    compact: bool,

    /// Show the work: vector, matrix, product, output, MSE and derivative
    #[arg(long)]
    steps: bool,

    /// Keep only the branches that this leaves, as in 'SCC_i <= 0'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    assume: Vec<String>,

    /// Leave out the powers of the flip rate above N, for a series
    #[arg(long, value_name = "N", conflicts_with_all = ["steps", "compact"])]
    order: Option<u16>,
}

#[derive(Args)]
pub(super) struct GeneralArgs {
    /// Keep this parameter a symbol, and prove formulas for every size
    #[arg(long, value_name = "NAME")]
    general: Option<String>,
}

/// The forms of a report on a manuscript that an editor or `patch` reads.
#[derive(Args)]
pub(super) struct EditorArgs {
    /// Print each result as FILE:LINE: MESSAGE, for editors and CI
    #[arg(long, conflicts_with_all = ["format", "name", "width", "label"])]
    pub lines: bool,

    /// Print the proved repairs, for `patch -p1` in the given file's folder
    #[arg(long, conflicts_with_all = ["format", "lines", "name", "width", "label"])]
    pub diff: bool,
}

/// The format and the notation of a report.
#[derive(Args)]
pub(super) struct ReportArgs {
    #[command(flatten)]
    pub format: FormatArgs,
    #[command(flatten)]
    style: StyleArgs,
}

#[derive(Args)]
pub(super) struct StyleArgs {
    /// Print a symbol in your own notation, as in p_e='\epsilon'
    #[arg(long, value_name = "SYMBOL=LATEX")]
    name: Vec<String>,

    /// The width that typeset formulas are broken to [default: page]
    #[arg(long, value_enum, ignore_case = true)]
    pub width: Option<Width>,

    /// What the labels of LaTeX equations start with, after `eq:`
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
}

impl FormatArgs {
    /// Text gets colours if stdout takes them.
    pub fn get(&self) -> Format {
        let is_styled =
            anstream::AutoStream::choice(&std::io::stdout()) != anstream::ColorChoice::Never;
        if self.format == Format::Text && is_styled {
            Format::Terminal
        } else {
            self.format
        }
    }
}

impl StyleArgs {
    pub fn presentation(&self) -> Presentation {
        Presentation {
            width: self.width,
            names: places("--name", &self.name),
            label: self.label.clone(),
            ..Presentation::default()
        }
    }
}

impl ReportArgs {
    pub fn print(&self, report: &dyn Report) -> Result<()> {
        print(
            self.style
                .presentation()
                .render(report, self.format.get())?,
        )
    }

    /// Prints a report, and ends it with the command to run next.
    pub fn print_with_next(&self, report: &dyn Report, next: Option<CommandLine>) -> Result<()> {
        self.print(report)?;
        suggest(self.format.get(), next)
    }
}

impl GeneralArgs {
    pub fn get(&self, edits: &EditArgs) -> Result<Option<String>> {
        match self
            .general
            .as_deref()
            .and_then(|name| edits.place_of_set(name))
        {
            Some(name) => Err(name.error(format!(
                "`{}` is to stay a symbol, so it cannot have a value",
                name.text()
            ))),
            None => Ok(self.general.clone()),
        }
    }
}

impl DerivationArgs {
    /// What a derivation shows, in the notation of `style`.
    pub fn presentation(&self, style: &StyleArgs, edits: &EditArgs) -> Result<Presentation> {
        let detail = match self.order {
            Some(order) => Detail::Order(order),
            None if self.steps => Detail::Steps,
            None if self.branches => Detail::Branches,
            None if self.compact => Detail::Compact,
            None => Detail::Usual,
        };
        Ok(Presentation {
            solve_for: self.solve_for.clone(),
            general: self.general.get(edits)?,
            detail,
            assume: places("--assume", &self.assume),
            ..style.presentation()
        })
    }
}

#[derive(Args)]
pub(super) struct PrecisionArgs {
    /// Compute in floating point; every symbol needs a value
    #[arg(long)]
    float: bool,

    /// Leave out the powers of the flip rate above N
    #[arg(long, value_name = "N", conflicts_with = "float")]
    order: Option<u16>,
}

impl EngineArgs {
    pub fn options(&self) -> Options {
        Options {
            model: self.model,
            max_memory: self.max_memory.min(memory_cap().unwrap_or(u64::MAX)),
            progress: progress(),
            ..Options::default()
        }
    }
}

/// Half of the address space that `ulimit -v` allows, so that large work is refused instead of failing to allocate.
fn memory_cap() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let line = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?;
    line.split_whitespace()
        .next()?
        .parse::<u64>()
        .ok()
        .map(|bytes| bytes / 2)
}

/// A bar on stderr, if that is a terminal. It appears only once the work has proved long.
pub(super) fn progress() -> Progress {
    let style = ProgressStyle::with_template("{elapsed:>4} [{wide_bar}] {percent:>3}%");
    let Some(style) = style.ok().filter(|_| std::io::stderr().is_terminal()) else {
        return Progress::default();
    };
    let bar = ProgressBar::no_length()
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear);
    let start = Instant::now();
    Progress::new(move |done, total| {
        if start.elapsed() > Duration::from_millis(500) {
            bar.set_length(total);
            bar.set_position(done);
        }
    })
}

impl SeedArgs {
    pub fn run(&self, cycles: u64) -> Run {
        let run = Run::new(cycles, self.seed);
        Run {
            threads: self.threads.map_or(run.threads, usize::from),
            progress: progress(),
            ..run
        }
    }
}

impl PrecisionArgs {
    pub fn precision(&self) -> Precision {
        if self.float {
            Precision::Float
        } else {
            self.order.map_or(Precision::Exact, Precision::Order)
        }
    }
}
