"""How long the commands keep an engineer waiting, in seconds and in imports of SymPy.

Each command runs in a process of its own, and takes turns with the import. The best time counts.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

from slewgen.study import describe, new_law

ROUNDS = 5
SLEWGEN = [sys.executable, "-m", "slewgen.cli"]


def children_cpu():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def seconds(command, clock=time.perf_counter):
    start = clock()
    subprocess.run(command, check=True, capture_output=True)
    return clock() - start


def report(name, measure, rounds=ROUNDS):
    pairs = [(measure(), seconds([sys.executable, "-c", "import sympy"])) for _ in range(rounds)]
    own, sympy = map(min, zip(*pairs, strict=True))
    print(f"{name:48}{own:6.2f} s {own / sympy:5.1f} imports", flush=True)


def main():
    edits = count(1)

    def edit():
        law = Path("mine.py")
        law.write_text(original.replace("(x**2 + 2)", f"(x**2 + 2 + {next(edits)}e-6)"))

    def edit_and_run():
        edit()
        return seconds([*SLEWGEN, "run", "mine.toml"])

    def edit_and_simulate():
        from slewgen.study import simulate

        edit()
        start = time.perf_counter()
        simulate("mine.toml")
        return time.perf_counter() - start

    def regenerate_and_build():
        edit()
        build = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "module/mine.pyx"]
        return seconds([*SLEWGEN, "generate", "mine.py", "--out", "module"]) + seconds(build)

    new_law("mine.py", "cone-nussbaum")
    original = Path("mine.py").read_text()
    report("run vutukuri2023, repeated", lambda: seconds([*SLEWGEN, "run", "vutukuri2023"]))
    report("edit a copy of cone-nussbaum, run", edit_and_run)
    report("the same within one Python process", edit_and_simulate)
    report("edit it, generate and build its Python module", regenerate_and_build, rounds=2)
    for law in describe()["laws"]:
        command = [*SLEWGEN, "verify", law["name"]]
        report(
            f"verify {law['name']}, CPU",
            lambda command=command: seconds(command, children_cpu),
            rounds=3,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["SLEWGEN_CACHE"] = f"{scratch}/cache"
        main()
