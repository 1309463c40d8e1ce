"""Seeded circuits that mix every feature: `eval`, `derive`, `check` and the exported Python against enumeration.

Usage: compare_matrix.py RECO FIRST_SEED COUNT. A command may refuse, with a reason that the manual lists, but not hang.
"""

import collections
import itertools
import json
import math
import random
import subprocess
import sys
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
import sympy

RECO = sys.argv[1]
TRUTH = {
    "and": all,
    "or": any,
    "xor": lambda bits: sum(bits) % 2,
    "nand": lambda bits: not all(bits),
    "xnor": lambda bits: 1 - sum(bits) % 2,
    "mux": lambda bits: bits[1 + bits[0]],
}
TARGETS = ["p_0/2", "min(p_0, 1/2)", "abs(p_0 - 1/4)", "p_0/(2 + p_0)", "2/5"]
REFUSALS = ["integrated numerically", "no exact form", "different averages", "over the limit", "too long"]
counts = collections.Counter()


class Refused(Exception):
    pass


def joint(a, b, scc):
    extreme = min(a, b) if scc >= 0 else max(a + b - 1, 0)
    both = a * b + abs(scc) * (extreme - a * b)
    return {(0, 0): 1 - a - b + both, (0, 1): b - both, (1, 0): a - both, (1, 1): both}


@dataclass
class Case:
    """Values are formulas in p_0, p_e and SCC_i."""

    inputs: dict = field(default_factory=dict)
    pairs: list = field(default_factory=list)
    source: list = field(default_factory=list)
    registers: dict = field(default_factory=dict)
    gates: dict = field(default_factory=dict)
    faults: dict = field(default_factory=dict)
    correlators: dict = field(default_factory=dict)
    bipolar: bool = False
    length: int = 0
    average: bool = False
    target: str = ""

    def behind(self, wire):
        found, todo = set(), [wire]
        while todo:
            own = todo.pop()
            operands = (
                self.gates[own][1] if own in self.gates else [self.registers[own]] if own in self.registers else []
            )
            todo += [operand for operand in operands if operand not in found]
            found.update(operands)
        return found

    def toml(self, idle=False):
        lines = ['title = "case"', 'outputs = ["z"]']
        lines += ['encoding = "bipolar"'] * self.bipolar + [f'target = "{self.target}"'] * bool(self.target)
        lines += ["[inputs]"] + [f'{wire} = "{value}"' for wire, value in self.inputs.items()]
        lines += ["[gates]"] + ['idle = "dff(xor(idle, z))"'] * idle
        lines += [f'{wire} = "dff({stored})"' for wire, stored in self.registers.items()]
        lines += [f'{wire} = "{kind}({", ".join(operands)})"' for wire, (kind, operands) in self.gates.items()]
        lines += ["[faults]"]
        for wire, (rise, fall) in self.faults.items():
            lines += [f'{wire} = "{rise}"' if rise == fall else f'{wire} = {{ rise = "{rise}", fall = "{fall}" }}']
        lines += ["[correlators]"] + [f'{wire} = "{scc}"' for wire, scc in self.correlators.items()]
        for wires, designed, injected in self.pairs:
            lines += ["[[pairs]]", f"wires = {json.dumps(wires)}", f'scc = "{designed}"', f'inject = "{injected}"']
        lines += ["[[sources]]", f"wires = {json.dumps(self.source)}"] * bool(self.source)
        return "\n".join(lines) + "\n"

    def flags(self):
        return ["--length", str(self.length)] * bool(self.length) + ["--average", "p_0=1/5..4/5"] * self.average

    def draws(self, number, faulty):
        """Each pattern of the inputs, with its probability."""
        density = {wire: (1 + number(v)) / 2 if self.bipolar else number(v) for wire, v in self.inputs.items()}
        groups = []
        for (a, b), designed, injected in self.pairs:
            table = joint(density[a], density[b], number(injected if faulty else designed))
            groups.append([({a: x, b: y}, weight) for (x, y), weight in table.items()])
        if self.source:
            cuts = sorted([0, 1] + [density[wire] for wire in self.source])
            stretches = itertools.pairwise(cuts)
            groups.append(
                [({w: int((lo + hi) / 2 < density[w]) for w in self.source}, hi - lo) for lo, hi in stretches]
            )
        drawn = self.source + [wire for wires, _, _ in self.pairs for wire in wires]
        groups += [[({w: 0}, 1 - p), ({w: 1}, p)] for w, p in density.items() if w not in drawn]
        ways = itertools.product(*groups)
        return [({k: v for bits, _ in way for k, v in bits.items()}, math.prod(w for _, w in way)) for way in ways]

    def long_run(self, point, faulty):
        """The output's probability, and N times the variance of its mean."""

        def number(text):
            return point[text] if text in point else float(Fraction(text))

        def extended(ways, name, wire, chance):
            rise, fall = map(number, self.faults[wire]) if faulty and wire in self.faults else (0, 0)
            ones = [(bits, weight, chance(bits) * (1 - fall) + (1 - chance(bits)) * rise) for bits, weight in ways]
            both = [({**bits, name: b}, weight * (one if b else 1 - one)) for bits, weight, one in ones for b in (0, 1)]
            return [way for way in both if way[1] > 1e-14]

        states = list(itertools.product((0, 1), repeat=len(self.registers)))
        size = len(states)
        means = collections.defaultdict(float)
        # No correlator is on a loop, so each pass settles the densities of one more.
        for _ in range(1 + len(self.correlators) * faulty):
            step, with_one = np.zeros((size, size)), np.zeros((size, size))
            ones = collections.defaultdict(lambda: np.zeros(size))
            for row, state in enumerate(states):
                ways = [
                    ({**bits, **dict(zip(self.registers, state, strict=True))}, w)
                    for bits, w in self.draws(number, faulty)
                ]
                for wire, (kind, operands) in self.gates.items():
                    if faulty and wire in self.correlators:
                        table = joint(*(means[operand] for operand in operands), number(self.correlators[wire]))
                        fresh = sum(weight for bits, weight in table.items() if TRUTH[kind](bits))
                        ways = extended(ways, wire, wire, lambda _, fresh=fresh: fresh)
                    else:
                        ways = extended(
                            ways, wire, wire, lambda b, k=kind, o=operands: int(TRUTH[k]([b[w] for w in o]))
                        )
                for wire, stored in self.registers.items():
                    ways = extended(ways, f"next {wire}", wire, lambda bits, stored=stored: bits[stored])
                for bits, weight in ways:
                    column = states.index(tuple(bits[f"next {wire}"] for wire in self.registers))
                    step[row, column] += weight
                    with_one[row, column] += weight * bits["z"]
                    for wire in filter(bits.get, bits):
                        ones[wire][row] += weight
            limit = (np.eye(size) + step) / 2
            for _ in range(40):
                limit = limit @ limit
                limit /= limit.sum(axis=1, keepdims=True)
            means = collections.defaultdict(float, {wire: limit[0] @ each for wire, each in ones.items()})
        mean = means["z"]
        later = np.linalg.solve(np.eye(size) - step + limit, ones["z"] - mean)
        return mean, mean - mean**2 + 2 * limit[0] @ with_one @ later

    def at_point(self, point):
        output, spread = self.long_run(point, True)
        target = self.long_run(point, False)[0]
        if self.bipolar:
            output, target, spread = 2 * output - 1, 2 * target - 1, 4 * spread
        if self.target:
            target = eval(self.target, {}, dict(point))
        variance = spread / self.length if self.length else 0
        return np.array([target, output, variance, (output - target) ** 2 + variance])

    def moments(self, point):
        names = ["target", "output", "variance", "mse"]
        if not self.average:
            return dict(zip(names, self.at_point(point), strict=True))
        panels = 30
        nodes = [0.2 + 0.6 * (k + 0.5 + side / 12**0.5) / panels for k in range(panels) for side in (-1, 1)]
        return dict(zip(names, np.mean([self.at_point({**point, "p_0": node}) for node in nodes], axis=0), strict=True))


