import ast
import subprocess
import sys

from support.project import ROOT, requirements

DISTRIBUTIONS = {"elftools": "pyelftools", "serial": "pyserial", "sklearn": "scikit-learn"}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=module, level=0):
                yield module
            case ast.Call(func=ast.Name(id="import_extra"), args=[ast.Constant(value=module), _]):
                yield module


def test_the_source_imports_just_what_is_declared():
    sources = (ROOT / "python" / "rtpat").rglob("*.py")
    packages = {module.partition(".")[0] for path in sources for module in imported_modules(path)}
    packages -= {"rtpat", *sys.stdlib_module_names}
    used = {DISTRIBUTIONS.get(name, name) for name in packages}
    assert used == {name for name, _ in requirements()}


def test_help_loads_no_numpy():
    call = [sys.executable, "-X", "importtime", "-m", "rtpat", "--help"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("usage: rtpat")
    assert "argparse" in loaded and "numpy" not in loaded
