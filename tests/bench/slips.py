"""Plants one-token slips in the true steps of manuscripts, and counts how many `reco scan` finds.

usage: slips.py RECO NAME=MANUSCRIPT[,MANUSCRIPT...] ...

Each NAME is one row of the table. A manuscript's whole folder is copied, and the slips go into the copy.

A true step is chosen without `scan`'s search: it is two neighbouring sides, cut from the source at `=`, of which
`reco check` proves that they are equal as plain algebra. One seeded token of the later side is then changed: a digit, a
sign, or a letter into another of the step. The slip counts if `check` no longer proves the step, and it is found if a new
finding has its line or the next. Slips are planted some lines apart, in rounds, so that each is found on its own.
"""

import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SEED = 1
LINES_APART = 12
# A command, the name of an environment and text are not tokens that slip.
TOKEN = re.compile(
    r"\\(?:begin|end|text\w*|label|tag|mbox|operatorname|math\w+)\s*\{[^}]*\}|\\[A-Za-z]+|\\.|.", re.DOTALL
)
LAYOUT = re.compile(r"\\\\|&|\\(?:nonumber|notag)\b|\\label\{[^}]*\}|\\(?:begin|end)\{(?:split|aligned)\}")


@dataclass
class Step:
    file: Path
    start: int
    left: str
    right: str
    is_inline: bool


