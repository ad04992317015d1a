"""The manual's examples, run in order.

`sh` blocks are run, `python` blocks executed, `diff` blocks applied to mine.py, and `toml` blocks
added to mine.toml. Each line of a `text` block must be in what the block before it printed, and a
`c` block in the exported C.
"""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
from support import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def shell(cli, line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "slewgen":
        done = cli(*arguments)
        status, printed = done.exit_code, done.output
    else:
        done = subprocess.run([program, *arguments], capture_output=True, text=True)
        status, printed = done.returncode, done.stdout + done.stderr
    assert status == int(line.partition("# exits")[2] or 0), f"{line}\n{printed}"
    return printed


def patch(diff):
    old, new = (
        "".join(line[1:] for line in diff.splitlines(keepends=True) if line[0] == sign)
        for sign in "-+"
    )
    text = Path("mine.py").read_text()
    assert old in text
    Path("mine.py").write_text(text.replace(old, new))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples(cli, page, capsys):
    printed = ""
    for kind, block in BLOCK.findall(page.read_text()):
        if kind == "sh":
            printed = "".join(shell(cli, line) for line in block.splitlines())
        elif kind == "text":
            assert all(line in printed for line in block.splitlines()), printed
        elif kind == "diff":
            patch(block)
        elif kind == "c":
            assert block in Path("flight/mine.c").read_text()
        elif kind == "toml":
            Path("mine.toml").write_text(f"{Path('mine.toml').read_text()}\n{block}")
        else:
            exec(compile(block, str(page), "exec"), {"__name__": "example"})
            printed = capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in file.read_text().lower(), anchor
