"""Puts random statements with sums, integrals, indices, powers and definitions to reco. SymPy knows which are true.

Every variable of a statement is an object of its own, so its value does not depend on any name. Letters are chosen only
for print, and as many as possible clash.
"""

import itertools
import json
import random
import subprocess
import sys
from pathlib import Path

import sympy as sp

LETTERS = "kmntuvxy"
FRESH = [
    *"pqrswz",
    *(rf"\{name}" for name in "alpha beta zeta eta theta kappa lambda mu nu xi rho sigma chi psi".split()),
]
FREE = sp.symbols("first second offset", cls=sp.Dummy)
OFFSET = FREE[2]
SEQUENCE = sp.Function("a")
draw = random.Random(20)


def index(whole):
    """A whole number in the summation variables `whole`."""
    if not whole:
        return sp.Integer(draw.randint(0, 2))
    k = draw.choice(whole)
    return draw.choice([k, k, k + 1, 3 - k, k + draw.choice(whole)])


def tree(depth, names, whole, definitions):
    """A formula as nested tuples, in the variables `names`."""
    if depth == 0:
        return draw.choice(
            [
                ("plain", draw.choice(names)),
                ("plain", names[-1]),
                ("plain", sp.Integer(draw.randint(2, 4))),
                ("indexed", index(whole) + draw.choice([0, 0, OFFSET])),
                ("exponential", index(whole)),
            ]
        )

    def part(more=(), counts=()):
        return tree(depth - 1, [*names, *more], [*whole, *counts], definitions)

    def short():
        return tree(draw.randrange(depth), names, whole, definitions)

    bound = sp.Dummy()
    kind = draw.choice([*"+-*", "square", "sum", "sum", "prod", "int", "int", *["use"] * 2 * len(definitions)])
    if kind in "+-*":
        return (kind, part(), short())
    if kind == "square":
        return (kind, short())
    if kind == "use":
        used = draw.choice(definitions)
        return (kind, used, [("plain", index(whole)) if used[0] == "b" else short() for _ in used[1]])
    if kind == "int":
        return (
            kind,
            bound,
            sp.Integer(0),
            draw.choice([sp.Integer(1), *names]),
            ("*", ("plain", bound), part([bound])),
        )
    low = draw.randint(0, 1)
    body = (draw.choice("+*"), ("plain", bound), part([bound], [bound]))
    return (kind, bound, sp.Integer(low), sp.Integer(low + 1), body)


def value(node, values):
    kind, *parts = node
    if kind in ("plain", "indexed", "exponential"):
        inner = parts[0].xreplace(values)
        return {"plain": inner, "indexed": SEQUENCE(inner), "exponential": 2**inner}[kind]
    if kind == "use":
        (_, parameters, body), arguments = parts
        return value(body, {own: value(argument, values) for own, argument in zip(parameters, arguments, strict=True)})
    if kind in ("sum", "prod", "int"):
        bound, low, high, body = parts
        if kind == "int":
            fresh = sp.Dummy()
            primitive = sp.Poly(value(body, {**values, bound: fresh}), fresh).integrate().as_expr()
            return primitive.xreplace({fresh: high.xreplace(values)})
        terms = [value(body, {**values, bound: sp.Integer(k)}) for k in range(low, high + 1)]
        return sp.Add(*terms) if kind == "sum" else sp.Mul(*terms)
    a, b = value(parts[0], values), value(parts[-1], values)
    return {"+": a + b, "-": a - b, "*": a * b, "square": a * b}[kind]


def variables(node):
    """The variables that a formula takes from outside, also through its definitions."""
    kind, *parts = node
    if kind == "use":
        (_, parameters, body), arguments = parts
        return (variables(body) - set(parameters)).union(*map(variables, arguments))
    if kind in ("sum", "prod", "int"):
        return variables(parts[3]) - {parts[0]} | parts[2].free_symbols
    return set().union(*(variables(part) if isinstance(part, tuple) else part.free_symbols for part in parts))


