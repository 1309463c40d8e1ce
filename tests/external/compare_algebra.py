"""Puts random formulas with roots, exp, log and derivatives to reco, and checks each verdict by their values in mpmath."""

import itertools
import json
import random
import subprocess
import sys
from pathlib import Path

import sympy as sp

x, y = sp.symbols("x y", real=True)
POINTS = [
    {x: sp.Rational(a, 7), y: sp.Rational(b, 11)} for a, b in itertools.product((-13, -3, 2, 17), (-19, -4, 6, 25))
]
draw = random.Random(1)


def formula(depth):
    """LaTeX with brackets round everything, and the formula that it means, unsimplified."""
    if depth == 0:
        return draw.choice([("x", x), ("x", x), ("y", y), ("2", sp.Integer(2)), ("3", sp.Integer(3))])
    (s, a), (t, b) = formula(depth - 1), formula(draw.randrange(depth))
    with sp.evaluate(False):
        return draw.choice(
            [
                (f"({s} + {t})", a + b),
                (f"({s} - {t})", a - b),
                (rf"({s} \cdot {t})", a * b),
                (rf"\frac{{{s}}}{{{t}}}", a / b),
                (f"({s})^2", a**2),
                (f"({s})^{{y}}", a**y),
                (rf"\sqrt{{{s}}}", sp.sqrt(a)),
                (rf"\exp({s})", sp.exp(a)),
                (rf"\ln({s})", sp.log(a)),
                (rf"\tanh({s})", sp.tanh(a)),
            ]
        )


def value(expression, point):
    """None unless every part has a real value of a fair size."""
    if expression.is_Atom:
        return sp.N(point.get(expression, expression), 60) if expression.is_real else None
    parts = [value(part, point) for part in expression.args]
    if None in parts:
        return None
    exact = expression.is_Pow and expression.exp.xreplace(point).doit()
    result = sp.N(parts[0] ** exact if exact and exact.is_Integer else expression.func(*parts), 60)
    return result if result.is_real and result.is_finite and abs(result) < 1e4 else None


def case():
    (latex, left), kind = formula(draw.randint(1, 3)), draw.randrange(5)
    right = left.doit()
    if kind < 2 and right.has(x):
        latex, left = rf"\frac{{d}}{{dx}} \left[{latex}\right]", sp.diff(right, x)
        right = left if kind else sp.diff(right, y) + left * draw.choice([1, -1, 2])
    elif kind == 2:
        right = sp.expand(right, force=True)
    elif kind == 3:
        right = sp.powdenest(sp.together(right), force=True)
    else:
        right = right.xreplace({x: draw.choice([-x, y, x + 1])})
    usable = not any(side.has(sp.I, sp.zoo, sp.nan, sp.sign, sp.re, sp.arg, sp.pi) for side in (left, right))
    written = sp.latex(right, ln_notation=True, mul_symbol="dot")
    return (f"{latex} = {written}", left, right) if usable else case()


def main():
    cases = [case() for _ in range(int(sys.argv[2]))]
    claims = (
        f"[[claim]]\nid = '{k}'\nquantity = 'equation'\nsymbols = ['x', 'y']\nlatex = '{c[0]}'\n"
        for k, c in enumerate(cases)
    )
    Path("algebra.toml").write_text("".join(claims))
    done = subprocess.run(
        [sys.argv[1], "check", "algebra.toml", "--format", "json"], capture_output=True, text=True, check=False
    )
    report = json.loads(done.stdout or sys.exit(done.stderr))
    for (latex, left, right), claim in zip(cases, report["claims"], strict=True):
        if claim["verdict"] == "holds":
            pairs = [(value(left, point), value(right, point)) for point in POINTS]
            assert all(abs(a - b) < 1e-30 for a, b in pairs if None not in (a, b)), latex
        elif claim["verdict"] == "fails":
            example = claim["counterexample"]
            point = {symbol: sp.Rational(example["at"].get(str(symbol), 1)) for symbol in (x, y)}
            bound = sp.Rational(example.get("error_bound", "1e-40"))
            values = [sp.N(side.xreplace(point).doit(), 90) for side in (left, right)]
            given = [sp.sympify(example[key]) for key in ("derived", "printed")]
            assert all(abs(a - b) <= bound * max(1, abs(b)) for a, b in zip(values, given, strict=True)), (
                latex,
                example,
            )
            assert abs(values[0] - values[1]) > 1e-50, latex
    totals = report["totals"]
    assert min(totals["holds"], totals["fails"]) > len(cases) / 10, totals
    print(f"{totals}: none wrong")


main()
