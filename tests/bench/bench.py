"""The benchmarks: reco beside peer scripts, in one run. Prints Markdown.

usage: bench.py NETLISTS [SECTION ...]

NETLISTS is a folder with the ISCAS-85 circuits as .bench files; `scanning` needs the ReCo
paper's source as paper/reco.tex beside that folder, and `chains` and `diagrams` need their peers in reference/
there. The sections are formulas, diagrams, closed, chains, scanning, simulation, scaling, planning, budgets and coverage; by default all of them.
"""

import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from peers import read

ROOT = Path(__file__).resolve().parents[2]
RECO = ROOT / "target/release/reco"
PEERS = [sys.executable, Path(__file__).with_name("peers.py")]
ISCAS = ["c17", "c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"]
PATIENCE = 10

Command = Sequence[object]


def run(command: Command, timeout: float | None = None) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, check=True, timeout=timeout).stdout


def timed(command: Command, repeats: int = 5) -> tuple[float, str]:
    """The median time of the whole process, and what it printed."""
    seconds, printed = [], ""
    for _ in range(repeats):
        start = time.perf_counter()
        printed = run(command)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), printed


def timed_in_turns(commands: Sequence[Command], repeats: int) -> list[tuple[float, str]]:
    """As `timed` for each command. Taking turns, they share whatever else loads the machine."""
    rounds = [[timed(command, 1) for command in commands] for _ in range(repeats)]
    return [(statistics.median(seconds for seconds, _ in runs), runs[-1][1]) for runs in zip(*rounds, strict=True)]


def peak_mib(command: Command) -> float:
    watcher = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], stdout=s.DEVNULL, check=True); print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    return int(run([sys.executable, "-c", watcher, *command])) / 1024


def reco(*arguments: object) -> Any:
    return json.loads(run([RECO, *arguments, "--format", "json"]))


def table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"### {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def value_at_a_third(polynomial: str) -> Fraction:
    python = re.sub(r"(?<![\^\d])(\d+)", r"Fraction(\1)", polynomial.replace("**", "^")).replace("^", "**")
    return Fraction(eval(python, {"Fraction": Fraction, "p_e": Fraction(1, 3)}))


def formulas(netlists: Path) -> None:
    def row(name: str, output: str, inputs: str) -> list[str]:
        path = netlists / f"{name}.bench"
        command = [RECO, "eval", path, "--output", output, "--inputs", inputs, "--format", "json"]
        (ours, printed), flint = timed_in_turns([command, [*PEERS, "flint", path, output, inputs]], 21)
        cells = [f"{name}, {output}", inputs, f"{ours:.3f} s"]
        for theirs, polynomial in (flint, timed([*PEERS, "sympy", path, output, inputs], 1)):
            assert value_at_a_third(polynomial) == value_at_a_third(json.loads(printed)["outputs"][0]["output"])
            cells += [f"{theirs:.2f} s", f"{theirs / ours:.0f}"]
        return cells

    cases = [("c432", "421", "1/2"), ("c880", "878", "1/2"), ("c499", "724", "3/10")]
    table(
        "The polynomial in the flip rate",
        "output | inputs | reco | FLINT | ratio | SymPy | ratio",
        (row(*case) for case in cases),
    )


def diagrams(netlists: Path) -> None:
    ratios: list[float] = []
    draw = random.Random(0)

    def rows(name: str) -> Iterable[list[str]]:
        path = netlists / f"{name}.bench"
        faulty = draw.sample(sorted(read(path).gates), 3)
        flags = ["--faults", "0", *(f"--faults={gate}=1/8" for gate in faulty), "--float", "--format", "json"]
        for command, quantity in (("eval", "output"), ("reliability", "reliability")):
            ours, printed = timed([RECO, command, path, *flags], 3)
            peer = [sys.executable, "-B", netlists.parent / "reference/diagram_peer.py", quantity, path, *faulty]
            theirs, wanted = timed(peer, 1)
            report = json.loads(printed)
            found = [output["output"] for output in report["outputs"]] if command == "eval" else [report[quantity]]
            assert all(abs(a - float(b)) < 1e-9 for a, b in zip(found, wanted.split(), strict=True))
            ratios.append(theirs / ours)
            yield [name, quantity, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ratios[-1]:.1f}"]

    names = ["c432", "c880", "c1908", "c2670", "c3540", "c5315", "c7552"]
    table("Three faulty gates", "circuit | quantity | reco | CUDD | ratio", (r for name in names for r in rows(name)))
    print(f"The geometric mean of the ratios is {statistics.geometric_mean(ratios):.1f}.\n")