class Printer:
    """Writes LaTeX. `texts` maps each variable to a SymPy formula in letters, or to the LaTeX that stands for it."""

    def __init__(self, seed, writes_out):
        self.draw = random.Random(seed)
        self.writes_out = writes_out
        self.free = dict(zip(FREE, map(sp.Symbol, self.draw.sample(LETTERS, len(FREE))), strict=True))
        self.fresh = itertools.cycle(FRESH)

    def bind(self, bound, body, texts):
        """A letter for `bound` that hides nothing which `body` needs."""
        if self.writes_out:
            return {**texts, bound: sp.Symbol(next(self.fresh))}
        needed = {texts[own] for own in variables(body) - {bound} if own in texts}
        letters = [letter for letter in map(sp.Symbol, LETTERS) if letter not in needed]
        clashing = [letter for letter in letters if letter in texts.values()]
        return {**texts, bound: self.draw.choice(letters + 4 * clashing)}

    def plain(self, formula, texts):
        if isinstance(texts.get(formula), str):
            return texts[formula]
        named = formula.xreplace({own: text for own, text in texts.items() if not isinstance(text, str)})
        # A space stands between factors only in an index, and there `2 k` could be two indices.
        return sp.latex(named, mul_symbol="dot", symbol_names={own: own.name for own in named.free_symbols})

    def latex(self, node, texts):
        kind, *parts = node
        if kind == "plain":
            text = self.plain(parts[0], texts)
            return text if parts[0].is_Atom else f"({text})"
        if kind in ("indexed", "exponential"):
            return f"{'a_' if kind == 'indexed' else '2^'}{{{self.plain(parts[0], texts)}}}"
        if kind == "square":
            return rf"\left({self.latex(parts[0], texts)}\right)^2"
        if kind == "use":
            return self.use(*parts, texts)
        if kind in "+-*":
            a, b = (self.latex(part, texts) for part in parts)
            sign = r"\cdot" if kind == "*" else kind
            return rf"\left({a} {sign} {b}\right)"
        bound, low, high, body = parts
        inner = self.bind(bound, body, texts)
        name, top, text = inner[bound].name, self.plain(high, texts), self.latex(body, inner)
        if kind == "int":
            return rf"\left[\int_{low}^{{{top}}} {text} \, d{name}\right]"
        return rf"\left[\{kind}_{{{name}={low}}}^{top} {text}\right]"

    def use(self, definition, arguments, texts):
        name, parameters, body = definition
        if name == "b":
            at = arguments[0][1]
            if self.writes_out:
                return f"({self.latex(body, {**self.free, parameters[0]: at.xreplace(texts)})})"
            return f"b_{{{self.plain(at, texts)}}}"
        printed = [self.latex(argument, texts) for argument in arguments]
        if self.writes_out:
            return f"({self.latex(body, {**self.free, **dict(zip(parameters, printed, strict=True))})})"
        return f"{name}({', '.join(printed)})"

    def definition(self, name, parameters, body):
        texts = self.free
        for own in parameters:
            texts = self.bind(own, body, texts)
        names = ", ".join(texts[own].name for own in parameters)
        return f"{f'b_{names}' if name == 'b' else f'{name}({names})'} = {self.latex(body, texts)}"

    def result(self, formula):
        members = {own: sp.Symbol(f"a_{{{self.plain(own.args[0], self.free)}}}") for own in formula.atoms(SEQUENCE)}
        return self.plain(formula.xreplace(members), self.free)


def statement():
    """Definitions, a left side, a right side, and whether the two are equal."""
    definitions = []
    for name in draw.sample("bfg", draw.randint(0, 2)):
        parameters = [sp.Dummy() for _ in range(2 if name == "g" else 1)]
        whole = parameters if name == "b" else []
        body = tree(draw.randint(1, 2), [*FREE[:2], *parameters], whole, definitions[:])
        for own in parameters:
            body = (draw.choice("+*"), ("plain", own), body)
        definitions.append((name, parameters, body))
    left = tree(draw.randint(2, 3), list(FREE[:2]), [], definitions)
    right = value(left, {})
    if sp.count_ops(right) > 80 or len(sp.Add.make_args(right := sp.expand(right))) > 12 or right.is_number:
        return statement()
    slips = [right + draw.choice(sp.Add.make_args(right)), right.xreplace({FREE[0]: FREE[1]}), right.subs(OFFSET, 0)]
    printed = draw.choice([right, right, right, *slips])
    return definitions, left, printed, sp.expand(printed - right) == 0


def verdicts(statements, seed, writes_out):
    """Each statement as it is printed, and reco's verdict on it."""
    claims, texts = [], []
    for number, (definitions, left, right, _) in enumerate(statements):
        printer = Printer(f"{seed} {number}", writes_out)
        own = [] if writes_out else [printer.definition(*definition) for definition in definitions]
        own.append(f"{printer.latex(left, printer.free)} = {printer.result(right)}")
        claims += [("definition", text) for text in own[:-1]] + [("equation", own[-1])]
        texts.append("; ".join(own))
    entries = (
        f"[[claim]]\nid = '{k}'\nquantity = '{kind}'\nlatex = '{text}'\n" for k, (kind, text) in enumerate(claims)
    )
    Path("statements.toml").write_text("".join(entries))
    command = [sys.argv[1], "check", "statements.toml", "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    judged = json.loads(done.stdout or sys.exit(done.stderr))["claims"]
    judged = [f"{own['verdict']} {own.get('reason', '')}".strip() for own in judged if own["quantity"] == "equation"]
    return list(zip(texts, judged, strict=True))


def main():
    statements = [statement() for _ in range(int(sys.argv[2]))]
    truths = [truth for *_, truth in statements]
    assert min(truths.count(True), truths.count(False)) > len(truths) / 8
    # Each way to print them must get the true verdict, and so all get the same one.
    faults = [
        f"{text}\n  is {truth}, and the verdict is: {verdict}"
        for seed, writes_out in [(0, False), (1, False), (2, False), (3, True)]
        for (text, verdict), truth in zip(verdicts(statements, seed, writes_out), truths, strict=True)
        if verdict != ("holds" if truth else "fails")
    ]
    assert not faults, "\n".join([*faults, f"{len(faults)} faults"])
    print(f"{truths.count(True)} true and {truths.count(False)} false: none wrong")


main()
