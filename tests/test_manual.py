"""The manual's snippets run, its commands parse, and its links lead somewhere.

A `python` block, and the `$ ` lines of a `console` block, are run in a page's order in one empty
folder. An `sh` block holds commands that are too slow for that; their flags are checked.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M)
    return [
        (language, text.replace("\\\n", "")) for language, text in found if language in languages
    ]


def each_page(*languages):
    pages = [page for page in PAGES if not languages or blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each_page("python", "console")
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "manual"}
    for language, text in blocks(page, "python", "console"):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for command in re.findall(r"^\$ (.*)", text, re.M):
            done = subprocess.run(["bash", "-eo", "pipefail", "-c", command], capture_output=True)
            assert done.returncode == 0, (command, done.stderr.decode())


@each_page("sh")
def test_slow_commands_use_real_flags_and_files(page, capsys):
    script = "\n".join(text for _, text in blocks(page, "sh"))
    for command, rest in re.findall(r"\boddm-pce (\w+)([^|#\n]*)", script):
        assert main([command, "--help"]) == 0
        offered = re.findall(r"--[\w-]+", capsys.readouterr().out)
        assert {word.split("=")[0] for word in shlex.split(rest) if word[:2] == "--"} <= set(
            offered
        )
    for module in re.findall(r"-m (benchmarks[\w.]+)", script):
        path = ROOT / module.replace(".", "/")
        assert path.is_dir() or path.with_suffix(".py").exists(), module
    for example in re.findall(r"\bexamples/[\w.]+", script):
        assert (ROOT / example).exists(), example


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page()
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), (name, anchor)


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []


def test_the_api_page_lists_every_public_name():
    areas = (oddm, oddm.recordings, oddm.burst, oddm.bench, oddm.simulation, oddm.analysis)
    names = [name for area in areas for name in area.__all__]
    listed = re.findall(r"`(\w+)", (ROOT / "docs" / "python-api.md").read_text())
    assert sorted(set(names) - set(listed)) == []
