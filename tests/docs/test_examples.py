"""The examples of the README and the manual run as they are written."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from heatnet_cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
# A ```console block is run, and a ```sh block is not. A block whose language is followed by a name is a file.
BLOCK = re.compile(r"^```(\w+)(?: +(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ heatnet (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def words_and_numbers(line):
    return NUMBER.sub("", line).split(), [float(number) for number in NUMBER.findall(line)]


def blocks_of(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[0] in ("python", "console") or block[1]]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, file, text in blocks_of(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            for extra in ("pandapipes", "distributed"):
                if re.search(f"^(import|from) {extra}", text, re.MULTILINE):
                    pytest.importorskip(extra)
            exec(compile(text, page.name, "exec"), names)
        for command, shown in COMMAND.findall(text) if language == "console" else ():
            capsys.readouterr()
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(command, comments=True))
            assert stop.value.code == 0, command
            printed = [words_and_numbers(line) for line in capsys.readouterr().out.splitlines()]
            for line in shown.splitlines() if page.name == "tutorial.md" else ():
                words, numbers = words_and_numbers(line)
                assert line == "..." or (words, pytest.approx(numbers, rel=0.01)) in printed, line
    pyplot.close("all")


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose_of(target), re.MULTILINE)
    return anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)", prose_of(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []
