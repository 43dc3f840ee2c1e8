"""The manual's links, paths and messages are those of today's product."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = ("ftc", "hil", "sitl", "configs", "systemd", "scripts", "examples", "tests", "docs")
PATH = re.compile(rf"(?<![\w./-])(?:{'|'.join(FOLDERS)})/[\w./@-]*")
NEVER_SENT = {"disarmed", "not in POSHOLD", "no mission under way", "passive"}
"""The pilot is not told why rov-ftc stands by while no hold is wanted."""

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(path):
    return path.read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def links(page):
    """Each local link's file and anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page.resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def shipped(*patterns):
    folders = ("ftc", "hil", "sitl", "configs", "systemd")
    return [path for top in folders for kind in patterns for path in (ROOT / top).rglob(kind)]


def hazard_texts():
    """Each fixed reason for not driving."""
    for path in (ROOT / "hil").rglob("*.py"):
        if "Hazard(" not in (source := read(path)):
            continue
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(func=ast.Name("Hazard"), args=[_, ast.Constant(text), *_]):
                    yield text
                case ast.AnnAssign(target=ast.Name("_GATE_PROBLEMS"), value=ast.Dict(_, texts)):
                    yield from map(ast.literal_eval, texts)


@each_page
def test_links_and_anchors_resolve(page):
    broken = [
        (target.name, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


@each_page
def test_paths_exist(page):
    assert not [path for path in PATH.findall(read(page)) if not (ROOT / path.rstrip(".")).exists()]


def test_the_readme_lists_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {target for target, _ in links(PAGES[0])}


def test_pages_that_the_product_cites_exist():
    files = shipped("*.py", "*.lua", "*.toml", "*.service")
    cited = {name for path in files for name in re.findall(r"docs/[\w-]+\.md", read(path))}
    assert cited
    assert not [name for name in cited if not (ROOT / name).exists()]


def test_the_pilots_page_has_every_reason_for_not_driving():
    openings = {re.split("[:;]", text)[0] for text in hazard_texts()}
    assert openings > NEVER_SENT
    page = read(ROOT / "docs/pilot.md")
    assert not [opening for opening in openings - NEVER_SENT if f"`{opening}`" not in page]
