"""Checks means against SymPy's integrals, variances against the reference model, and the code that is exported for both."""

import json
import runpy
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import sympy as sp

sys.path.insert(0, sys.argv[2])
import clocked  # noqa: E402
import oracle  # noqa: E402

x, y, e, s = sp.symbols("p_x p_y p_e SCC_i")
GATES = {"and": lambda both: both, "or": lambda both: x + y - both, "xor": lambda both: x + y - 2 * both}


def run(*words):
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, check=True).stdout


def reco(*arguments):
    return json.loads(run(sys.argv[1], *arguments, "--format", "json"))["outputs"][0]


def mean_mse(gate, positive):
    """Over the unit square, in two triangles."""
    edge, extremes = (x, [y, x]) if positive else (1 - x, [0, x + y - 1])
    total = 0
    for (low, high), extreme in zip([(0, edge), (edge, 1)], extremes, strict=True):
        both = x * y + (s if positive else -s) * (extreme - x * y)
        error = e + (1 - 2 * e) * GATES[gate](both) - GATES[gate](x * y)
        total += sp.integrate(sp.expand(error**2), (y, low, high), (x, 0, 1))
    return total


def means():
    for gate in GATES:
        output = reco("derive", gate, "--average=p_x,p_y")
        for branch in output["branches"]:
            positive = bool(sp.sympify(branch["when"][0]).subs(s, 1))
            wanted = mean_mse(gate, positive)
            assert sp.expand(sp.sympify(branch["mse"]) - wanted) == 0, gate
            assert sp.cancel(sp.sympify(branch["solution"]) - sp.solve(wanted.diff(s), s)[0]) == 0, gate
            yield gate


def variances():
    gates = {"falling": ("xor", "ad"), "rising": ("xor", "bc"), "z": ("mux", ["r", "rising", "falling"])}
    circuit = oracle.Circuit(list("abcdr"), {w: (oracle.KINDS[k], list(o)) for w, (k, o) in gates.items()}, ["z"])
    for levels, length in [((1, 5, 2, 7), 8), ((6, 3, 3, 1), 16), ((4, 4, 7, 2), 256)]:
        values = {wire: F(level, 8) for wire, level in zip("abcd", levels, strict=True)}
        draws = [clocked.shared_source(values), clocked.single("r", F(1, 2))]
        wanted = clocked.hypergeometric_variance(circuit, "z", draws, dict.fromkeys(gates, F(1, 20)), length)
        given = [f"--set=p_{wire}={value}" for wire, value in values.items()] + ["--set=p_e=1/20"]
        found = reco("eval", "roberts_cross", *given, "--length=N", "--sampling=hypergeometric")["variance"]
        assert sp.sympify(found).subs(sp.Symbol("N"), length) == sp.Rational(wanted), (levels, found)
        yield levels


def code():
    at = {"p_e": "0.15", "p_x": "0.3", "p_y": "0.6", "SCC_i": "-0.25"}
    subjects = [
        (["and", "--length=N"], {"N": "64", **at}),
        (["xor", "--length=N", "--sampling=hypergeometric"], {"N": "50", **at}),
        (["and", "--average=p_x,p_y"], {"p_e": "0.15", "SCC_i": "-0.25"}),
        (["or", "--encoding=bipolar"], {**at, "p_x": "-0.3"}),
        (["jk_divider", "--length=N"], {"N": "64", "p_j": "0.1", "p_k": "0.3", "p_e": "0.05"}),
        (["stanh", "--set=N=64"], {"p_x": "0.51", "p_e": "0.05"}),
        (["and_hardware"], {"p_e": "0.15", "p_x": "0.3", "p_y": "0.6", "m": "0.5"}),
        (["roberts_cross"], {"p_a": "0.1", "p_b": "0.7", "p_c": "0.4", "p_d": "0.9", "p_e": "0.05"}),
    ]
    for subject, point in subjects:
        for ending in ("py", "m"):
            run(sys.argv[1], "export", *subject, "-o", f"formulas.{ending}")
        exact = reco("eval", *subject, *(f"--set={name}={value}" for name, value in point.items()))
        wanted = F(exact["mse"]) if "mse" in exact else (F(exact["output"]) - F(exact["target"])) ** 2
        function = runpy.run_path("formulas.py")["mse"]
        arguments = [point[name] for name in function.__code__.co_varnames[: function.__code__.co_argcount]]
        Path("calls.m").write_text(f"f = formulas(); printf('%.17g', f.mse({', '.join(arguments)}));")
        for value in (function(*map(float, arguments)), float(run("octave-cli", "calls.m"))):
            assert abs(value - wanted) <= 1e-12, (subject, value, float(wanted))
        yield subject


def roots():
    for ending in ("py", "m"):
        run(sys.argv[1], "export", "jk_root", "--solve-for=p_x", "-o", f"formulas.{ending}")
    branch = reco("derive", "jk_root", "--solve-for=p_x")["branches"][0]
    error, solution = sp.sympify(f"{branch['output']} - ({branch['target']})"), sp.sympify(branch["solution"])
    assert sp.simplify(error.subs(x, solution)) == 0
    Path("calls.m").write_text("f = formulas(); printf('%.17g', f.solution(0.1));")
    for value in (runpy.run_path("formulas.py")["solution"](0.1), float(run("octave-cli", "calls.m"))):
        assert abs(value - solution.subs(e, 0.1)) < 1e-12
        yield value


print(*(len(list(check())) for check in (means, variances, code, roots)))
