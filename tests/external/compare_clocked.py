"""Runs the exported Verilog in Icarus with injected faults, synthesises it with Yosys, and checks s27 against the reference model."""

import json
import math
import re
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

sys.path.insert(0, sys.argv[2])
import clocked  # noqa: E402
import oracle  # noqa: E402

CYCLES = 60_000
VALUES = {
    "p_x": 0.4,
    "p_y": 0.7,
    "p_j": 0.2,
    "p_k": 0.3,
    "p_e": 0.1,
    "m": 0.8,
    "b_0": 0.1,
    "b_1": 0.9,
    "b_2": 0.3,
    "b_3": 0.6,
}

# Negative ranges, a square, a chain of comparisons, one-sided faults, and names that Verilog has a use for.
AWKWARD = """outputs = ["module", "a[3]"]
inputs = { clk = 0.6, "a[3]" = 0.3, "two words" = 0.5 }
uniform.r = [-3, 4]
states.s = { range = [-5, 2], start = -4, next = "s*clk - 3*rst + r - s^2/1*inside" }
[gates]
inside = "-2 <= s/2 + r/3 != 1"
rst = "dff(xor('a[3]', 'two words', inside))"
module = "nand(rst, or(inside, 'a[3]'))"
[start]
rst = 1
[faults]
s = { rise = 0.2, fall = 0.05 }
"a[3]" = 0.25
inside = { fall = 0.3 }
rst = 0.1
"""


def run(*words):
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, check=True).stdout


def reco(*arguments):
    return json.loads(run(sys.argv[1], *arguments, "--format", "json"))


def subjects():
    for entry in reco("list")["derivations"]:
        if set(entry["symbols"]) <= set(VALUES) and "clk" in run_export(entry["name"]):
            yield [entry["name"], *(f"--set={symbol}={VALUES[symbol]}" for symbol in entry["symbols"])]
    yield [
        "and_hardware",
        "--set=S=1",
        "--set=D=5",
        *(f"--set={name}={VALUES[name]}" for name in ("p_x", "p_y", "p_e", "m")),
    ]
    yield ["stanh", "--faults=s=0.03", "--set=p_x=0.6", "--set=p_e=0"]
    yield ["awkward.toml"]
    yield ["s27.bench", "--faults=0.05"]
    yield ["c17.bench", "--faults=0.05"]


def run_export(name):
    return subprocess.run([sys.argv[1], "export", name, "--as=verilog"], capture_output=True, text=True).stdout


def chance(value, number="$unsigned($random(seed))"):
    return f"({number} < 33'd{round(F(value) * 2**32)})"


def bench(subject):
    """A test bench that draws inputs and faults as the model does, and prints each output's ones."""
    circuit, text = reco("show", *subject), Path("dut.v").read_text()
    outputs, inputs = len(circuit["outputs"]), circuit["inputs"]
    shared = {wire for source in circuit["sources"] for wire in source["wires"]}
    uniforms = [number for number in circuit["numbers"] if number["next"] is None]
    ports = ["clk", "rst"] * ("posedge" in text) + [f"x[{k}]" for k in range(len(inputs))]
    widths = [int(top) for top in re.findall(r"input (?:signed )?\[(\d+):0\]", text)]
    ports += [f"r{k}[{top}:0]" for k, top in enumerate(widths)] + [f"z[{k}]" for k in range(outputs)]
    draws = [f"x[{k}] = {chance(i['probability'], *['u'] * (i['name'] in shared))};" for k, i in enumerate(inputs)]
    for k, (low, high) in enumerate(number["range"] for number in uniforms):
        draws.append(f"r{k} = {low} + $unsigned($random(seed)) / 256 % {high - low + 1};")
    forces = []
    for wire in inputs + circuit["gates"] + circuit["numbers"]:
        rates = wire["fault"] if isinstance(wire["fault"], dict) else {"flip": wire["fault"]} if wire["fault"] else {}
        for role, rate in rates.items():
            top, name = re.search(rf"wire (?:\[(\d+):0\] )?(\\?{re.escape(wire['name'])}_+{role} ?);", text).groups()
            draws += [f"f{len(forces)}[{bit}] = {chance(rate)};" for bit in range(int(top or 0) + 1)]
            forces.append(f"force dut.{name} = f{len(forces)};")
    return f"""module bench;
      reg clk = 0, rst = 1; reg [31:0] u; reg [63:0] x; wire [63:0] z; integer seed = 1, t, k, ones[0:63];
      reg [31:0] {", ".join([f"r{k}" for k in range(len(uniforms))] + [f"f{k}" for k in range(len(forces) + 1)])};
      reco_circuit dut({", ".join(ports)});
      initial begin
        {" ".join(forces)}
        for (k = 0; k < 64; k = k + 1) ones[k] = 0;
        #1 clk = 1; #1 clk = 0; rst = 0;
        for (t = -1000; t < {CYCLES}; t = t + 1) begin
          u = $random(seed); {" ".join(draws)}
          #1 for (k = 0; k < {outputs}; k = k + 1) if (t >= 0) ones[k] = ones[k] + z[k];
          clk = 1; #1 clk = 0;
        end
        for (k = 0; k < {outputs}; k = k + 1) $display("%0d", ones[k]);
      end
    endmodule"""


