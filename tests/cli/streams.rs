//! The commands that work on bits.

use crate::{EXAMPLE, Folder, list, number, samples};
use itertools::Itertools;
use serde_json::json;

#[test]
fn scc_is_exact_and_says_why_it_is_undefined() {
    let folder = Folder::with(&[("x.txt", "1011 0001\n0101\n")]);
    let result = folder.json("scc x.txt 111111000101");
    assert_eq!(
        ["scc", "n00", "n01", "n10", "n11"].map(|field| &result[field]),
        [&json!("1/2"), &json!(3), &json!(3), &json!(1), &json!(5)]
    );
    assert_eq!(folder.json("scc 111000 001110")["scc"], "-1/3");
    let constant = folder.json("scc 0110 1111");
    assert!(
        constant["scc"].is_null()
            && constant["undefined_because"]
                .as_str()
                .unwrap()
                .contains("second stream is constant")
    );
}

#[test]
fn a_simulation_shows_the_exact_value_and_the_error_left_by_depth() {
    let folder = Folder::new();
    let ideal = folder.json(&format!(
        "simulate and {EXAMPLE} --set SCC_i=-16/21 --cycles 2e5 --seed 3"
    ));
    for (result, exact) in [(&ideal["outputs"][0], 0.18), (&ideal["reliability"], 0.85)] {
        assert!(
            (number(&result["exact"]) - exact).abs() < 1e-12
                && number(&result["low"]) < exact
                && exact < number(&result["high"]),
            "{result}"
        );
    }
    let real = folder.json(&format!(
        "simulate and {EXAMPLE} --set SCC_i=-16/21 --depth 1,8"
    ));
    let [shallow, deep] = [0, 1].map(|run| {
        (
            number(&real["depths"][run]["correlators"][0]["reached"]),
            number(&real["depths"][run]["outputs"][0]["error"]),
        )
    });
    assert!(
        shallow.0 > -0.7 && (shallow.1 - (0.096 + 0.126 * shallow.0)).abs() < 0.005,
        "{shallow:?}"
    );
    assert!(
        (deep.0 + 16.0 / 21.0).abs() < 0.005 && deep.1.abs() < 0.005,
        "{deep:?}"
    );
}

#[test]
fn a_block_runs_cycle_by_cycle() {
    let output = |arguments: &str| {
        Folder::new().json(&format!("block {arguments}"))["out"]["streams"].clone()
    };
    assert_eq!(output("synchronizer 1100 0011"), json!(["0110", "0010"]));
    assert_eq!(output("desynchronizer 1100 1100"), json!(["0110", "1100"]));
    assert_eq!(output("adder 10000011 01111100"), json!(["01010101"]));
}

#[test]
fn a_gate_is_not_blamed_for_an_error_that_it_passes_on() {
    let folder = samples();
    let flips = |result: &serde_json::Value| {
        list(&result["gates"])
            .iter()
            .filter(|gate| gate["flips"] != 0)
            .map(|gate| format!("{}={}", gate["name"], gate["estimate"]))
            .join(" ")
    };
    assert_eq!(
        flips(&folder.json("faults adder.bench --observations observations.csv")),
        r#""half"=0.25 "carry"=0.25"#
    );

    let device = "adder.bench --inputs 0.3 --faults 0 --faults half=0.1 --cycles 20000 --seed 4";
    folder.text(&format!("simulate {device} --trace seen.csv"));
    let estimated =
        folder.json("faults adder.bench --inputs 0.3 --observations seen.csv -o estimated.toml");
    assert_eq!(
        flips(&estimated),
        flips(&folder.json(&format!("faults {device}")))
    );
    assert!(
        (flips(&estimated)
            .strip_prefix("\"half\"=")
            .unwrap()
            .parse::<f64>()
            .unwrap()
            - 0.1)
            .abs()
            < 0.01
    );
    let plan = folder.json("plan adder.bench --inputs 0.3 --observations seen.csv --tolerance 0");
    assert!(
        plan["correlators"] == folder.json("plan estimated.toml --tolerance 0")["correlators"]
            && number(&plan["mse"]) < number(&plan["mse_before"])
    );
}

#[test]
fn the_detector_reads_the_mse_and_its_loop_settles_near_the_closed_form() {
    let result = Folder::new().json(&format!(
        "detect and {EXAMPLE} --cycles 131072 --shuffle-depth 8192"
    ));
    assert!(
        (number(&result["open"]["mse"]) / 0.009_216 - 1.0).abs() < 0.1
            && result["open"]["quiet"] == false
    );
    let closed = &result["loop"];
    assert!(
        closed["quiet"] == true
            && closed["closed_form"] == "-16/21"
            && number(&closed["exact_mse"]) < 1.5e-4,
        "{closed}"
    );
    assert!(
        number(&result["cycles_needed"]) > 1_024.0
            && number(&result["resolution"][0]["rejected"]) < 19.0,
        "{result}"
    );
}

#[test]
fn the_contrast_study_takes_grey_and_colour_and_correction_helps() {
    let folder = Folder::new();
    image::GrayImage::from_fn(16, 16, |x, y| [(x * 16 + y) as u8].into())
        .save(folder.path("grey.png"))
        .unwrap();
    image::RgbImage::from_fn(20, 12, |x, y| [x as u8 * 12, y as u8 * 20, 99].into())
        .save(folder.path("colour.jpg"))
        .unwrap();
    let case = &folder.json("contrast grey.png --faulty not_a,double -o out")["cases"][0];
    assert!(
        number(&case["ssim_corrected"]) > number(&case["ssim_faulty"])
            && case["levels_restored"] == 256
    );
    let [original, clean, faulty, corrected] = [
        "grey",
        "out/grey-fault-free",
        "out/grey-faulty",
        "out/grey-corrected",
    ]
    .map(|name| {
        image::open(folder.path(&format!("{name}.png")))
            .unwrap()
            .into_luma8()
    });
    let stretch = |x: f64| {
        if x < 0.5 {
            2.0 * x * x
        } else {
            1.0 - 2.0 * (1.0 - x) * (1.0 - x)
        }
    };
    assert!(
        original
            .iter()
            .zip(clean.iter())
            .all(|(x, y)| (stretch(f64::from(*x) / 255.0) * 255.0).round() == f64::from(*y))
    );
    let distance = |other: &image::GrayImage| {
        clean
            .iter()
            .zip(other.iter())
            .map(|(a, b)| u32::from(a.abs_diff(*b)))
            .sum::<u32>()
            / 256
    };
    assert!(distance(&corrected) < 4 && distance(&faulty) > 8);
    folder.text("contrast colour.jpg --faulty z --cycles 100");
    let colour = image::open(folder.path("colour-corrected.png")).unwrap();
    assert_eq!(
        (colour.width(), colour.height(), colour.color()),
        (20, 12, image::ColorType::Rgb8)
    );
}