def draw(seed):
    rng = random.Random(seed)
    case = Case(bipolar=rng.random() < 0.25, length=rng.choice([0, 0, 0, 16]), average=rng.random() < 0.2)
    case.target = rng.choice(TARGETS) if rng.random() < 0.25 else ""
    names = [f"x{k}" for k in range(rng.randint(2, 4))]
    case.inputs = {name: f"{rng.randint(1, 9)}/10" for name in names} | {rng.choice(names): "p_0"}
    case.registers = {f"q{k}": "" for k in range(rng.choice([0, 0, 1, 1, 2]))}
    wires = names + list(case.registers)
    unread = rng.sample(wires, len(wires))
    for name in [f"g{k}" for k in range(rng.randint(1, 3))] + ["z"]:
        kind = rng.choice(list(TRUTH))
        order = list(dict.fromkeys(unread + rng.sample(wires, len(wires))))
        if name == "z":
            order.sort(key=lambda wire: wire not in case.gates or wire not in unread)
        operands = (order * 2)[: 3 if kind == "mux" else 2]
        case.gates[name] = (kind, operands)
        unread = [wire for wire in unread if wire not in operands] + [name]
        wires.append(name)
    case.registers = {name: rng.choice([wire for wire in wires if wire != name]) for name in case.registers}
    for wire in [*case.registers, *case.gates]:
        choices = [("p_e", "p_e")] * (3 if wire == "z" else 1) + [("1/20", "1/10"), None, None]
        if fault := rng.choice(choices):
            case.faults[wire] = fault
    for wires in (names[:2], names[2:]):
        law = rng.choice(["pair", "pair", "source", None]) if len(wires) == 2 else None
        if law == "pair":
            case.pairs.append((wires, rng.choice(["0", "0", "1/2", "-3/10"]), "SCC_i"))
        elif law == "source" and not case.source:
            case.source = wires
    sites = [wire for wire, (kind, _) in case.gates.items() if kind != "mux" and wire not in case.behind(wire)]
    for site in rng.sample(sites, min(len(sites), rng.choice([0, 0, 1] if case.pairs else [1, 1, 2]))):
        case.correlators[site] = rng.choice(["SCC_i", "SCC_i", "SCC_i", "-1/2"])
    point = {"p_0": rng.choice([0.23, 0.41, 0.67, 0.83]), "p_e": rng.choice([0.003, 0.02, 0.09])}
    point["SCC_i"] = rng.choice([-0.71, -0.19, 0.33, 0.87])
    used = [name for name in point if f'"{name}' in case.toml() or name in case.target]
    fixed = [name for name in used if name != "SCC_i" and rng.random() < 0.4 and not (case.average and name == "p_0")]
    return case, point, {name: str(point[name]) for name in fixed}


