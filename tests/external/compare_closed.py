"""Checks the closed form as its users get it: the JSON through SymPy, and the exported code against exact values."""

import json
import random
import runpy
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import sympy as sp

RATES = ["0", "0.000001", "0.001", "0.05", "0.2", "0.3", "0.4", "0.45", "0.499"]


def run(*words):
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, check=True).stdout


def reco(*arguments):
    return json.loads(run(sys.argv[1], *arguments, "--format", "json"))


def exact(subject, values):
    output = reco("eval", *subject, *(f"--set={name}={value}" for name, value in values.items()))["outputs"][0]
    return Fraction(output["target"]), Fraction(output["output"])


def in_sympy(subject):
    """The closed form equals each branch inside it, and has a real solution exactly if some branch has."""
    output = reco("derive", *subject)["outputs"][0]
    form, unknown, draw = output["closed_form"], sp.Symbol(output["solve_for"]), random.Random(1)
    assert reco("derive", *subject, "--compact")["outputs"][0] == {k: v for k, v in output.items() if k != "branches"}
    symbols = sorted({s for branch in output["branches"] for s in sp.sympify(branch["mse"]).free_symbols}, key=str)
    for _ in range(12):
        ranges = {s: (-96, 96) if str(s)[0] == "S" else (1, 20) if str(s) == "p_e" else (1, 96) for s in symbols}
        point = {symbol: sp.Rational(draw.randint(*ends), 97) for symbol, ends in ranges.items()}

        def at(text, point=point):
            return sp.sympify(text).xreplace(point)

        for name, formula in form["where"]:
            assert sp.sympify(name).is_Symbol, name
            point[sp.sympify(name)] = at(formula)
        branch = next(branch for branch in output["branches"] if all(map(at, branch["when"])))
        assert (at(form["target"]), at(form["output"])) == (at(branch["target"]), at(branch["output"]))
        solved = [({**point, unknown: at(branch["solution"])}, branch["when"]) for branch in output["branches"]]
        real = {p[unknown] for p, when in solved if abs(p[unknown]) <= 1 and all(at(text, p) for text in when)}
        assert real == ({at(form["solution"])} if all(map(at, form["valid_when"])) else set())
    return 12


def in_code(subject, sccs):
    """Python and Octave are within 1e-12 of the exact output and MSE."""
    for ending in ("py", "m"):
        run(sys.argv[1], "export", *subject, "-o", f"formulas.{ending}")
    python = runpy.run_path("formulas.py")
    points = [{"p_e": rate, **scc} for rate in RATES for scc in sccs]
    calls = [f"f.{name}({', '.join(point.values())})" for point in points for name in ("output", "mse")]
    Path("calls.m").write_text("f = formulas();\n" + "".join(f"printf('%.17g\\n', {call});\n" for call in calls))
    octave = iter(map(float, run("octave-cli", "calls.m").split()))
    for point in points:
        target, output = exact(subject, point)
        for name, wanted in (("output", output), ("mse", (output - target) ** 2)):
            for value in (python[name](*map(float, point.values())), next(octave)):
                assert abs(value - wanted) <= 1e-12, (subject, name, point, value, float(wanted))
    for rate in RATES[1:] if sccs[0] else []:
        (target, low), (_, high) = (exact(subject, {"p_e": rate, "SCC_i": end}) for end in (-1, 1))
        scc = python["solution"](float(rate))
        assert (scc == scc) == (min(low, high) <= target <= max(low, high)), (subject, rate)
        assert scc != scc or abs(exact(subject, {"p_e": rate, "SCC_i": Fraction(scc)})[1] - target) <= 1e-12
    return len(points)


def main():
    circuits = [["and"], ["xor_scc"], ["multilevel"], ["tree.toml"], ["c17.bench", "--output=22", "--correlate=16"]]
    plain = [["c432.bench", f"--output={name}"] for name in ("223", "421", "432")]
    plain += [["c880.bench", f"--output={name}"] for name in ("767", "878")]
    corrected = [["c432.bench", "--output=421", "--correlate=421"]]
    count = sum(map(in_sympy, circuits)) + sum(in_code(subject, [{}]) for subject in plain)
    count += sum(in_code(subject, [{"SCC_i": scc} for scc in ("-1", "0", "0.6")]) for subject in corrected)
    print(f"{count} points agree")


main()