def run(reco: str, *arguments: object) -> Any:
    command = [reco, *map(str, arguments), "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
    if not done.stdout:
        raise ChildProcessError(done.stderr)
    return json.loads(done.stdout)


def sides(latex: str) -> list[tuple[int, str]]:
    """The parts of a formula between the equals signs that are in no bracket, each with its offset."""
    depth, start, found = 0, 0, []
    for token in TOKEN.finditer(latex):
        depth += (token[0] in "{([") - (token[0] in "})]")
        if token[0] == "=" and depth == 0:
            found.append((start, latex[start : token.start()]))
            start = token.end()
    return [*found, (start, latex[start:])]


def steps_of(report: Any) -> list[Step]:
    steps = []
    for is_inline, formula in [(kind == "inline", own) for kind in ("equations", "inline") for own in report[kind]]:
        file = Path(formula["file"])
        text = file.read_text()
        line = sum(map(len, text.splitlines(keepends=True)[: formula["line"] - 1]))
        start = text.find(formula["latex"], line, line + len(formula["latex"]) + 2000)
        parts = sides(formula["latex"]) if start >= 0 else []
        steps += [
            Step(file, start + at, left, right, is_inline)
            for (_, left), (at, right) in zip(parts, parts[1:], strict=False)
        ]
    return list({(step.file, step.start): step for step in steps}.values())


def proved(reco: str, manuscript: Path, pairs: list[tuple[str, str]]) -> list[bool]:
    """Whether `check` proves each pair equal, with the manuscript's macros."""
    claims = manuscript.with_name("planted-claims.toml")
    text = f"source = {json.dumps(manuscript.name)}\n"
    for index, pair in enumerate(pairs):
        latex = " = ".join(LAYOUT.sub(" ", side).strip().rstrip(".,; ") for side in pair)
        text += f"[[claim]]\nid = 'c{index}'\nquantity = 'equation'\nlatex = {json.dumps(latex, ensure_ascii=False)}\n"
    claims.write_text(text)
    try:
        report = run(reco, "check", claims, "--max-seconds", 4) if pairs else {"claims": []}
    except ChildProcessError as error:
        # One step that is over the limit ends the whole check. It is replaced by one that is not proved.
        place = re.search(r"planted-claims\.toml:(\d+)", str(error))
        if not place:
            raise
        hard = (int(place[1]) - 2) // 4
        return proved(reco, manuscript, [*pairs[:hard], ("0", "1"), *pairs[hard + 1 :]])
    return [claim["verdict"] == "holds" for claim in report["claims"]]


def slipped(step: Step, draw: random.Random) -> tuple[int, str] | None:
    """An offset in the later side, and the character to put there."""
    letters = sorted({token[0] for token in TOKEN.finditer(step.left + step.right) if token[0].isalpha()})
    choices = []
    for token in TOKEN.finditer(step.right):
        if token[0] in "+-":
            choices.append((token.start(), "+" if token[0] == "-" else "-"))
        elif token[0].isdigit():
            choices.append((token.start(), draw.choice([digit for digit in "123456789" if digit != token[0]])))
        elif token[0] in letters and len(letters) > 1:
            choices.append((token.start(), draw.choice([letter for letter in letters if letter != token[0]])))
    return draw.choice(choices) if choices else None


def places(report: Any) -> set[tuple[str, int]]:
    return {(finding["file"], finding["line"]) for finding in report["findings"]}


def measure(reco: str, manuscript: Path, counts: Counter[str]) -> None:
    report, draw = run(reco, "scan", manuscript), random.Random(SEED)
    counts["displays"] += len(report["equations"])
    counts["read"] += len(report["equations"]) - report["totals"]["unreadable"]
    counts["findings"] += len(report["findings"])
    steps = steps_of(report)
    truths = proved(reco, manuscript, [(step.left, step.right) for step in steps])
    slips = [
        (step, *slip) for step, is_true in zip(steps, truths, strict=True) if is_true and (slip := slipped(step, draw))
    ]
    truths = proved(
        reco, manuscript, [(step.left, step.right[:at] + new + step.right[at + 1 :]) for step, at, new in slips]
    )
    waiting = [slip for slip, is_true in zip(slips, truths, strict=True) if not is_true]
    originals = {step.file: step.file.read_text() for step, _, _ in waiting}
    while waiting:
        texts, later = dict(originals), []
        planted: list[tuple[Step, int, int, str]] = []
        for step, at, new in waiting:
            text = texts[step.file]
            line = text.count("\n", 0, step.start + len(step.right) - len(step.right.lstrip())) + 1
            if any(other.file == step.file and abs(own - line) < LINES_APART for other, own, _, _ in planted):
                later.append((step, at, new))
                continue
            texts[step.file] = text[: step.start + at] + new + text[step.start + at + 1 :]
            planted.append((step, line, at, new))
        for file, text in texts.items():
            file.write_text(text)
        found = places(run(reco, "scan", manuscript)) - places(report)
        for step, line, at, new in planted:
            kind = "inline" if step.is_inline else "display"
            is_found = any((str(step.file), own) in found for own in (line, line + 1))
            counts[kind] += 1
            counts[f"{kind} found"] += is_found
            if not is_found:
                missed = f"{step.left} = {step.right[:at]}<{new}>{step.right[at + 1 :]}"
                print(f"missed: {step.file.name}:{line}: {' '.join(missed.split())}", file=sys.stderr)
        waiting = later
    for file, text in originals.items():
        file.write_text(text)


def main(reco: str, *texts: str) -> None:
    print(
        "| text | displays | read | findings | slips in displays | found | slips inline | found |\n" + "|---" * 8 + "|"
    )
    for name, manuscripts in (text.split("=", 1) for text in texts):
        counts: Counter[str] = Counter()
        for manuscript in map(Path, manuscripts.split(",")):
            with tempfile.TemporaryDirectory() as folder:
                # A manuscript may include a header from the folder above its own.
                copy = Path(folder, manuscript.resolve().parent.name)
                shutil.copytree(manuscript.parent, copy, ignore=shutil.ignore_patterns(".git", "*.pdf", "*.html"))
                for header in manuscript.resolve().parent.parent.glob("*.tex"):
                    shutil.copy(header, folder)
                measure(reco, copy / manuscript.name, counts)
        columns = ("displays", "read", "findings", "display", "display found", "inline", "inline found")
        print(f"| {name} | {' | '.join(str(counts[column]) for column in columns)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
