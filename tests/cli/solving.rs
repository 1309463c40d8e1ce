//! Roots of any degree, targets, pairs, and averages, plans and sensitivities behind registers. Each value is worked out
//! here from the circuit's own formula.

use crate::{Folder, list, number};
use itertools::Itertools;
use serde_json::Value;

const SHARED: &str = include_str!("../../book/examples/shared_scc.toml");

fn at(formula: &Value, point: &[(&str, f64)]) -> f64 {
    let formula: reco::Expr = formula.as_str().unwrap().parse().unwrap();
    formula.float(point).unwrap()
}

fn assert_near(found: f64, wanted: f64) {
    assert!((found - wanted).abs() < 1e-9, "{found} is not {wanted}");
}

fn verdicts(folder: &Folder, keys: &str, formulas: &[&str]) -> String {
    let claim = |(id, latex)| format!("[[claim]]\nid = '{id}'\n{keys}\nlatex = '{latex}'\n");
    folder.write(
        "claims.toml",
        formulas.iter().enumerate().map(claim).join(""),
    );
    let report = folder.json("check claims.toml");
    list(&report["claims"])
        .iter()
        .map(|claim| claim["verdict"].as_str().unwrap())
        .join(" ")
}

#[test]
fn a_quadratic_gives_only_the_root_that_can_be_an_scc() {
    let folder = Folder::with(&[("c.toml", SHARED)]);
    let report = folder.json("derive c.toml --set p=0.4");
    let output = &report["outputs"][0];
    let solved = list(&output["branches"])
        .iter()
        .filter(|branch| !branch["solution"].is_null());
    let branch = solved.exactly_one().ok().unwrap();
    // Each gate gives (1 + SCC)/5 for a negative SCC.
    let scc = at(&branch["solution"], &[("p_e", 0.01)]);
    assert_near(0.01 + 0.98 * ((1.0 + scc) / 5.0).powi(2), 0.04);
    assert!(scc > -1.0 && output["closed_form"]["solution"] == branch["solution"]);
}

#[test]
fn check_reads_square_roots_and_knows_the_wrong_one() {
    let folder = Folder::with(&[("c.toml", SHARED)]);
    let keys = "derivation = 'c.toml'\nquantity = 'solution'\nset = { p = 0.4 }";
    let formulas = [
        r"\sqrt{\frac{1 - 25 p_e}{1 - 2 p_e}} - 1",
        r"\frac{\sqrt{(1 - 25 p_e)(1 - 2 p_e)}}{1 - 2 p_e} - 1",
        r"-\sqrt{\frac{1 - 25 p_e}{1 - 2 p_e}} - 1",
        r"\sqrt{\frac{1 - 24 p_e}{1 - 2 p_e}} - 1",
    ];
    for assume in ["", "\nassume = ['SCC_i <= 0']"] {
        assert_eq!(
            verdicts(&folder, &format!("{keys}{assume}"), &formulas),
            "holds holds fails fails"
        );
    }
    let keys = keys.replace("0.4", "0.4, p_e = 0.01");
    assert_eq!(
        verdicts(
            &folder,
            &keys,
            &["-0.125", r"\frac{5 \sqrt{6}}{14} - 1", "-0.135"]
        ),
        "holds holds fails"
    );
}

#[test]
fn a_cubic_gives_a_root_between_proved_bounds() {
    let circuit = "g=and(a,b);h=and(c,d);k=and(f,i);z=and(g,h,k) --inputs 1/2 --faults 0";
    let flags = "--correlate g=s --correlate h=s --correlate k=s --target 1/32";
    let report = Folder::new().json(&format!("derive {circuit} {flags}"));
    let branch = &report["outputs"][0]["branches"][0];
    // ((1 + s)/4)^3 = 1/32
    let root = 2f64.cbrt() - 1.0;
    let [low, high] = [0, 1].map(|end| number(&branch["solution_between"][end]));
    assert!(low <= root && root <= high && high - low < 1e-13);
    assert!(branch["solution"].as_str().unwrap().starts_with("CRootOf("));
    assert_near(at(&branch["root_of"], &[("s", root)]), 0.0);
}