def in_icarus(subject):
    Path("bench.v").write_text(bench(subject))
    run("iverilog", "-g2001", "-o", "bench", "bench.v", "dut.v")
    counts = run("vvp", "bench").split()
    derived = reco("eval", *subject, "--float", f"--length={CYCLES}")["outputs"]
    assert len(counts) == len(derived), (subject, counts)
    for ones, output in zip(counts, derived, strict=True):
        assert abs(int(ones) / CYCLES - output["output"]) < 4.5 * math.sqrt(output["variance"]) + 1e-4, (
            subject,
            ones,
            output,
        )


def through_yosys(subject):
    """Without faults and with fair inputs, the synthesised netlist has exactly the circuit's value."""
    script = (
        "read_verilog dut.v; synth -top reco_circuit; check -assert; dffunmap; opt_clean -purge; write_blif dut.blif"
    )
    run("yosys", "-q", "-p", script)
    circuit = reco("show", *subject)
    sizes = [
        high - low + 1 for low, high in (number["range"] for number in circuit["numbers"] if number["next"] is None)
    ]
    if (
        circuit["sources"]
        or circuit["controls"]
        or subject == ["awkward.toml"]
        or any(size & size - 1 for size in sizes)
    ):
        return 0
    Path("dut.blif").write_text(Path("dut.blif").read_text().replace(" \\", " "))
    inputs = [f"--inputs={i['name']}={i['probability']}" for i in circuit["inputs"]]
    inputs += ["--inputs=rst=0"] * ("posedge" in Path("dut.v").read_text())
    found, wanted = reco("eval", "dut.blif", "--faults=0", *inputs), reco("eval", *subject)
    assert {o["name"]: o["target"] for o in found["outputs"]} == {o["name"]: o["target"] for o in wanted["outputs"]}, (
        subject
    )
    return 1


def against_the_reference():
    text = Path("s27.bench").read_text()
    registers = {name: (stored, 0) for name, stored in re.findall(r"(\S+) = DFF\((.*?)\)", text)}
    Path("cut.bench").write_text(re.sub(r"(\S+) = DFF\(.*?\)", "", text))
    circuit = oracle.read("cut.bench")
    draws = [clocked.single(wire, F(3, 10)) for wire in circuit.inputs]
    flips = dict.fromkeys([*registers, "G8", "G12", "G17"], F(1, 20))
    steps = clocked.chain(circuit, registers, "G17", draws, flips)
    faults = ["--faults=0", *(f"--faults={wire}=1/20" for wire in flips)]
    found = reco("eval", "s27.bench", "--inputs=3/10", *faults, "--length=1")["outputs"][0]
    assert (F(found["output"]), F(found["variance"])) == (clocked.long_run(steps), clocked.long_run_variance(steps))
    assert reco("eval", "s27.blif", "--inputs=3/10", "--faults=0")["outputs"][0]["target"] == found["target"]


def main():
    Path("awkward.toml").write_text(AWKWARD)
    simulated = exact = 0
    for subject in subjects():
        run(sys.argv[1], "export", *subject, "-o", "dut.v")
        in_icarus(subject)
        simulated, exact = simulated + 1, exact + through_yosys(subject)
    against_the_reference()
    print(f"{simulated} simulated, {exact} exact")


main()
