"""What the architecture page says of the source."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = [
    ROOT / "schemas/clearbook_schemas",
    ROOT / "rulebook/clearbook_rulebook",
    ROOT / "projections/clearbook_projections",
    ROOT / "services/clearbook",
]
SOURCES = [path for package in PACKAGES for path in sorted(package.rglob("*.py"))]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def nodes(kind, paths=SOURCES):
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, kind):
                yield path, node


def test_no_package_has_more_than_twelve_modules():
    modules = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert {folder: count for folder, count in modules.items() if count > 12} == {}


def test_no_call_passes_seven_arguments_by_position():
    # A query's parameters and a program's arguments have no names. A Kafka message's fields are
    # pairs that carry their own.
    nameless = re.compile(r".*\.(fetch\w*|execute|_spawn|to_thread)|Schema|CompactArray")
    found = [
        f"{path.name}:{call.lineno}"
        for path, call in nodes(ast.Call)
        if len(call.args) >= 7 and not nameless.fullmatch(ast.unparse(call.func))
    ]
    assert found == []


def test_the_rules_hold_no_tuning():
    found = {
        path.name
        for path, imported in nodes(ast.ImportFrom, PACKAGES[1].rglob("*.py"))
        if {"cache", "lru_cache", "intern"} & {alias.name for alias in imported.names}
    }
    assert found == {"caches.py", "packed_products.py", "shared_values.py"}


def missing(text, page):
    """A name is a path from the root, from the page or from a package; or a dotted module."""
    bases = [ROOT, page.parent, ROOT / "examples", *PACKAGES]
    for name in re.findall(r"(?<!\[)`([\w./]+\.py|[a-z][\w/]*/|tests/[\w/]+)`", text):
        if not (f"<!-- file: {name} -->" in text or any((base / name).exists() for base in bases)):
            yield name
    for name in re.findall(r"(?:from|import|python -m) (clearbook\w*(?:\.\w+)+)", text):
        paths = (package.parent / name.replace(".", "/") for package in PACKAGES)
        if not any(path.is_dir() or path.with_suffix(".py").exists() for path in paths):
            yield name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_module_that_a_page_names_exists(page):
    assert list(missing(page.read_text(), page)) == []


def test_a_module_that_has_moved_would_be_noticed():
    text = "`desk.py`, `ledger/`, `shelves/` and `from clearbook.desk import Desk`"
    assert list(missing(text, PAGES[0])) == ["desk.py", "shelves/", "clearbook.desk"]