#[test]
fn a_factor_that_names_hide_is_cancelled() {
    // The error and its slope both have the factor P(h) = 1 - (1 - p_c p_d)(1 - p_f p_i)(1 - p_j p_k).
    let circuit = "g=and(a,b);h=or(and(c,d),and(f,i),and(j,k));z=and(g,h) --faults 0 --faults g=p_e --correlate g";
    let report = Folder::new().json(&format!("derive {circuit} --compact"));
    let names = list(&report["outputs"][0]["closed_form"]["where"]);
    let needed = &names.iter().find(|name| name[0] == "D").unwrap()[1];
    let point = [("p_a", 0.3), ("p_b", 0.6), ("p_e", 0.15), ("q", 0.7)];
    assert_near(at(needed, &point), -0.15 * (1.0 - 0.36) / 0.7);
}

#[test]
fn a_target_is_what_every_command_aims_at() {
    let folder = Folder::new();
    let flags = "--target min(p_x,p_y)/2+p_x*p_y/2 --set p_x=0.3 --set p_y=0.6 --set p_e=0";
    let derived = folder.json(&format!("derive and {flags}"));
    assert_eq!(derived["targets"]["z"], "6/25");
    assert_eq!(derived["outputs"][0]["best"]["scc"]["SCC_i"], "1/2");
    assert_near(
        number(&folder.json(&format!("plan and {flags} -o planned.toml"))["correlators"]["z"]),
        0.5,
    );
    let planned = &folder.json("eval planned.toml --float")["outputs"][0];
    assert_near(number(&planned["target"]), number(&planned["output"]));
    let mse = &folder.json(&format!(
        "simulate and {flags} --set SCC_i=0 --length 100 --cycles 400000"
    ))["outputs"][0]["mse"];
    assert!(
        (number(mse) - (0.06f64.powi(2) + 0.18 * 0.82 / 100.0)).abs() < 4e-4,
        "{mse}"
    );
    let keys =
        "derivation = 'and'\nquantity = 'solution'\ntarget = 'min(p_x, p_y)'\nset = { p_e = 0 }";
    assert_eq!(verdicts(&folder, keys, &["1", "0.5"]), "holds fails");
    for (target, reason) in [
        ("x", "is a wire"),
        ("1/0", "division by zero"),
        ("y=1", "outputs are expected"),
    ] {
        let finished = folder.run(&format!("eval and --target {target}"));
        assert!(
            finished.code == 2 && finished.stderr.contains(reason),
            "{}",
            finished.stderr
        );
    }
}

#[test]
fn a_select_and_its_data_can_be_a_pair() {
    // The output is p_a - P(s, a) + p_s p_b, and P(s, a) = 1/5 + SCC/5.
    let flags = "--pair s,a --set p_a=0.4 --set p_b=0.2 --set p_e=0.05";
    let report = Folder::new().json(&format!("derive mux_add {flags}"));
    let scc = number(&report["outputs"][0]["best"]["scc"]["SCC_i"]);
    assert_near(0.05 + 0.9 * (0.3 - scc / 5.0), 0.3);
    assert!(report["note"].as_str().unwrap().contains("set aside"));
}

#[test]
fn means_behind_a_loop_are_exact_or_within_their_bound() {
    let folder = Folder::new();
    let exact = folder.json("eval toggle_adder --set p_e=0 --average p_x");
    assert_near(
        at(&exact["outputs"][0]["output"], &[("p_y", 0.3)]),
        0.25 + 0.15,
    );
    for (circuit, mean) in [
        ("jk_root --average p_x", 2.0 - 2.0 * 2f64.ln()),
        (
            "jk_divider --set p_k=0.5 --average p_j",
            1.0 - 0.5 * 3f64.ln(),
        ),
        (
            "jk_divider --inputs j=p^2 --inputs k=p --average p",
            1.0 - 2f64.ln(),
        ),
    ] {
        let output = &folder.json(&format!("eval {circuit} --set p_e=0"))["outputs"][0];
        let bound = number(&output["error_bound"]);
        assert!(
            (number(&output["output"]) - mean).abs() <= bound && bound < 1e-6,
            "{circuit}: {output}"
        );
    }
}

