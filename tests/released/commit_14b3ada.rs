//! The public items that commit 14b3ada added. Each field is given its type, so that a change of type does not compile.

use reco::{
    Bits, Chains, Circuit, CircuitBuilder, CircuitMatrix, ClosedForm, ClosedLoop, Condition,
    Counterexample, Definition, Detection, DetectorDesign, Encoding, Error, Estimate, Expr,
    GateKind, Goal, Halving, HardwareBlock, Least, Location, LongRun, Measure, Minimum,
    NetlistOptions, Observed, Options, OutputDerivation, OutputValue, Piece, Precision, Rational,
    Reading, Real, Result, Run, Sampling, Scatter, Sensitivity, Simulation, Start, Steering,
    Symbol, Tree, Value, Verdict, WireScc, WireView,
    commands::{
        self, Audit, Contrast, Detail, Export, Form, Format, Graph, GraphFormat, GraphKind,
        Presentation, Scanned, Width,
    },
};
use std::{collections::BTreeSet, fmt::Debug, time::Duration};

const POINT: [(&str, &str); 3] = [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")];

fn sample(name: &str) -> String {
    format!(
        "{}/tests/released/14b3ada/{name}",
        env!("CARGO_MANIFEST_DIR")
    )
}

fn at_the_point(name: &str) -> Result<Circuit> {
    let mut circuit = Circuit::load(name)?;
    POINT
        .iter()
        .try_for_each(|(symbol, value)| circuit.set(symbol, value))?;
    Ok(circuit)
}

fn first_value(circuit: &Circuit) -> Result<OutputValue> {
    Ok(reco::evaluate(circuit, &Options::default(), Precision::Exact)?.remove(0))
}

fn text(value: &Value) -> String {
    value.formula().unwrap().to_string()
}

/// Compiles if the type has these fields.
macro_rules! has_fields {
    ($($name:ty { $($field:ident: $type:ty),* })*) => {
        $(let _ = |value: &$name| { $(let _: &$type = &value.$field;)* };)*
    };
}

#[test]
fn the_types_keep_their_traits_and_their_fields() {
    fn plain<T: Clone + Debug + Send + Sync + 'static>() {}
    fn member<T: Copy + PartialEq + Debug>() {}
    plain::<(
        Bits,
        Chains,
        CircuitBuilder,
        CircuitMatrix,
        ClosedForm,
        ClosedLoop,
        Counterexample,
        Definition,
        Detection,
    )>();
    plain::<(
        Halving,
        Least,
        Location,
        Minimum,
        NetlistOptions,
        Observed,
        Scatter,
        Sensitivity,
        Steering,
        WireScc,
    )>();
    member::<(
        Encoding,
        Sampling,
        Measure,
        HardwareBlock,
        Start,
        LongRun,
        Format,
        Width,
        Detail,
        Form,
    )>();
    has_fields! {
        Counterexample { at: Vec<(Symbol, Rational)>, entry: Option<usize>, printed: Expr, derived: Expr, accuracy: Option<i32> }
        Definition { name: Symbol, pieces: Vec<Piece> }
        ClosedForm {
            definitions: Vec<Definition>, target: Expr, output: Expr, variance: Option<Expr>, mse: Option<Expr>,
            halving_length: Option<Expr>, solution: Vec<Piece>, valid_when: Vec<Condition>
        }
        OutputValue { variance: Option<Value>, mse: Option<Value>, error_bound: Option<f64>, chains: Chains }
        OutputDerivation {
            closed_form: Option<ClosedForm>, best_value: Option<[Real; 2]>, minimum: Vec<Minimum>, mse_before: Vec<Piece>,
            error_bound: Option<f64>, halving: Option<Halving>, chains: Chains, least: Option<Least>
        }
        reco::Branch { variance: Option<Expr> }
        reco::Reliability { chain: Option<LongRun> }
        Least { parameters: Vec<(Symbol, i64)>, value: Option<Real> }
        Chains { target: Option<LongRun>, output: Option<LongRun> }
        Minimum { when: Vec<Condition>, value: Expr, mse: Expr, stationary: bool }
        WireScc { wires: [String; 2], target: Option<Value>, value: Option<Value> }
        Sensitivity { output: String, error: Value, gates: Vec<(String, Value)> }
        CircuitMatrix { inputs: Vec<String>, outputs: Vec<String>, rows: Vec<Vec<Expr>> }
        LongRun { states: usize, closed_classes: usize, is_random: bool, start: Start }
        Location { file: String, line: usize, column: usize }
        DetectorDesign { delta: f64, depth: u32, shuffle_depth: u32 }
        Reading { mse: f64, quiet: bool }
        Steering { windows: Vec<(f64, Reading)>, settled: usize }
        Simulation { scatter: Vec<Scatter>, is_drifting: bool }
        Scatter { variance: Option<Estimate>, mse: Estimate }
        Observed { vectors: u64, flips: Vec<(String, u64)> }
        Detection { reading: Reading, exact_mse: f64, target: f64, closed_loop: Option<ClosedLoop> }
        ClosedLoop { unknown: Symbol, trace: Steering, exact: Vec<f64>, best: reco::Best }
        Audit { title: String, judgements: Vec<reco::Judgement>, mistakes: Vec<Error>, only_failures: bool }
        Export { form: Form, prefix: String, module: String, presentation: Presentation }
        Presentation { solve_for: Option<String>, detail: Detail, width: Option<Width> }
    }
    let _ = (
        Halving::Never,
        Halving::From(Rational::default()),
        Verdict::Undecided,
        Start::Unknown,
        Start::Matters,
    );
    let _ = [Measure::Mse, Measure::Unreliability];
    let _ = [
        HardwareBlock::Desynchronizer,
        HardwareBlock::Correlator,
        HardwareBlock::Shuffle,
        HardwareBlock::Adder,
    ];
    let _ = [
        Detail::Usual,
        Detail::Branches,
        Detail::Order(1),
        Detail::Steps,
    ];
    let _ = [Format::Terminal, Format::Latex, Format::Markdown];
    let _ = [
        GraphKind::Scc(vec![0.1]),
        GraphKind::Length,
        GraphKind::Heat,
        GraphKind::Region,
        GraphKind::Transfer,
    ];
    let _ = (
        [GraphFormat::Svg, GraphFormat::Png],
        Width::Page,
        Encoding::Unipolar,
        Sampling::Hypergeometric,
    );
}

#[test]
fn a_circuit_is_built_read_and_looked_into() -> Result<()> {
    let inputs = CircuitBuilder::new("squarer")
        .input("x", "p")
        .input("a", "1/2")
        .input("b", "1/4")
        .input("c", "0");
    let built = inputs
        .pair(["a", "b"], "1")
        .source(&["c"])
        .register("last", "x", true);
    let mut circuit = built
        .gate("z", GateKind::And, &["x", "last"])
        .output("z")
        .build()?;
    assert!(circuit.is_clocked());
    let value = first_value(&circuit)?;
    assert_eq!(text(&value.output), "p^2");
    circuit.set_fault(Some("z"), "0.1:0")?;
    let z: WireView<'_> = circuit.outputs().next().unwrap();
    assert_eq!(
        (z.name(), z.kind(), z.definition()),
        ("z", Some(GateKind::And), Some("and(x, last)".to_owned()))
    );
    assert_eq!(
        z.operands()
            .next()
            .and_then(WireView::input)
            .unwrap()
            .to_string(),
        "p"
    );
    assert_eq!(z.fault().unwrap().map(Expr::to_string), ["1/10", "0"]);
    assert!(z.correlator().is_none() && circuit.wires().count() == 6);
    let scc = reco::scc(&circuit, &Options::default(), ["a", "b"], Precision::Exact)?;
    assert_eq!(text(&scc.value.unwrap()), "1");

    let options = NetlistOptions::default()
        .time_limit(Duration::from_secs(5))
        .without_yosys();
    let toggle = Circuit::load_with(sample("toggle.blif"), &options)?;
    assert_eq!(
        first_value(&toggle)?.chains.target.unwrap().start,
        Start::Irrelevant
    );
    assert!(Circuit::load_with("and", &options.top("m").liberty("cells.lib")).is_err());
    let _: BTreeSet<String> = reco::take_notices();

    let mut bipolar = Circuit::load_encoded("xnor(x, y)", Encoding::Bipolar)?;
    assert_eq!(text(&first_value(&bipolar)?.target), "p_x*p_y");
    bipolar.set_encoding(Encoding::Unipolar)?;
    let error = Circuit::parse("outputs = 'z'\ninputs.x = 0.5\ngates.z = 'nto(x)'").unwrap_err();
    assert_eq!(
        (error.location().unwrap().line, error.advice()),
        (3, Some("did you mean `not`?"))
    );
    assert!(error.message().contains("nto"));
    Ok(())
}

#[test]
fn closed_forms_lengths_and_averages_are_derived() -> Result<()> {
    let options = Options::default();
    let form = reco::derive_compact(&Circuit::load("and")?, &options)?
        .outputs
        .remove(0)
        .closed_form
        .unwrap();
    assert_eq!(form.solution_at(&POINT)?.unwrap().to_string(), "-16/21");
    assert_eq!(form.evaluate(&form.target, &POINT)?.to_string(), "9/50");

    let mut finite = Circuit::load("buf(x)")?;
    finite.set_fault(None, "0")?;
    let mut averaged = finite.clone();
    finite.set_length("10", Sampling::Bernoulli)?;
    finite.set("p_x", "1/2")?;
    assert_eq!(text(&first_value(&finite)?.variance.unwrap()), "1/40");
    averaged.average("p_x", Some(["0", "1/2"]))?;
    assert_eq!(text(&first_value(&averaged)?.output), "1/4");

    let mut gate = at_the_point("and")?;
    gate.set("SCC_i", "0")?;
    let ranking = reco::sensitivity(&gate, &options, Measure::Error, Precision::Exact)?;
    assert_eq!(text(&ranking[0].gates[0].1), "16/25");
    assert_eq!(reco::circuit_matrix(&gate)?.rows[3][1].to_string(), "17/20");

    let formula = Expr::from_latex(r"\frac{a}{2}", &["a"])?;
    assert_eq!(formula.float(&[("a", 3.0)])?, 1.5);
    let kind = |tree: Tree<'_>| match tree {
        Tree::Number(_) | Tree::Symbol(_) => "leaf",
        Tree::Negative(_)
        | Tree::Sum(_)
        | Tree::Product(_)
        | Tree::Quotient(_, _)
        | Tree::Power(_, _) => "arithmetic",
        Tree::Call(_, _) | Tree::Matrix(_, _) => "list",
        _ => "newer",
    };
    assert_eq!(kind(formula.tree()), "arithmetic");
    Ok(())
}