def tree(gates: int, gate: Callable[[int], str], inputs: Iterable[str] = (), tables: Sequence[str] = ()) -> str:
    """A full binary tree with symbolic inputs. Each of `tables` gives every gate a flip rate or a correlator."""
    inner, values = range(1, gates + 1), {"faults": "p_e", "correlators": "S_{}"}
    lines = ["outputs = ['w1']", "[inputs]", *inputs, *(f"w{gates + 1 + k} = 'p_{k}'" for k in range(gates + 1))]
    lines += ["[gates]", *(f"w{k} = '{gate(k)}w{2 * k}, w{2 * k + 1})'" for k in inner)]
    for name in tables:
        lines += [f"[{name}]", *(f"w{k} = '{values[name].format(k)}'" for k in inner)]
    return "\n".join(lines)


def chains(netlists: Path) -> None:
    def at_a_point(formula: str) -> Fraction:
        python = re.sub(r"(?<![\^\d])(\d+)", r"Fraction(\1)", formula.replace("**", "^")).replace("^", "**")
        values = dict.fromkeys(["p_x", "p", "x"], Fraction(2, 7)) | dict.fromkeys(["p_e", "e"], Fraction(1, 9))
        return Fraction(eval(python, {"Fraction": Fraction, **values}))

    def row(states: int, flips: bool) -> list[str]:
        faults = ["--faults", "0", *(["--faults", "s=p_e"] if flips else [])]
        ours, printed = timed([RECO, "eval", "stanh", "--set", f"N={states}", *faults, "--format", "json"], 9)
        peer = [sys.executable, netlists.parent / "reference/chain_peer.py", states, *(["flips"] if flips else [])]
        theirs, formula = timed(peer)
        assert at_a_point(formula) == at_a_point(json.loads(printed)["outputs"][0]["output"])
        return [f"{states} states{', with flips' * flips}", f"{ours:.3f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}"]

    cases = [(128, False), (256, False), (16, True)]
    table("A counter's closed form", "counter | reco | FLINT | ratio", (row(*case) for case in cases))

    def in_floats(name: str, size: str) -> float:
        return timed([RECO, "eval", name, "--set", size, "--set", "p_x=0.49", "--set", "p_e=0.01", "--float"], 9)[0]

    sizes = [("stanh", "N=8", "N=4096"), ("addie", "M=7", "M=4095")]
    times = [(name, in_floats(name, small), in_floats(name, large)) for name, small, large in sizes]
    rows = [[f"`{name}`", f"{small:.3f} s", f"{large:.3f} s", f"{large / small:.0f}"] for name, small, large in times]
    table("Sparse chains in floats", "circuit | 8 states | 4,096 states | ratio", rows)


def closed(_: Path) -> None:
    def corrected(gates: int) -> str:
        return tree(gates, lambda k: ["or(", "xor(", "and("][k % 3], tables=["faults", "correlators"])

    def adder(tables: Sequence[str]) -> str:
        return tree(255, lambda k: f"mux(s{k.bit_length()}, ", [f"s{level} = 0.5" for level in range(1, 9)], tables)

    tasks = [(f"{gates} gates, each with a correlator", corrected(gates), "derive --compact") for gates in (3, 15, 63)]
    for name, text in (("a MUX adder of 256 inputs", adder([])), ("the same with faults", adder(["faults"]))):
        tasks += [(name, text, command) for command in ("eval", "derive")]
    base = timed([RECO, "derive", "and"], 9)[0]
    rows = [["the AND gate", "`derive`", f"{base:.3f} s", "1"]]
    with tempfile.TemporaryDirectory() as folder:
        for name, text, command in tasks:
            path = Path(folder, "circuit.toml")
            path.write_text(text)
            seconds = timed([RECO, *command.split(), path], 9)[0]
            rows.append([name, f"`{command}`", f"{seconds:.3f} s", f"{seconds / base:.1f}"])
    table("The closed form", "circuit | command | time | ratio to the AND gate", rows)