def run(*arguments):
    done = subprocess.run([RECO, *arguments], capture_output=True, text=True, timeout=120, check=False)
    if done.returncode == 2:
        assert any(reason in done.stderr for reason in REFUSALS), done.stderr[-600:]
        raise Refused
    assert done.returncode in (0, 1), done.stderr[-600:]
    return done.stdout


def value(formula, point):
    """A JSON value at a point. Python evaluates it, since SymPy takes long to read long formulas."""
    if not isinstance(formula, str):
        return formula
    if "CRootOf" in formula or "Piecewise" in formula:
        found = sympy.sympify(formula).subs({sympy.Symbol(name): own for name, own in point.items()})
        return bool(found) if isinstance(found, sympy.logic.boolalg.BooleanAtom) else float(found)
    names = {"Min": min, "Max": max, "Abs": abs, "sqrt": lambda x: math.sqrt(x) if x >= 0 else math.nan}
    names |= {"Eq": lambda a, b: abs(a - b) < 1e-12, "Ne": lambda a, b: abs(a - b) > 1e-12}
    return eval(
        formula.replace("^", "**"),
        names,
        {name: Fraction(own).limit_denominator(10**12) for name, own in point.items()},
    )


def meets(conditions, point):
    return all(value(condition, point) for condition in conditions)


