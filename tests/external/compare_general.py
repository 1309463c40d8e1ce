"""Formulas for every size, as JSON, SymPy, Python and MATLAB, against `reco eval` at single sizes.

usage: compare_general.py RECO, in a folder with the samples
"""

import inspect
import json
import math
import subprocess
import sys
from pathlib import Path

import sympy

RECO = sys.argv[1]
THREE_BACK = Path("two_back.toml").read_text().replace('"g[1]" =', '"g[-1]" = 0.5\n"g[1]" =')
Path("three_back.toml").write_text(THREE_BACK.replace("g[i - 2]", "g[i - 3]"))
Path("skipping.toml").write_text(THREE_BACK.replace("mux(s[i], g[i - 1],", "xor(s[i],"))
FAMILIES = [
    ("buffer_chain", "n"),
    ("parity_chain", "n"),
    ("sexp", "N"),
    ("desynchronizer --output sum", "D"),
    ("two_back.toml", "n"),
    ("three_back.toml", "n"),
    ("skipping.toml", "n"),
]
POINTS = [
    {"p_x": "3/10", "p_y": "3/5", "p_u": "4/5", "a": "2/3", "p_e": "1/100", "SCC_i": "-1/4"},
    {"p_x": "1/2", "p_y": "1/2", "p_u": "1/2", "a": "1/2", "p_e": "1/8", "SCC_i": "1/2"},
]


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def reco(arguments):
    return run(RECO, *arguments.split())


def value_at(formula, values):
    return complex(sympy.sympify(formula).subs(values).doit().evalf(30))


count = 0
for family, parameter in FAMILIES:
    general = f"{family} --general {parameter}"
    report = json.loads(reco(f"eval {general} --format json"))
    functions, module = {}, {}
    exec(reco(f"export {general} --as python"), functions)
    exec(reco(f"export {general} --as sympy"), module)
    reco(f"export {general} -o formulas.m")
    names = list(inspect.signature(functions["output"]).parameters)
    calls, wanted = [], []
    for size in [2, 4, 7, 54]:
        for point in POINTS:
            values = {name: sympy.Rational({**point, parameter: size}[name]) for name in names}
            symbols = {sympy.Symbol(name): value for name, value in values.items()}
            floats = [float(value) for value in values.values()]
            if not module["sizes"].subs(symbols):
                assert math.isnan(functions["output"](*floats)), (family, size)
                continue
            fixed = reco(f"eval {family} --float --format json" + "".join(f" --set {n}={v}" for n, v in values.items()))
            right = json.loads(fixed)["outputs"][0]["output"]
            found = [
                value_at(report["outputs"][0]["output"], symbols),
                value_at(module["output"], symbols),
                functions["output"](*floats),
            ]
            assert all(abs(own - right) < 1e-9 for own in found), (family, values, found, right)
            calls.append(f"printf('%.15g\\n', f.output({', '.join(map(str, floats))}));")
            wanted.append(right)
    found = run("octave", "--no-gui", "--quiet", "--eval", "f = formulas();" + "".join(calls)).split()
    assert all(abs(float(own) - right) < 1e-9 for own, right in zip(found, wanted, strict=True)), family
    count += len(wanted)
    assert math.isnan(functions["output"](*[6.5 if name == parameter else 0.25 for name in names])), family

# Next to a removable singularity, and where the powers underflow in floats.
exec(reco("export sexp --general N --faults 0 --as python"), functions)
reco("export sexp --general N --faults 0 -o formulas.m")
assert abs(functions["output"](8, 0.7 - 0.2) - 6 / 8) < 1e-12 and abs(functions["output"](2000, 0.6) - 4 / 9) < 1e-12
calls = "f = formulas(); printf('%.15g ', f.output(8, 0.7 - 0.2), f.output(1450, 0.6))"
assert run("octave", "--no-gui", "--quiet", "--eval", calls).split() == ["0.75", "NaN"]
assert count > 40
print(count, "values agree")