#[test]
fn streams_are_run_and_observed() -> Result<()> {
    let [x, y]: [Bits; 2] = ["1100".parse()?, vec![false, true, true, false].into()];
    assert_eq!(
        (x.scc(&y)?, x.ones(), y.iter().count()),
        (Some(Rational::default()), 2, 4)
    );
    assert!(Bits::load(sample("missing.txt")).is_err());
    assert_eq!(
        HardwareBlock::Synchronizer
            .run(&[x.clone(), y.clone()], 1, 0.0, 0)?
            .len(),
        2
    );
    assert!(commands::scc(&x, &y, Format::Json)?.contains("\"scc\""));
    assert!(
        commands::block(
            HardwareBlock::Synchronizer,
            &[x, y],
            1,
            0.0,
            0,
            Format::Json
        )?
        .contains("synchronizer")
    );

    let (mut circuit, run) = (at_the_point("and")?, Run::new(20_000, 1));
    circuit.set("SCC_i", "0")?;
    let observed = reco::simulate_faults(&circuit, &run)?;
    assert!((observed.rate(observed.flips[0].1).value - 0.15).abs() < 0.02);
    assert!(observed.apply(&circuit)?.symbols().is_empty());
    assert!(commands::faults(&circuit, &observed, Format::Json).contains("\"z\""));
    let trace = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&trace, commands::trace(&circuit, &Run::new(100, 1))?).unwrap();
    assert_eq!(reco::observe_faults(&circuit, &trace)?.vectors, 100);
    assert!(commands::simulate(&circuit, &run, &[], Format::Json)?.contains("\"z\""));
    assert!((reco::detect(&circuit, DetectorDesign::default(), &run)?.target - 0.18).abs() < 1e-12);
    assert!(
        commands::detect(&circuit, DetectorDesign::default(), &run, Format::Json)?
            .contains("\"version\"")
    );
    Ok(())
}

