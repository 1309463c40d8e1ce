"""Holds the JSON of `check` to SymPy: each string parses, and means the formula that was printed."""

import builtins
import json
import subprocess
import sys
from pathlib import Path

import sympy as sp


def claims(*arguments):
    done = subprocess.run([sys.argv[1], *arguments, "--format", "json"], capture_output=True)
    return json.loads(done.stdout)["claims"]


def read(text):
    value = sp.sympify(text)
    return sp.Matrix(value) if isinstance(value, list) else value


x, y = sp.symbols("p_x p_y")
meant = {
    "c": sp.Symbol("p_x+y") ** 2 * sp.Symbol("p_1,2"),
    "d": y * sp.Symbol("p_x-y"),
    "e": y * sp.Symbol("Lambda"),
    "f": sp.Matrix([[(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y]]),
}
agreed = 0
for claim in claims("check", sys.argv[2]):
    printed = read(claim["printed"][0]["formulas"][0]).doit()
    assert (printed.as_explicit() if printed.is_Matrix else printed) == meant[claim["id"]], claim
    agreed += 1

# Every name that SymPy or Python has a use for, and some that are no names in Python at all.
plain = [name for name in dir(sp) + dir(builtins) + ["lambda", "is"] if name[0].isalpha() and len(name) < 60]
plain = [name for name in plain if name not in ("And", "assuming")]  # These introduce a condition.
keys = {name: r"\mathrm{" + name.replace("_", r"\_") + "}" for name in plain}
keys |= {latex: latex for latex in ["x'", r"\mathbf{x}", "x^{(1)}", "P(A)", r"\dot{x}_{a'}"]}
with Path("c.toml").open("w") as file:
    for key, latex in keys.items():
        aliases = f"{{ {json.dumps(key)} = 'p_x' }}"
        file.write(f"[[claim]]\nid = {json.dumps(key)}\nderivation = 'and'\nquantity = 'p_x*p_y'\n")
        file.write(f"aliases = {aliases}\nlatex = {json.dumps(latex + r' * p_y')}\n")
for claim in claims("check", "c.toml"):
    (name,) = claim["aliases"]
    assert claim["verdict"] == "holds" and read(claim["printed"][0]["formulas"][0]) == sp.Symbol(name) * y, claim
    agreed += 1

for claim in claims("paper"):
    statements = claim["printed"] if claim["quantity"] != "bits" else []
    strings = [side["formula"] for statement in statements for side in statement["sides"]]
    strings += [condition for statement in statements for condition in statement["when"]]
    strings += [claim[key] for key in ("derived", "correct", "repaired") if claim.get(key) and statements]
    agreed += len([read(text) for text in strings])
print(agreed, "strings agree")
