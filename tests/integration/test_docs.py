"""Runs the manual's `sh` and `python` blocks, and follows its links.

A page's blocks run in order, in one scratch directory and one namespace, with a live service in the
place of the default address. `<!-- not run: reason -->` on the line before a block leaves it out.
"""

import json
import re
import shutil
import sys

import pytest
import yaml

import cellfree
from tests.commands import ROOT, output_of

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^(<!-- not run: [^\n]+ -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
DEFAULT_URL = "http://127.0.0.1:8000"
RUNNER = """
import json, subprocess, sys
names = {"__name__": "__main__"}
for language, code in json.load(sys.stdin):
    print(code, file=sys.stderr, flush=True)
    if language == "python":
        exec(code, names)
    else:
        subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
print("all blocks ran")
"""


def blocks(page):
    found = BLOCK.findall(page.read_text())
    return [(kind, code) for skip, kind, code in found if kind in ("sh", "python") and not skip]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
@pytest.mark.timeout(900)
def test_the_blocks_run(page, tmp_path):
    script = json.dumps(blocks(page))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    with cellfree.launch(16 * (DEFAULT_URL in script)) as local:
        script = script.replace(DEFAULT_URL, local.url)
        assert "all blocks ran" in output_of(
            sys.executable, "-c", RUNNER, input=script, cwd=tmp_path
        )


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", BLOCK.sub("", page.read_text())):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme
    ] == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == cellfree.__version__