#[test]
fn each_command_gives_its_report() -> Result<()> {
    let (circuit, options, json) = (at_the_point("and")?, Options::default(), Format::Json);
    let mut presentation = Presentation::default().name("p_e", r"\epsilon");
    (presentation.detail, presentation.width) = (Detail::Compact, Some(Width::Column));
    assert!(
        commands::derive(
            &Circuit::load("and")?,
            &options,
            &presentation,
            Format::Latex
        )?
        .contains(r"\epsilon")
    );
    let mut fixed = circuit.clone();
    fixed.set("SCC_i", "0")?;
    let plan = reco::plan(&circuit, &options, &Goal::default())?;
    for (report, wanted) in [
        (
            commands::eval(&fixed, &options, Precision::Exact, &[["x", "y"]], json)?,
            "69/250",
        ),
        (
            commands::reliability(&fixed, &options, Precision::Exact, json)?,
            "17/20",
        ),
        (
            commands::sensitivity(&fixed, &options, Measure::Error, Precision::Exact, 5, json)?,
            "16/25",
        ),
        (commands::ptm(&fixed, &options, json)?, "3/20"),
        (commands::show(&fixed, json), "AND gate"),
        (commands::list(json)?, "jk_divider"),
        (commands::draw_circuit(&fixed)?, "digraph"),
        (
            commands::draw_states(&Circuit::load("jk_divider")?, &options)?,
            "digraph",
        ),
        (
            commands::plan(&circuit, &options, &Goal::default(), &plan, json),
            "-0.76",
        ),
        (
            commands::export(&circuit, &options, &Export::new(Form::Python))?,
            "def ",
        ),
        (
            commands::export(&circuit, &options, &Export::new(Form::Matlab))?,
            "function ",
        ),
        (
            commands::export(&circuit, &options, &Export::new(Form::Macros))?,
            "command",
        ),
        (
            commands::export(
                &Circuit::load("jk_divider")?,
                &options,
                &Export::new(Form::Verilog),
            )?,
            "module ",
        ),
    ] {
        assert!(report.contains(wanted), "{wanted}: {report}");
    }
    let mut open = Circuit::load("and")?;
    POINT[..2]
        .iter()
        .try_for_each(|(symbol, value)| open.set(symbol, value))?;
    let graph: Graph = commands::plot(&open, &options, &GraphKind::Rate)?;
    assert!(graph.bytes(GraphFormat::Csv)?.len() > 100);
    let _: fn(Format) -> Result<String> = commands::tables;
    for faults in [
        Contrast::survey("0.1"),
        Contrast::images("0.1", &["excess"], "results"),
    ] {
        assert!(
            commands::contrast(
                &circuit,
                sample("missing.png"),
                &faults,
                &Run::new(1, 0),
                json
            )
            .is_err()
        );
    }
    Ok(())
}

