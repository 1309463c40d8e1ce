"""Times `reco eval --general` against Polar on five noisy chains, as whole processes, and compares their formulas.

usage: polar.py RECO POLAR_FOLDER POLAR_PYTHON

POLAR_FOLDER is a copy of github.com/probing-lab/polar, and POLAR_PYTHON a Python that has its requirements.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sympy

RUNS = 5
# Each stage as reco's gate, and as the same function in Polar's arithmetic.
CHAINS = {
    "buffers": ("buf(g[i - 1])", "g"),
    "XOR": ("xor(g[i - 1], u[i])", "g + u - 2*g*u"),
    "AND": ("and(g[i - 1], u[i])", "g*u"),
    "NAND": ("nand(g[i - 1], u[i])", "1 - g*u"),
    "MUX": ("mux(u[i], g[i - 1], v[i])", "g + u*v - u*g"),
}
DERIVATION = """outputs = ["g[n]"]
[parameters]
n = 3
[inputs]
"g[0]" = "x"
[[repeat]]
for = "i"
range = [1, "n"]
inputs = {{ "u[i]" = "a", "v[i]" = "b" }}
gates = {{ "g[i]" = "{}" }}
[faults]
"*" = "p"
"""
LOOP = """g = Bernoulli(x)
while true:
    u = Bernoulli(a)
    v = Bernoulli(b)
    f = Bernoulli(p)
    t = {}
    g = t + f - 2*t*f
end
"""
POINT = {"x": "3/10", "a": "4/7", "b": "2/9", "p": "1/20", "n": "11"}


def timed(command: list[str], folder: str) -> tuple[float, str]:
    """The median time of a command, and what it prints."""
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
        times.append(time.perf_counter() - start)
    return statistics.median(times), printed


def value(formula: str) -> sympy.Expr:
    return sympy.sympify(formula).subs({sympy.Symbol(name): sympy.Rational(own) for name, own in POINT.items()})


def main(reco: str, polar: str, python: str) -> None:
    print("| chain of | reco | Polar | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (gate, arithmetic) in CHAINS.items():
            derivation, loop = Path(folder, "chain.toml"), Path(folder, "chain.prob")
            derivation.write_text(DERIVATION.format(gate))
            loop.write_text(LOOP.format(arithmetic))
            ours, report = timed([reco, "eval", str(derivation), "--general", "n", "--format", "json"], ".")
            theirs, printed = timed([python, "polar.py", str(loop), "--goals", "E(g)"], polar)
            formula = next(line for line in printed.splitlines() if "E(g) =" in line).split("=")[1].split(";")[-1]
            if value(formula) != value(json.loads(report)["outputs"][0]["output"]):
                raise ValueError(f"the formulas for {name} differ")
            print(f"| {name} | {ours:.3f} s | {theirs:.2f} s | {theirs / ours:.0f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
