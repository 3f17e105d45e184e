"""python -m tests.benchmarks [NAME...] prints the figures as a Markdown table."""

import importlib
import os
import pkgutil
import subprocess
import sys

from tests import benchmarks

VERDICTS = {True: "met", False: "**missed**", None: ""}


def run_one(name):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    for figure in importlib.import_module(f"tests.benchmarks.{name}").run():
        verdict = VERDICTS[None if figure.met is None else bool(figure.met)]
        print(f"| {figure.name} | {figure.measured} | {figure.beside} | {figure.goal} | {verdict} |", flush=True)


def main(names):
    if names[:1] == ["--alone"]:
        return run_one(names[1])
    known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if not module.name.startswith("_")]
    if set(names) - set(known):
        return f"Choose from: {', '.join(known)}"
    print("| Figure | Measured | Beside | Goal | |\n|---|---|---|---|---|", flush=True)
    # A process each, so that none finds the modules or memory of another.
    return max(subprocess.call([sys.executable, "-m", "tests.benchmarks", "--alone", name]) for name in names or known)


raise SystemExit(main(sys.argv[1:]))
