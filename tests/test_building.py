"""The compiler and the cache."""

import os
import subprocess

import pytest
from support import SLEWGEN, coasting, in_a_process

from slewgen.study import BuildError, simulate

SCENARIO = """
simulation = { duration = 1, step = 0.1 }
spacecraft = { inertia = [3, 4, 5] }
law = { name = "none" }
"""


@pytest.fixture
def links(write, tmp_path, monkeypatch):
    """How many kernels have been linked, by a compiler that keeps a log."""
    log = tmp_path / "log"
    compiler = write("logging-cc", f'#!/bin/sh\necho "$@" >> {log}\nexec cc "$@"\n')
    compiler.chmod(0o755)
    log.touch()
    monkeypatch.setenv("CC", str(compiler))
    return lambda: log.read_text().count("-shared")


def test_numbers_compile_nothing_and_a_flag_does(links, monkeypatch):
    def fly(amplitude, limit):
        return simulate(
            coasting(
                {"actuator.1.limit": limit},
                disturbance={"true_torque": [f"{amplitude}*sin(t)", 1, 2]},
            )
        )

    assert fly(3, 1).final != fly(4, 2).final
    assert links() == 1
    monkeypatch.setenv("SLEWGEN_CFLAGS", "-O1")
    fly(3, 1)
    assert links() == 2


def test_two_processes_build_once_and_survive_damage(links, write, tmp_path, monkeypatch):
    monkeypatch.setenv("SLEWGEN_CACHE", str(tmp_path / "cache"))
    command = [*SLEWGEN, "run", write("coast.toml", SCENARIO), "--json"]
    together = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    outputs = {process.communicate()[0] for process in together} | {
        subprocess.check_output(command)
    }
    assert links() == 1
    for file in (tmp_path / "cache").glob("*.*o*"):
        if file.suffix != ".sha256":
            os.truncate(file, file.stat().st_size // 2)
    outputs.add(subprocess.check_output(command))
    assert links() == 2
    assert len(outputs) == 1 and b"passed" in outputs.pop()


def test_a_cache_that_cannot_be_written(write, monkeypatch):
    monkeypatch.setenv("SLEWGEN_CACHE", str(write("a file", "") / "cache"))
    assert simulate(coasting()).status == "passed"


def test_a_repeated_run_does_not_import_sympy(write):
    file = write("coast.toml", SCENARIO)
    in_a_process("run", file)
    done = in_a_process("run", file, PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0
    assert "numpy" in done.stderr
    assert not any(heavy in done.stderr for heavy in ("sympy", "matplotlib", "scipy"))


def test_no_compiler(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    done = cli("run", "vutukuri2022")
    assert done.exit_code == 2
    assert "apt install gcc" in done.stderr


def test_a_failed_build_shows_the_compilers_words(monkeypatch):
    monkeypatch.setenv("SLEWGEN_CFLAGS", "-include no-such-header.h")
    with pytest.raises(BuildError, match=r"(?s)failed.*error.*no-such-header\.h"):
        simulate(coasting())


def test_a_compiler_without_has_builtin(monkeypatch):
    """As gcc is before version 10."""
    monkeypatch.setenv("SLEWGEN_CFLAGS", "-U__has_builtin")
    assert simulate(coasting({"spacecraft.rate": [1, 0, 0]})).final["rate_x"] == 1
