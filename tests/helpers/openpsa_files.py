"""Building Open-PSA files, and running SCRAM on them."""

import math
import re
import shutil
import subprocess

import pytest
from support import ROOT

import ftgraph as fg

COOLING = ROOT / "tests" / "samples" / "cooling.xml"
TEXT = COOLING.read_text("utf-8")
needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def scram(*arguments):
    done = subprocess.run(["scram", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def scram_probability(*arguments):
    report = scram("--probability", "true", "--ccf", "true", "-l", "1", *arguments)
    return float(re.search(r'<sum-of-products [^>]*probability="(.*?)"', report)[1])


def saved(text, folder, name="m.xml"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def model_of(formula, rest=""):
    events = "".join(
        f'<define-basic-event name="{name}"><float value="{p}"/></define-basic-event>'
        for name, p in zip("abc", (0.1, 0.2, 0.3), strict=True)
    )
    formula = re.sub(r"\$(\w)", r'<event name="\1"/>', formula)
    gate = f'<define-gate name="g">{formula}</define-gate>'
    return f'<opsa-mef><define-fault-tree name="f">{gate}{events}{rest}</define-fault-tree></opsa-mef>'


def xml(short):
    """Spell out "mul(2 $lam T)": calls, numbers, parameters and the mission time."""
    parts, open_tags = [], []
    for word in re.findall(r"\)|[^\s()]+\(?", short):
        if word.endswith("("):
            open_tags.append(word[:-1])
            parts.append(f"<{word[:-1]}>")
        elif word == ")":
            parts.append(f"</{open_tags.pop()}>")
        elif word.startswith("$"):
            parts.append(f'<parameter name="{word[1:]}"/>')
        else:
            parts.append("<system-mission-time/>" if word == "T" else f'<float value="{word}"/>')
    return "".join(parts)


def file_of(folder, definitions, **parameters):
    """Save a model whose top is the AND of a, b and c, as far as they are defined. A parameter may end in ": unit"."""
    inputs = [f'<event name="{name}"/>' for name in "abc" if f'name="{name}"' in definitions]
    formula = inputs[0] if len(inputs) == 1 else f"<and>{''.join(inputs)}</and>"
    for name, text in parameters.items():
        short, _, unit = text.partition(": ")
        definitions += (
            f'<define-parameter name="{name}"{unit and f" unit={unit!r}"}>{xml(short)}</define-parameter>'
        )
    body = f'<define-gate name="g">{formula}</define-gate>{definitions}'
    return saved(f'<opsa-mef><define-fault-tree name="f">{body}</define-fault-tree></opsa-mef>', folder)


def through(tree, path):
    fg.write(tree, path)
    return fg.read(path)


def failing(exponent):
    return -math.expm1(-exponent)
