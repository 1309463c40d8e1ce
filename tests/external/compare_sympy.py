"""Judges the paper's single-gate claims again with SymPy, from the model's definition alone."""

import json
import subprocess
import sys

import sympy as sp

x, y, e, s, designed = sp.symbols("p_x p_y p_e SCC_i SCC")
ROWS = {"and": [3], "or": [1, 2, 3], "xor": [1, 2]}


def reco(*arguments):
    done = subprocess.run([sys.argv[1], *arguments, "--format", "json"], capture_output=True, check=True)
    return json.loads(done.stdout)


def clean(gate, scc, at):
    """P(1) without a fault, on the branch that the point `at` is in."""
    if sp.sympify(scc).subs(at) >= 0:
        both = x * y + scc * ((x if at[x] <= at[y] else y) - x * y)
    else:
        both = x * y + scc * (x * y - (x + y - 1 if at[x] + at[y] > 1 else 0))
    return sum([1 - x - y + both, y - both, x - both, both][row] for row in ROWS[gate])


def derive(claim, at):
    gate, _, general = claim["derivation"].partition("_")
    target = clean(gate, designed if general else 0, at)
    output = e + (1 - 2 * e) * clean(gate, s, at)
    error = output - target
    return {
        "target": target,
        "uncorrected": e + (1 - 2 * e) * target,
        "output": output,
        "mse": error**2,
        "dmse": sp.diff(error**2, s),
        "solution": -error.subs(s, 0) / sp.diff(error, s),
    }.get(claim["quantity"])


def branch_points(claim, given):
    tenths = [sp.Rational(n, 10) for n in (2, 3, 6, 9)]
    for a, b, scc in sp.utilities.iterables.product(tenths, tenths, [sp.Rational(-1, 2), sp.Rational(1, 2)]):
        at = {x: a, y: b, s: scc, designed: sp.Rational(1, 3), e: sp.Rational(1, 7), **given}
        if a != b and all(sp.sympify(condition).subs(at) for condition in claim["assume"]):
            yield at


agreed = 0
for claim in reco("paper")["claims"]:
    if claim["derivation"].partition("_")[0] not in ROWS or claim["verdict"] == "unreadable":
        continue
    given = {sp.Symbol(name): sp.sympify(value) for name, value in claim["set"].items()}
    points = list(branch_points(claim, given))
    if derive(claim, points[0]) is None or len(claim["printed"]) != 1:
        continue
    (statement,) = claim["printed"]
    printed = sp.sympify(statement["formulas"][-1]) if "[" not in statement["formulas"][-1] else None
    if printed is None or not {str(name) for name in printed.free_symbols} <= {"p_x", "p_y", "p_e", "SCC_i", "SCC"}:
        continue
    if claim["id"].startswith("example"):
        printed = printed.subs(designed, s)
    points = [at for at in points if all(sp.sympify(condition).subs(at) for condition in statement["when"])]
    gaps = {
        sp.cancel((printed.subs(at if printed.has(sp.Min, sp.Max, sp.Abs) else {}) - wanted).subs(given))
        for at in points
        for wanted in [derive(claim, at).subs(at if printed.has(sp.Min, sp.Max, sp.Abs) else {})]
    }
    digits = claim["latex"].replace(" ", "").rpartition(".")[2]
    slack = sp.Rational(1, 2 * 10 ** len(digits)) if printed.is_number and "." in claim["latex"] else 0
    holds = all(gap.is_number and abs(gap) <= slack for gap in gaps)
    assert holds == (claim["verdict"] == "holds"), claim["id"]
    agreed += 1

for name in ("and_scc", "multilevel"):
    for branch in reco("derive", name)["outputs"][0]["branches"]:
        mse = sp.sympify(branch["mse"])
        assert all(sp.sympify(condition).is_Relational for condition in branch["when"] + branch["valid_when"])
        assert sp.expand(sp.diff(mse, s) - sp.sympify(branch["dmse"])) == 0
assert sp.sympify(reco("eval", "and")["outputs"][0]["output"]).subs({x: 0.5, y: 0.5, e: 0, s: 1}) == 0.5
print(agreed, "verdicts agree")