#[test]
fn manuscripts_are_checked_and_scanned() -> Result<()> {
    let audit = commands::paper(&["eq28"])?;
    let judgement = &audit.judgements[0];
    let point = judgement.counterexample().unwrap();
    assert!(!judgement.verdict.passes() && point.printed.value() != point.derived.value());
    assert!(judgement.reason().is_none() && judgement.location().line > 0);
    assert!(
        audit
            .export(&Export::new(Form::Document))?
            .starts_with(r"\documentclass")
    );
    assert!(audit.report(Format::Json).contains("\"fails\"") && audit.lines().contains("eq28"));
    assert_eq!(
        commands::check(sample("claims.toml"), &["output"])?.judgements[0].verdict,
        Verdict::Holds
    );

    let scanned: Scanned = commands::scan(sample("draft.tex"), &["and"], &[[r"\epsilon", "p_e"]])?;
    assert!(
        scanned.report(Format::Json).contains("\"equations\"")
            && scanned.lines().contains("draft.tex:")
    );
    let folder = tempfile::tempdir().unwrap();
    scanned.write_claims(folder.path().join("scanned.toml"), false)?;
    assert!(
        !commands::check(folder.path().join("scanned.toml"), &[])?
            .judgements
            .is_empty()
    );
    Ok(())
}