def scanning(netlists: Path) -> None:
    draw, factors = random.Random(1), ["p_x", "p_y", "p_e", "SCC_i", "(1 - p_x)", "(1 - p_y)", "(1 - 2p_e)"]

    def unrelated(terms: int) -> str:
        products = (" ".join(draw.sample(factors, draw.randint(1, 3))) for _ in range(terms))
        return " ".join(draw.choice(["+ ", "- ", "+ 2", "- 2"]) + product for product in products)

    head, body = (netlists.parent / "paper/reco.tex").read_text().split("\\begin{document}")
    body = body.split("\\end{document}")[0]
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder, "scanned.tex"), []
        for copies in (1, 10):
            path.write_text(f"{head}\\begin{{document}}{body * copies}\\end{{document}}")
            seconds, printed = timed([RECO, "scan", path, "--format", "json"], 3)
            rows.append((len(json.loads(printed)["equations"]), seconds))
        audit = timed([RECO, "paper", "--format", "json"], 3)[0]
        cells = [[count, f"{own:.2f} s", f"{own / rows[0][1]:.1f}", f"{own / audit:.1f}"] for count, own in rows]
        table("Scanning the paper, and copies of it", "displays | time | ratio | against `reco paper`", cells)
        counts = []
        for terms in (2, 3, 4):
            path.write_text("".join(f"\\[ r = {unrelated(terms)} \\]\n" for _ in range(2000)))
            totals = reco("scan", path)["totals"]
            counts.append([terms, sum(totals.values()), totals["matches"], totals["suspect"]])
        table("Unrelated formulas", "terms | formulas | match | suspect", counts)


def simulation(netlists: Path) -> None:
    path = netlists / "c6288.bench"
    ours, printed = timed([RECO, "simulate", path, "--faults", "0.05", "--cycles", 10**6, "--format", "json"], 9)
    theirs, densities = timed([*PEERS, "numpy", path, 10**6], 3)
    pairs = zip(json.loads(printed)["outputs"], json.loads(densities), strict=True)
    assert all(abs(output["estimate"] - density) < 0.004 for output, density in pairs)
    table(
        "Simulation",
        "circuit | reco | NumPy | ratio",
        [["c6288, 10^6 cycles", f"{ours:.3f} s", f"{theirs:.2f} s", f"{theirs / ours:.0f}"]],
    )


def scaling(_: Path) -> None:
    def seconds(gates: int) -> float:
        """Each gate reads the wires 1 and 6 before it, so the width does not grow."""
        lines = [f"INPUT(w{wire})" for wire in range(6)] + [f"OUTPUT(w{gates + 5})"]
        lines += [
            f"w{wire} = {['NAND', 'XOR', 'NOR'][wire % 3]}(w{wire - 1}, w{wire - 6})" for wire in range(6, gates + 6)
        ]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "band.bench")
            path.write_text("\n".join(lines))
            return timed([RECO, "eval", path, "--faults", "0.05", "--float"])[0]

    small, large = seconds(10_000), seconds(100_000)
    table(
        "Ten times the gates at one width",
        "10,000 gates | 100,000 gates | ratio",
        [[f"{small:.3f} s", f"{large:.2f} s", f"{large / small:.1f}"]],
    )


def random_circuit(seed: int) -> tuple[str, str]:
    """Four first-level gates under a random tree that may share them, with one to three faulty gates; and its output."""
    draw = random.Random(seed)
    gates = {f"g{k}": (f"x{2 * k}", f"x{2 * k + 1}") for k in range(4)}
    loose = list(gates)
    while len(loose) > 1:
        first = loose.pop(draw.randrange(len(loose)))
        shared = draw.random() < 0.25 and len(gates) < 7
        second = (
            draw.choice([gate for gate in gates if gate != first]) if shared else loose.pop(draw.randrange(len(loose)))
        )
        loose.append(f"g{len(gates)}")
        gates[loose[-1]] = (first, second)
    lines = [
        f"outputs = ['{loose[0]}']",
        "[inputs]",
        *(f"x{k} = {draw.uniform(0.1, 0.9):.2f}" for k in range(8)),
        "[gates]",
    ]
    lines += [f"{gate} = '{draw.choice(['and', 'or', 'xor'])}({a}, {b})'" for gate, (a, b) in gates.items()]
    lines += [
        "[faults]",
        *(f"{gate} = {draw.uniform(0.05, 0.25):.2f}" for gate in draw.sample(list(gates), draw.randint(1, 3))),
    ]
    return "\n".join(lines), loose[0]