class Trial:
    def __init__(self, seed):
        self.case, self.point, self.fixed = draw(seed)
        self.flags = self.case.flags() + [part for item in self.fixed.items() for part in ("--set", "=".join(item))]
        self.truth = self.case.moments(self.point)
        self.tolerance = 2e-4 if self.case.average else 1e-8
        self.is_plain = not self.case.flags()
        Path("case.toml").write_text(self.case.toml())
        Path("idle.toml").write_text(self.case.toml(idle=True))

    def json(self, command):
        found, with_idle = (run(command, name, *self.flags, "--format", "json") for name in ("case.toml", "idle.toml"))
        assert found == with_idle, "an idle register changes the JSON"
        return json.loads(found)["outputs"][0]

    def compare(self, fields, point):
        for name in self.truth.keys() & fields.keys():
            found = value(fields[name], point)
            assert abs(found - self.truth[name]) < self.tolerance, f"{name}: {float(found)}, not {self.truth[name]}"

    def at(self, scc):
        return self.case.moments({**self.point, "SCC_i": scc})

    def confirm(self, scc):
        """A solution cancels the error, or is a minimum of the MSE."""
        assert -1 - 1e-9 <= scc <= 1 + 1e-9, f"the solution {float(scc)} is out of range"
        there = self.at(scc)
        if self.is_plain:
            assert abs(there["output"] - there["target"]) < 1e-8, f"the solution {float(scc)} leaves an error"
        else:
            near = [own for own in (scc - 1e-3, scc + 1e-3) if abs(own) <= 1 and own * scc > 0]
            assert all(self.at(own)["mse"] > there["mse"] - self.tolerance / 100 for own in near), "it is no minimum"
        counts["solutions"] += 1

    def has_zero(self):
        errors = (
            [own["output"] - own["target"] for own in map(self.at, np.linspace(-1, 1, 9))] if self.is_plain else [0]
        )
        return min(errors) < -1e-9 and max(errors) > 1e-9

    def eval(self):
        self.compare(self.json("eval"), self.point)

    def derive(self):
        output = self.json("derive")
        branches = output["branches"]
        own = [branch for branch in branches if meets(branch["when"], self.point)]
        assert own or "error_bound" in output, "no branch has the point"
        for branch in own:
            self.compare(branch, self.point)
        is_solved = False
        for branch in branches:
            given = [condition for condition in branch["when"] if "SCC_i" not in condition]
            is_solved |= "root_of" in branch and not branch["solution"]
            if branch["solution"] and meets(given, self.point) and meets(branch["valid_when"], self.point):
                self.confirm(float(value(branch["solution"], self.point)))
                self.solved, is_solved = branch, True
                counts["radicals"] += "sqrt" in branch["solution"]
        assert is_solved or not self.has_zero(), "no branch has the solution"
        if form := output["closed_form"]:
            point = dict(self.point)
            for name, formula in form["where"]:
                point[name] = float(value(formula, point))
            self.compare(form, point)
            if form["solution"] and meets(form["valid_when"], point):
                self.confirm(float(value(form["solution"], point)))
            else:
                assert not form["solution"] or not self.has_zero(), "the closed form misses the solution"
        if best := output.get("best"):
            least = self.at(best["scc_decimal"].get("SCC_i", 0))["mse"]
            assert abs(value(best["mse"], {}) - least) < self.tolerance, "the best MSE is not that of the best SCC"
            assert all(self.at(scc)["mse"] > least - self.tolerance for scc in (-1, -0.4, 0.3, 1)), "it is not the best"

    def python(self):
        module = {}
        exec(run("export", "case.toml", *self.flags, "--as", "python"), module)  # noqa: S102

        def call(function):
            return function(
                *(self.point[name] for name in function.__code__.co_varnames[: function.__code__.co_argcount])
            )

        self.compare({name: call(module[name]) for name in self.truth if name in module}, {})
        if "solution" in module and not math.isnan(scc := call(module["solution"])):
            self.confirm(scc)
        else:
            assert not self.has_zero(), "the exported solution is NaN"

    def verdicts(self, quantity, formula, values, assume=()):
        """The verdicts on a formula, and on one that is a little off."""
        names = {sympy.Symbol(name): r"\mathrm{SCC}_i" if name == "SCC_i" else name for name in self.point}
        keys = [f"length = {self.case.length}"] * bool(self.case.length) + [
            'average = "p_0=1/5..4/5"'
        ] * self.case.average
        keys += [f"set = {{ {', '.join(f'{name} = {own}' for name, own in values.items())} }}"]
        keys += [f"assume = {json.dumps(assume)}", 'derivation = "case.toml"', f'quantity = "{quantity}"']
        claims = ""
        for name, own in [("right", formula), ("wrong", formula * sympy.Rational(101, 100) + sympy.Rational(1, 997))]:
            claims += "\n".join(
                ["[[claim]]", f'id = "{name}"', f"latex = '{sympy.latex(own, symbol_names=names)}'", *keys, ""]
            )
        Path("claims.toml").write_text(claims)
        right, wrong = (
            claim["verdict"] for claim in json.loads(run("check", "claims.toml", "--format", "json"))["claims"]
        )
        assert right != "fails" and wrong != "holds", f"{quantity}: {right} and {wrong}"
        counts[f"{quantity} claims {'judged' if (right, wrong) == ('holds', 'fails') else 'undecided'}"] += 1

    def check(self):
        text = self.case.toml()
        values = {name: own for name, own in self.point.items() if f'"{name}' in text or name in self.case.target}
        values.pop("p_0" if self.case.average else "", None)
        flags = self.case.flags() + [part for name, own in values.items() for part in ("--set", f"{name}={own}")]
        quantity = "output" if self.is_plain else "mse"
        exact = json.loads(run("eval", "case.toml", *flags, "--format", "json"))["outputs"][0][quantity]
        self.compare({quantity: exact}, {})
        if isinstance(exact, str) and len(exact) < 600:
            self.verdicts(quantity, sympy.Rational(exact), values)
        branch = getattr(self, "solved", None)
        if branch and len(branch["solution"]) < 400 and "CRootOf" not in branch["solution"]:
            self.verdicts("solution", sympy.sympify(branch["solution"]), self.fixed, branch["when"])


def main():
    first, count = map(int, sys.argv[2:4])
    failures = 0
    for seed in range(first, first + count):
        trial = Trial(seed)
        for step in (trial.eval, trial.derive, trial.python, trial.check):
            try:
                step()
                counts["agree"] += 1
            except Refused:
                counts["refused"] += 1
            except (AssertionError, ArithmeticError, subprocess.TimeoutExpired) as failure:
                print(f"seed {seed}, {step.__name__} {' '.join(trial.flags)}: {failure!r}"[:700], flush=True)
                Path(f"failed-{seed}.toml").write_text(trial.case.toml())
                failures += 1
    print(json.dumps(dict(counts), sort_keys=True))
    sys.exit(failures > 0)


main()
