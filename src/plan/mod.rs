//! Where correlators go, and at what SCC. Planning is numeric and never starts Symbolica.

mod algorithms;
pub(crate) mod descent;
pub(crate) mod error_function;
pub(crate) mod lattice;
mod optimal;
mod sites;
pub(crate) mod solve;

use crate::{
    circuit::{Circuit, GateKind, Role, Setting, WireId},
    engine::Options,
    formula::Expr,
    input::{Error, Place, Result},
};
use error_function::ErrorFunction;
use solve::TriedPlan;

/// How a plan is searched for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Strategy {
    /// The fewest correlators that reach the tolerance, or else the least MSE.
    #[default]
    Optimal,
    /// The paper's Algorithm 2: first-level gates by priority, singly and then combined.
    Miso,
    /// The paper's Algorithm 3: the same over the faulty gates only.
    Mimo,
    /// The paper's Algorithm 1: one gate at a time, in steps of 0.001.
    Sweep,
}

/// What a plan is to achieve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Goal {
    /// How to search.
    pub strategy: Strategy,
    /// The gates that may get a correlator, and the pairs that have one, each by one of its inputs. If it is empty, that is
    /// every two-input gate that is on no loop, and every such pair.
    pub sites: Vec<String>,
    /// The MSE that is good enough; 0.0001 by default.
    pub tolerance: f64,
    /// The largest size of SCC that a correlator can reach; 1 by default.
    pub max_scc: f64,
    /// The most correlators that may be used.
    pub max_correlators: Option<usize>,
    /// The order in which the paper's algorithms try gates; XOR, AND, OR by default.
    pub priority: Vec<GateKind>,
    /// The circuit evaluations that the optimal search may spend; by default about a second's worth.
    pub budget: Option<u64>,
}

impl Default for Goal {
    fn default() -> Self {
        let priority = vec![GateKind::Xor, GateKind::And, GateKind::Or];
        Self {
            strategy: Strategy::Optimal,
            sites: Vec::new(),
            tolerance: 1e-4,
            max_scc: 1.0,
            max_correlators: None,
            priority,
            budget: None,
        }
    }
}

/// Correlators for a circuit, and the error that they leave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// Each gate that gets a correlator, or each pair as `x,y`, and its SCC.
    pub correlators: Vec<(String, f64)>,
    /// The MSE without correlators, summed over the outputs.
    pub mse_before: f64,
    /// The MSE with them.
    pub mse: f64,
    /// Whether that is within the tolerance.
    pub reached: bool,
    /// If reached, that no fewer correlators do; if not, that no plan leaves less. With an average, which
    /// is taken on a lattice of points, nothing is proved.
    pub proven: bool,
    /// The evaluations of the circuit with correlators that the search took.
    pub evaluations: u64,
    /// How many points stand for an average.
    pub(crate) points: usize,
    pub(crate) budget: Option<u64>,
    pub(crate) outputs: Vec<PlannedOutput>,
    /// Gates that were allowed but reach a healthy output.
    pub(crate) protected: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct PlannedOutput {
    pub name: String,
    pub healthy: bool,
    pub target: f64,
    pub before: f64,
    pub after: f64,
}

impl Plan {
    /// `circuit` with this plan's correlators in place of any that it had.
    pub fn apply(&self, circuit: &Circuit) -> Result<Circuit> {
        let mut planned = circuit.without_correlators();
        for (gate, scc) in &self.correlators {
            let scc: Expr = format!("{scc:e}").parse()?;
            let site = sites::named(circuit, &Place::of("plan", gate))?;
            planned.set_correlator(site, Setting::chosen(scc, Role::Correlator)?);
        }
        Ok(planned)
    }
}

/// Plans correlators for a circuit whose inputs and flip rates are numbers, or are averaged over.
///
/// The search starts from the circuit as designed, without any correlators of its own. An output
/// that no faulty gate reaches and that has been given no target is healthy,
/// and no gate that reaches one gets a correlator.
///
/// ```
/// let mut circuit = reco::Circuit::load("mimo")?;
/// circuit.set("p_e", "0.25")?;
/// let plan = reco::plan(&circuit, &reco::Options::default(), &reco::Goal::default())?;
/// assert!(plan.reached && plan.proven && plan.correlators.len() == 1);
/// # Ok::<(), reco::Error>(())
/// ```
pub fn plan(circuit: &Circuit, options: &Options, goal: &Goal) -> Result<Plan> {
    if !(0.0..).contains(&goal.tolerance) || !(0.0..=1.0).contains(&goal.max_scc) {
        return Err(Error::input(
            "the tolerance must be at least 0, and the largest SCC must lie in [0, 1]",
        ));
    }
    let allowed = sites::allowed(circuit, &goal.sites)?;
    let mut function = ErrorFunction::new(circuit, options)?;
    let (protected, sites): (Vec<_>, Vec<_>) = allowed
        .into_iter()
        .filter(|site| function.reaches_error(*site))
        .partition(|site| function.reaches_healthy(*site));
    let nothing = TriedPlan::new(Vec::new(), Vec::new(), function.before.clone());
    let mse_before = nothing.mse + function.constant;
    let goal = &Goal {
        tolerance: goal.tolerance - function.constant,
        ..goal.clone()
    };
    let mut budget = None;
    let (best, proven) = match goal.strategy {
        _ if nothing.within(goal) => (nothing, true),
        Strategy::Optimal => {
            let default = || optimal::default_budget(&function, sites.len());
            let allowance = *budget.insert(goal.budget.unwrap_or_else(default));
            optimal::search(&mut function, goal, &sites, nothing, allowance)?
        }
        strategy => {
            let how = algorithms::SweepSource::Evaluated;
            let best = algorithms::search(&mut function, goal, strategy, &sites, nothing, how)?;
            (best, false)
        }
    };
    let name = |site: &WireId| sites::name(circuit, *site);
    // Adding zero turns -0 into 0.
    let sccs = best.scc.iter().map(|scc| scc + 0.0);
    Ok(Plan {
        correlators: best.sites.iter().map(name).zip(sccs).collect(),
        mse_before,
        mse: best.mse + function.constant,
        reached: best.within(goal) && goal.tolerance >= 0.0,
        proven: proven && function.point_count() == 1,
        points: function.point_count(),
        evaluations: function.evaluations,
        budget,
        outputs: function.outputs(&best.errors),
        protected: protected.iter().map(name).collect(),
    })
}
