//! Every public item of commit b0cbb54. Closed enums are matched in full, so that a new member does not compile.

use reco::{
    Best, Branch, Circuit, Condition, Derivation, Error, ErrorKind, Estimate, Expr, Floats,
    Formulas, Fractions, GateKind, Goal, Judgement, Matrix, Model, Options, OutputDerivation,
    OutputValue, Piece, Plan, Precision, Rational, Real, Relation, Reliability, Result, Ring, Run,
    SccBranch, Simulation, Source, Strategy, Symbol, Value, Verdict,
};
use std::{collections::BTreeSet, fmt::Debug, hash::Hash};

const POINT: [(&str, &str); 3] = [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")];

fn sample(name: &str) -> String {
    format!(
        "{}/tests/released/b0cbb54/{name}",
        env!("CARGO_MANIFEST_DIR")
    )
}

fn fraction(text: &str) -> Rational {
    text.parse().unwrap()
}

fn at_the_point(name: &str) -> Result<Circuit> {
    let mut circuit = Circuit::load(name)?;
    POINT
        .iter()
        .try_for_each(|(symbol, value)| circuit.set(symbol, value))?;
    Ok(circuit)
}

#[test]
fn the_types_keep_their_traits_and_their_members() {
    fn plain<T: Clone + Debug + Send + Sync + 'static>() {}
    fn comparable<T: PartialEq>() {}
    fn member<T: Copy + Eq + Debug>() {}
    fn with_default<T: Default>() {}
    fn key<T: Hash + Ord + std::fmt::Display>() {}
    fn error<T: std::error::Error>() {}
    plain::<(
        Circuit,
        Derivation,
        OutputDerivation,
        Branch,
        Best,
        Real,
        OutputValue,
        Reliability,
        Judgement,
        Error,
    )>();
    plain::<(
        Expr,
        Symbol,
        Condition,
        Piece,
        Value,
        Options,
        Goal,
        Plan,
        Run,
        Simulation,
        Estimate,
    )>();
    plain::<(Floats, Fractions, Formulas)>();
    comparable::<(Expr, Condition, Piece, Value, Real, Simulation, Estimate)>();
    member::<(
        GateKind,
        Model,
        Strategy,
        Source,
        Relation,
        SccBranch,
        Precision,
        Verdict,
        ErrorKind,
    )>();
    with_default::<(
        Model,
        Strategy,
        Source,
        Precision,
        Options,
        Goal,
        Floats,
        Fractions,
        Formulas,
    )>();
    key::<Symbol>();
    error::<Error>();
    let _: fn() -> std::process::ExitCode = reco::cli::main;

    use {GateKind::*, Relation::*, SccBranch::*};
    let _ = |(And | Or | Xor | Nand | Nor | Xnor | Not | Buf | Mux): GateKind| ();
    let _ = |(Below | AtMost | Equal | Unequal | AtLeast | Above): Relation| ();
    let _ = |(NegativeSparse | NegativeDense | PositiveRising | PositiveFalling): SccBranch| ();
    let _ = |(Model::Exact | Model::Independent): Model| ();
    let _ = |(Strategy::Optimal | Strategy::Miso | Strategy::Mimo | Strategy::Sweep): Strategy| ();
    let _ = |(Source::Random | Source::Lfsr | Source::LowDiscrepancy): Source| ();
    let _ = |(Value::Exact(_) | Value::Float(_)): Value| ();
    assert_eq!(
        SccBranch::ALL,
        [
            NegativeSparse,
            NegativeDense,
            PositiveRising,
            PositiveFalling
        ]
    );
    assert_eq!(
        (Model::default(), Strategy::default(), Source::default()),
        (Model::Exact, Strategy::Optimal, Source::Random)
    );
}

#[test]
fn formulas() -> Result<()> {
    let formula: Expr = "p_x*(1 - p_y)".parse()?;
    let symbols: BTreeSet<Symbol> = formula.symbols();
    assert_eq!(
        symbols.iter().map(Symbol::name).collect::<Vec<_>>(),
        ["p_x", "p_y"]
    );
    assert_eq!(
        (formula.value(), formula.evaluate(&POINT)?),
        (None, fraction("3/25"))
    );
    assert_eq!(reco::expand(&formula)?.to_string(), "p_x - p_x*p_y");
    assert_eq!(
        Expr::from_latex(&formula.to_latex(), &["p_x", "p_y"])?.evaluate(&POINT)?,
        fraction("3/25")
    );
    assert_eq!(Expr::from(fraction("1/2")).value(), Some(fraction("1/2")));
    assert_eq!(
        Expr::from(symbols.first().unwrap().clone()).to_string(),
        "p_x"
    );
    let kinds = [
        "(".parse::<Expr>().err(),
        "p^99999".parse::<Expr>().err(),
        Circuit::load("no/file.toml").err(),
    ];
    assert_eq!(
        kinds.map(|error| error.unwrap().kind()),
        [ErrorKind::Input, ErrorKind::Limit, ErrorKind::System]
    );
    Ok(())
}

#[test]
fn rings_and_matrices() -> Result<()> {
    /// A ring of a user's own, with only the methods that it must have.
    #[derive(Default)]
    struct Parity;
    impl Ring for Parity {
        type Value = bool;
        fn number(&self, value: &Rational) -> bool {
            value.numer().bit(0)
        }
        fn add(&self, a: &bool, b: &bool) -> bool {
            a ^ b
        }
        fn sub(&self, a: &bool, b: &bool) -> bool {
            a ^ b
        }
        fn mul(&self, a: &bool, b: &bool) -> bool {
            a & b
        }
        fn is_zero(&self, a: &bool) -> bool {
            !a
        }
    }
    assert_eq!(
        (
            Parity.pow(&Parity.integer(3), 2),
            Parity.divide(&true, &true)
        ),
        (true, None)
    );
    assert_eq!(
        Matrix::<Parity>::gate(GateKind::Not, &false).entries(),
        [false, true, true, false]
    );

    let pair = Matrix::<Fractions>::pair(
        &fraction("3/10"),
        &fraction("3/5"),
        &fraction("1"),
        SccBranch::PositiveRising,
    );
    let output = pair
        .series(&Matrix::swap())?
        .series(&Matrix::gate(GateKind::And, &fraction("0")))?;
    assert_eq!(
        (output.shape(), output.entry(0, 1)),
        ((1, 2), fraction("3/10"))
    );
    let copies = Matrix::<Floats>::stream(&0.25)
        .series(&Matrix::identity(1)?)?
        .series(&Matrix::fan_out(2)?)?;
    assert_eq!(
        copies
            .series(&Matrix::wiring(2, &[1])?)?
            .kronecker(&Matrix::row(vec![2.0]))
            .entries(),
        [1.5, 0.5]
    );
    assert_eq!(
        Matrix::<Formulas>::stream(&"p".parse()?)
            .entry(0, 0)
            .to_string(),
        "1 - p"
    );
    Ok(())
}

#[test]
fn derivations() -> Result<()> {
    let circuit = Circuit::load("and")?;
    let Derivation { outputs, .. } = reco::derive(&circuit, &Options::default())?;
    let OutputDerivation {
        name,
        unknown,
        branches,
        best,
        largest_rate,
        ..
    } = &outputs[0];
    assert_eq!(
        (
            name.as_str(),
            unknown.as_ref().map(Symbol::name),
            branches.len()
        ),
        ("z", Some("SCC_i"), 4)
    );
    assert!(best.is_none() && largest_rate.is_none());
    let Branch {
        when,
        target,
        output,
        error,
        mse,
        dmse,
        solution,
        valid_when,
        ..
    } = &branches[0];
    let point = [POINT[0], POINT[1], POINT[2], ("SCC_i", "-16/21")];
    let values = [target, output, error, mse, dmse, solution.as_ref().unwrap()]
        .map(|formula| formula.evaluate(&point).unwrap());
    assert_eq!(
        values,
        ["9/50", "9/50", "0", "0", "0", "-16/21"].map(fraction)
    );
    assert!(
        when.iter()
            .chain(valid_when)
            .all(|condition: &Condition| condition.holds(&point).unwrap())
    );
    assert_eq!(when[1].to_string(), "p_x + p_y <= 1");

    let numeric = reco::derive_for(&at_the_point("and")?, &Options::from(Model::Exact), "SCC_i")?
        .outputs
        .remove(0);
    let Best {
        scc,
        mse,
        mse_before,
        proven,
        ..
    } = numeric.best.unwrap();
    let Real { value, exact, .. } = scc[0].1.clone();
    assert_eq!((value, exact, proven), (fraction("-16/21"), true, true));
    assert_eq!(
        [mse.value, mse_before, numeric.largest_rate.unwrap().value],
        ["0", "144/15625", "9/50"].map(fraction)
    );
    Ok(())
}

#[test]
fn circuits_and_values() -> Result<()> {
    let mut options = Options::default();
    options.model = Model::Exact;
    options.max_memory = 1 << 30;
    let mut circuit = Circuit::parse(&Circuit::load(sample("adder.bench"))?.to_toml())?;
    circuit.set_input(None, "1/2")?;
    circuit.set_fault(None, "0")?;
    circuit.set_fault(Some("sum"), "p_e")?;
    circuit.set_outputs(&["sum"])?;
    let Reliability { joint, outputs, .. } =
        reco::reliability(&circuit, &options, Precision::Order(1))?;
    let Value::Exact(pieces) = &joint else {
        panic!()
    };
    let Piece { when, formula, .. } = &pieces[0];
    assert!(
        when.is_empty()
            && formula.to_string() == "1 - p_e"
            && outputs[0].1.formula() == Some(formula)
    );
    circuit.set("p_e", "0")?;
    circuit.correlate("sum", "1")?;
    assert!(circuit.symbols().is_empty());
    let OutputValue {
        name,
        target,
        output,
        ..
    } = reco::evaluate(&circuit, &options, Precision::Exact)?.remove(0);
    assert_eq!(
        (name.as_str(), target.fraction(), output.float()),
        ("sum", Some(fraction("1/2")), Some(0.0))
    );
    assert_eq!(
        reco::evaluate(&circuit, &options, Precision::Float)?[0].target,
        Value::Float(0.5)
    );
    Ok(())
}

#[test]
fn claims() -> Result<()> {
    let judgements: Vec<Judgement> = reco::check(sample("claims.toml"))?;
    let wrong = judgements
        .iter()
        .find(|judgement| judgement.verdict == Verdict::Fails)
        .unwrap();
    assert!(!wrong.id.is_empty() && wrong.correct.is_some());
    let verdicts = [
        Verdict::Holds,
        Verdict::Fails,
        Verdict::Unreadable,
        Verdict::Definition,
    ];
    assert_eq!(verdicts.map(Verdict::passes), [true, false, false, true]);
    Ok(())
}

#[test]
fn plans_and_simulations() -> Result<()> {
    let mut circuit = Circuit::load("mimo")?;
    circuit.set("p_e", "0.25")?;
    let mut goal = Goal::default();
    goal.strategy = Strategy::Optimal;
    goal.sites = Vec::<String>::new();
    goal.tolerance = 1e-4;
    goal.max_scc = 1.0;
    goal.max_correlators = Some(2);
    goal.priority = vec![GateKind::Xor];
    goal.budget = Some(100_000);
    let plan = reco::plan(&circuit, &Options::default(), &goal)?;
    let Plan {
        correlators,
        mse_before,
        mse,
        reached,
        proven,
        evaluations,
        ..
    } = plan.clone();
    assert!(correlators.len() == 1 && mse < mse_before && reached && proven && evaluations > 0);

    let mut run = Run::new(1, 1);
    run.cycles = 50_000;
    run.seed = 2;
    run.source = Source::Random;
    run.depth = None;
    run.threads = 1;
    let Simulation {
        outputs,
        reliability,
        correlators: measured,
        ..
    } = reco::simulate(&plan.apply(&circuit)?, &run)?;
    let Estimate {
        value, low, high, ..
    } = outputs[0].1;
    let (_, aim, reached): &(String, f64, Option<f64>) = &measured[0];
    assert!(
        low < value
            && value < high
            && reliability.is_none()
            && (reached.unwrap() - aim).abs() < 0.05
    );
    Ok(())
}
