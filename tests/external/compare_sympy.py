"""Judges the paper's single-gate claims again with SymPy, from the model's definition alone."""

import itertools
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
    }[claim["quantity"]]


def branch_points(conditions, given):
    tenths = [sp.Rational(n, 10) for n in (2, 3, 6, 9)]
    for a, b, scc in itertools.product(tenths, tenths, [sp.Rational(-1, 2), sp.Rational(1, 2)]):
        at = {x: a, y: b, s: scc, designed: sp.Rational(1, 3), e: sp.Rational(1, 7), **given}
        if a != b and all(sp.sympify(condition).subs(at) for condition in conditions):
            yield at


def gap(claim, printed, given, at):
    """The printed less the derived formula on one branch. With min, max or |x| it is taken at the point itself."""
    piecewise = printed.has(sp.Min, sp.Max, sp.Abs)
    return sp.cancel((printed - derive(claim, at)).subs(at if piecewise else given))


agreed = 0
for claim in reco("paper")["claims"]:
    scalar = claim["quantity"] in ("target", "uncorrected", "output", "mse", "dmse", "solution")
    if not scalar or claim["derivation"].partition("_")[0] not in ROWS or claim["verdict"] == "unreadable":
        continue
    (statement,) = claim["printed"]
    formula = statement["formulas"][0 if claim["quantity"] == "dmse" else -1]
    if any(alias in formula for alias in ("[", "I_", "F_")):
        continue
    printed = sp.sympify(formula).subs(designed, s if claim["id"].startswith("example") else designed)
    printed = printed.subs("SCC_1", designed)
    given = {sp.Symbol(name): sp.sympify(value) for name, value in claim["set"].items()}
    gaps = [gap(claim, printed, given, at) for at in branch_points(claim["assume"] + statement["when"], given)]
    digits = claim["latex"].replace(" ", "").rpartition(".")[2]
    slack = sp.Rational(1, 2 * 10 ** len(digits)) if printed.is_number and "." in claim["latex"] else 0
    holds = all(each.is_number and abs(each) <= slack for each in gaps)
    assert gaps and holds == (claim["verdict"] == "holds"), claim["id"]
    agreed += 1

for name in ("and_scc", "multilevel"):
    for branch in reco("derive", name)["outputs"][0]["branches"]:
        mse = sp.sympify(branch["mse"])
        assert all(sp.sympify(condition).is_Relational for condition in branch["when"] + branch["valid_when"])
        assert sp.expand(sp.diff(mse, s) - sp.sympify(branch["dmse"])) == 0
assert sp.sympify(reco("eval", "and")["outputs"][0]["output"]).subs({x: 0.5, y: 0.5, e: 0, s: 1}) == 0.5
print(agreed, "verdicts agree")
