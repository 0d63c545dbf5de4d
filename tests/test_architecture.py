"""What the import contracts in pyproject.toml cannot see."""

import ast
import pkgutil
import re
from graphlib import TopologicalSorter

import grimp

from tests.support.servers import ROOT

PACKAGES = ["app", "models_store", "solver", "sparsefuse"]


def test_no_module_imports_itself_through_others():
    """The contracts compare siblings, and so miss a circle through a package's own __init__."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("solver") < order.index("models_store") < order.index("app.service")


def test_the_manual_shows_every_folder():
    tree = re.search(r"```text\n(.*?)```", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    shown, package = set(), None
    for line in tree.splitlines():
        names = re.findall(r"(\w+)/", line.strip().partition("  ")[0])
        if line.startswith(" "):
            shown |= {f"{package}/{name}" for name in names}
        else:
            package = names[0]
    folders = {
        file.parent.relative_to(ROOT).as_posix() for name in PACKAGES for file in ROOT.glob(f"{name}/*/__init__.py")
    }
    assert shown == folders


def test_every_benchmark_finds_the_names_that_it_imports_or_patches():
    """No test runs the benchmarks, so a rename could break one unseen. Their peers need not be installed."""
    names = []
    for path in ROOT.glob("benchmarks/*.py"):
        text = path.read_text(encoding="utf-8")
        names += re.findall(r'patch\("([\w.]+)"', text)
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in (*PACKAGES, "tests"):
                names += [f"{node.module}.{alias.name}" for alias in node.names]
    assert len(names) > 100
    for name in names:
        pkgutil.resolve_name(name)
