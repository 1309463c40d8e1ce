"""What a researcher would script instead of reco, for a .bench netlist.

usage: peers.py flint|sympy NETLIST OUTPUT INPUTS   the output's probability as a polynomial in the flip rate
       peers.py numpy NETLIST CYCLES                every output's density, with inputs of 1/2 and flips at 0.05
"""

import functools
import gc
import operator
import random
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

# A table over some wires, with one axis for each. Wires are numbered; so are the hidden bits of wide gates.
Table = tuple[list[int], np.ndarray[Any, Any]]
INVERTING = {"NAND", "NOR", "XNOR", "NOT"}


@dataclass
class Netlist:
    outputs: list[str]
    gates: dict[str, tuple[str, list[str]]]

    def needed(self, roots: list[str]) -> list[str]:
        """The wires behind `roots`, each after its operands."""
        order: dict[str, None] = {}
        stack = [(root, False) for root in roots]
        while stack:
            wire, ready = stack.pop()
            if ready or wire not in self.gates:
                order.setdefault(wire)
            elif wire not in order:
                stack += [(wire, True), *((operand, False) for operand in self.gates[wire][1])]
        return list(order)


def read(path: Path) -> Netlist:
    netlist = Netlist([], {})
    for line in path.read_text().splitlines():
        words = re.split(r"[\s=(),]+", line.partition("#")[0].strip(" )\t"))
        if words[0] == "OUTPUT":
            netlist.outputs.append(words[1])
        elif len(words) > 2:
            netlist.gates[words[0]] = (words[1].upper(), words[2:])
    return netlist


def connective(kind: str) -> Callable[[Any, Any], Any]:
    return operator.xor if kind.startswith("X") else operator.or_ if kind.endswith("OR") else operator.and_


def tables_of(netlist: Netlist, output: str, rate: Any, density: Fraction) -> list[Table]:
    """Inputs weigh their probability times its denominator, which keeps the coefficients whole."""
    number = {wire: index for index, wire in enumerate(netlist.needed([output]))}
    one, zero, hidden = rate * 0 + 1, rate * 0, len(number)

    def table(wires: list[int], entries: list[Any]) -> Table:
        array = np.empty(len(entries), object)
        for index, entry in enumerate(entries):
            array[index] = entry
        return wires, array.reshape([2] * len(wires))

    tables = [table([number[output]], [zero, one])]
    for wire, index in number.items():
        kind, names = netlist.gates.get(wire, ("", []))
        operands = list(dict.fromkeys(number[name] for name in names))
        if len(operands) > 2 and not kind.startswith("X"):
            is_or = kind.endswith("OR")
            tables += [
                table([operand, hidden], [one, one, one, zero] if is_or else [one, zero, one, one])
                for operand in operands
            ]
            usual, change = (
                ([rate, one - rate], one - 2 * rate)
                if is_or != (kind in INVERTING)
                else ([one - rate, rate], 2 * rate - one)
            )
            tables.append(table([hidden, index], [*usual, change, -change]))
            hidden += 1
        elif operands:
            entries = []
            for row in range(2 ** len(operands)):
                bits = [row >> (len(operands) - 1 - operands.index(number[name])) & 1 for name in names]
                entries += (
                    [rate, one - rate]
                    if functools.reduce(connective(kind), bits) != (kind in INVERTING)
                    else [one - rate, rate]
                )
            tables.append(table([*operands, index], entries))
        elif density != Fraction(1, 2):
            tables.append(table([index], [one * (density.denominator - density.numerator), one * density.numerator]))
    return tables


def greedy_order(tables: list[Table], seed: int) -> tuple[int, list[int]]:
    """The cost and the order of least mean fill, with random ties. A wire's neighbours are the bits of a number."""
    near: dict[int, int] = {}
    for wires, _ in tables:
        mask = sum(1 << wire for wire in wires)
        near.update((wire, near.get(wire, 0) | mask) for wire in wires)

    @functools.cache
    def members(mask: int) -> list[int]:
        return [mask.bit_length() - 1, *members(mask ^ 1 << mask.bit_length() - 1)] if mask else []

    def score(wire: int) -> float:
        own = near[wire]
        return sum([(own & ~near[other]).bit_count() for other in members(own)]) / own.bit_count()

    shuffled = random.Random(seed).sample(list(near), len(near))
    scores, order, cost = {wire: score(wire) for wire in shuffled}, [], 0
    while scores:
        wire = min(scores, key=scores.__getitem__)
        clique = affected = near.pop(wire) & ~(1 << wire)
        for other in members(clique):
            near[other] = (near[other] | clique) & ~(1 << wire)
            affected |= near[other] if scores[wire] else 0
        del scores[wire]
        scores.update((other, score(other)) for other in members(affected))
        order.append(wire)
        cost += 2 << clique.bit_count()
    return cost, order


def elimination_order(tables: list[Table]) -> list[int]:
    """Tries again while another try costs much less than the contraction would."""
    best, tries = greedy_order(tables, 0), 1
    while best[0] > tries * 100_000 and tries < 8:
        best, tries = min(best, greedy_order(tables, tries)), tries + 1
    return best[1]


def contract(tables: list[Table]) -> Any:
    for wire in elimination_order(tables):
        bucket = sorted((table for table in tables if wire in table[0]), key=lambda table: table[1].size)
        tables = [table for table in tables if wire not in table[0]]
        axes = [wire, *sorted({other for wires, _ in bucket for other in wires} - {wire})]
        spread = []
        for wires, array in bucket:
            padded = wires + [axis for axis in axes if axis not in wires]
            spread.append(
                array.reshape(array.shape + (1,) * (len(axes) - len(wires))).transpose(
                    [padded.index(axis) for axis in axes]
                )
            )
        product = functools.reduce(operator.mul, spread)
        tables.append((axes[1:], (product[:1] + product[1:]).reshape(product.shape[1:])))
    return functools.reduce(operator.mul, (array.item() for _, array in tables))


def simulate(netlist: Netlist, cycles: int) -> list[float]:
    generator = np.random.default_rng(0)
    streams: dict[str, np.ndarray[Any, Any]] = {}
    for wire in netlist.needed(netlist.outputs):
        if wire in netlist.gates:
            kind, operands = netlist.gates[wire]
            value = functools.reduce(connective(kind), (streams[operand] for operand in operands))
            streams[wire] = (~value if kind in INVERTING else value) ^ np.packbits(
                generator.random(cycles, np.float32) < 0.05
            )
        else:
            streams[wire] = np.packbits(generator.random(cycles, np.float32) < 0.5)
    return [float(np.unpackbits(streams[wire], count=cycles).mean()) for wire in netlist.outputs]


def main(peer: str, path: str, argument: str, value: str = "1/2") -> None:
    netlist, density = read(Path(path)), Fraction(value)
    if peer == "numpy":
        print(simulate(netlist, int(argument)))
        return
    inputs = sum(wire not in netlist.gates for wire in netlist.needed([argument]))
    if peer == "flint":
        from flint import fmpz_poly

        counts = contract(tables_of(netlist, argument, fmpz_poly([0, 1]), density)).str(var="p_e")
    else:
        from sympy import ZZ, ring

        counts = contract(tables_of(netlist, argument, ring("p_e", ZZ)[1], density))
    print(f"({counts})/{density.denominator**inputs}")


if __name__ == "__main__":
    gc.disable()
    main(*sys.argv[1:])