def planning(_: Path) -> None:
    plans: dict[str, list[Any]] = {name: [] for name in ("optimal", "miso", "mimo", "sweep")}
    one_site: dict[str, list[int]] = {"optimal": [], "sweep": []}
    seed = 0
    with tempfile.TemporaryDirectory() as folder:
        while len(plans["optimal"]) < 200:
            (text, output), path, seed = random_circuit(seed), Path(folder, "circuit.toml"), seed + 1
            path.write_text(text)
            if reco("plan", path, "--budget", 0)["mse_before"] > 1e-4:
                for name, results in plans.items():
                    results.append(reco("plan", path, "--strategy", name))
                for name, counts in one_site.items():
                    counts.append(reco("plan", path, "--strategy", name, "--sites", output)["evaluations"])

    def row(name: str, results: list[Any]) -> list[object]:
        def mean(measure: Callable[[Any], float]) -> float:
            return statistics.fmean(map(measure, results))

        counts = [sum(plan[key] for plan in results) for key in ("reached", "proven")]
        means = [
            f"{mean(lambda plan: len(plan['correlators'])):.2f}",
            f"{mean(lambda plan: plan['mse']):.5f}",
            f"{mean(lambda plan: plan['evaluations']):.0f}",
        ]
        return [f"`{name}`", *counts, *means]

    header = "strategy | reached | proven | mean correlators | mean MSE left | mean evaluations"
    table("Planning on 200 random circuits", header, (row(*entry) for entry in plans.items()))
    ours, theirs = one_site["optimal"], one_site["sweep"]
    fewer = sum(sweep >= 100 * optimal for optimal, sweep in zip(ours, theirs, strict=True))
    cells = [sum(ours), sum(theirs), f"{sum(theirs) / sum(ours):.0f}", fewer]
    table("Evaluations for one site", "`optimal` | `sweep` | ratio | circuits with a ratio of 100 or more", [cells])


def budgets(netlists: Path) -> None:
    c432, c3540 = netlists / "c432.bench", netlists / "c3540.bench"
    wide = read(c3540)
    behind = [wire for wire in wide.needed(["5360"]) if wire in wide.gates]
    faults = [word for gate in ("199", "296", "357") for word in ("--faults", f"{gate}=0.2")]
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder, "ramp.png")
        ramp = "import numpy, skimage.io, sys; skimage.io.imsave(sys.argv[1], numpy.add.outer(range(512), range(512)).astype('uint8'))"
        run([sys.executable, "-c", ramp, picture])
        tasks: dict[str, Command] = {
            "the audit of the paper": ["paper"],
            **{
                f"every polynomial of {name}": ["eval", netlists / f"{name}.bench", "--format", "json"]
                for name in ("c432", "c499", "c880")
            },
            "the closed-form SCC at gate 421 of c432": [
                "derive",
                c432,
                "--output",
                "421",
                "--correlate",
                "421",
                "--format",
                "json",
            ],
            "c880 output 878 as a fraction": ["eval", netlists / "c880.bench", "--output", "878", "--faults", "0.05"],
            "its derivative in all of its gates' rates": [
                "sensitivity",
                netlists / "c880.bench",
                "--output",
                "878",
                "--faults",
                "0.05",
            ],
            "a plan for c432 output 421, three faulty gates": [
                "plan",
                c432,
                "--output",
                "421",
                "--faults",
                "0",
                *faults,
            ],
            "every polynomial of alu2": ["eval", netlists / "alu2.blif", "--format", "json"],
            "the closed-form SCC at output 5360 of c3540, three faulty gates": [
                *("derive", c3540, "--output", "5360", "--correlate", "5360", "--faults", "0"),
                *(f"--faults={gate}=p_e" for gate in random.Random(0).sample(behind, 3)),
            ],
            "the image study, 512 by 512 at 1,024 cycles": ["contrast", picture, "-o", folder],
        }
        rows = (
            [task, f"{timed([RECO, *words], 3)[0]:.2f} s", f"{peak_mib([RECO, *words]):.0f} MiB"]
            for task, words in tasks.items()
        )
        table("Whole tasks", "task | time | peak memory", rows)


def coverage(netlists: Path) -> None:
    def solved(path: Path, output: str, flags: Command) -> bool:
        try:
            return bool(run([RECO, "eval", path, "--output", output, *flags], PATIENCE))
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
            return False

    def row(path: Path) -> list[object]:
        counts, outputs = [], read(path).outputs
        total = len(outputs)
        # An output that is out of reach one way is out of reach in the harder ways too.
        for flags in (["--faults", "1/20", "--float"], ["--faults", "1/20"], []):
            outputs = [output for output in outputs if solved(path, output, flags)]
            counts.append(len(outputs))
        return [path.stem, total, *counts]

    paths = [netlists / f"{name}.bench" for name in ISCAS]
    header = "circuit | outputs | as floats | as fractions | as polynomials"
    table(f"Outputs solved within {PATIENCE} s and 4 GiB each", header, (row(path) for path in paths if path.exists()))


def main(arguments: list[str]) -> None:
    sections = {
        section.__name__: section
        for section in (formulas, diagrams, closed, chains, scanning, simulation, scaling, planning, budgets, coverage)
    }
    if not arguments or not set(arguments[1:]) <= set(sections):
        sys.exit(__doc__)
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    for name in arguments[1:] or sections:
        sections[name](Path(arguments[0]))


if __name__ == "__main__":
    main(sys.argv[1:])