#[test]
fn a_plan_for_a_clocked_circuit_leaves_the_mse_that_it_says() {
    let folder = Folder::new();
    for (circuit, length, site) in [
        ("squarer --set p_x=0.6", "", "z"),
        ("squarer --set p_x=0.6", "--length 256", "z"),
        (
            "counter_divider --pair x,y --set p_x=0.3 --set p_y=0.6",
            "",
            "x,y",
        ),
        (
            "mux --pair s,a --set p_s=0.4 --set p_a=0.3 --set p_b=0.2",
            "",
            "s,a",
        ),
        ("g=and(x,y);q=dff(z);z=mux(g,q,w) --inputs 0.3", "", "g"),
    ] {
        let plan = folder.json(&format!(
            "plan {circuit} --set p_e=0.03 {length} --tolerance 0 -o planned.toml"
        ));
        assert!(
            plan["correlators"][site].is_number()
                && number(&plan["mse"]) < number(&plan["mse_before"]),
            "{plan}"
        );
        let output = &folder.json(&format!("eval planned.toml {length} --float"))["outputs"][0];
        let error = number(&output["output"]) - number(&output["target"]);
        assert_near(
            number(&plan["mse"]),
            output["mse"].as_f64().unwrap_or(error * error),
        );
    }
}

#[test]
fn a_clocked_sensitivity_is_the_slope_of_the_output() {
    let folder = Folder::new();
    for circuit in [
        "maclaurin_exp",
        "squarer_cascade",
        "jk_root",
        "toggle_adder",
        "counter_root",
        "cordiv",
    ] {
        for rate in [0.0, 0.1] {
            let fixed = format!("{circuit} --inputs 0.3 --faults {rate}");
            let ranking = &folder.json(&format!("sensitivity {fixed}"))["outputs"][0];
            let fixed = format!("{fixed} --output {}", ranking["name"].as_str().unwrap());
            for gate in list(&ranking["gates"]).iter().take(3) {
                let name = gate["name"].as_str().unwrap();
                let output = |step: &str| {
                    let report =
                        folder.json(&format!("eval {fixed} --faults {name}={rate}+{step}"));
                    crate::exact(&report["outputs"][0]["output"], &[])
                };
                let slope = (output("1e-15") - output("0"))
                    * reco::Rational::from_integer(10i64.pow(15).into());
                assert_near(
                    number(&gate["derivative"]),
                    number(&slope.to_string().into()),
                );
            }
        }
    }
}

#[test]
fn a_bipolar_report_tells_values_from_probabilities() {
    let report = Folder::new()
        .text("derive g=xnor(a,b);z=xnor(g,c) --correlate z --encoding bipolar --compact");
    let report = report.split_whitespace().join(" ");
    assert!(report.contains("Output z (bipolar value)"), "{report}");
    assert!(
        report.contains("Phat_g is the probability of a 1 on g with faults"),
        "{report}"
    );
}

#[test]
fn many_symbols_need_no_large_gcd() {
    let operands = (0..22).map(|wire| format!("x{wire}")).join(",");
    let circuit = format!("g=and(x,y);h=and({operands});z=or(g,h)");
    let report = Folder::new().json(&format!("derive {circuit} --pair x,y"));
    assert_eq!(list(&report["outputs"][0]["branches"]).len(), 4);
}

#[test]
fn overdue_algebra_ends_with_the_limits_name_and_frees_the_lock() {
    let folder = Folder::new();
    // Five correlators that feed each other have a thousand branches, which no machine lists in a second.
    let circuit = "g=and(a,b);h=or(g,c);k=xor(h,d);m=and(k,f);z=or(m,i)";
    let flags = ["g", "h", "k", "m", "z"]
        .map(|gate| format!("--correlate {gate}"))
        .join(" ");
    let finished = folder.run(&format!(
        "derive {circuit} {flags} --branches --max-seconds 1"
    ));
    assert!(
        finished.code == 2 && finished.stderr.contains("limit of 1 seconds"),
        "{}",
        finished.stderr
    );
    assert!(finished.stderr.contains("--max-seconds") && folder.run("derive and").code == 0);
}

#[test]
fn a_state_whose_rate_has_no_value_is_ranked_at_a_rate_of_zero() {
    let folder = Folder::new();
    let flags = "stanh --set p_x=0.6 --faults 0 --faults s=p_e";
    let output = |rate: &str| {
        number(
            &folder.json(&format!("eval {flags} --set p_e={rate} --float"))["outputs"][0]["output"],
        )
    };
    let slope = (output("1/10000000") - output("0")) * 1e7;
    let report = folder.run(&format!("sensitivity {flags}")).stdout;
    let first = report
        .lines()
        .find_map(|line| line.trim().strip_prefix("1 "))
        .unwrap();
    let [name, derivative] = first.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{report}")
    };
    assert!(
        name == "s" && (derivative.parse::<f64>().unwrap() - slope).abs() < 1e-3,
        "{report} {slope}"
    );
}
