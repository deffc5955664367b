"""The checkout's own files: its metadata and its manual."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def code_blocks(text, language):
    return [code for found, code in FENCED.findall(text) if found == language]


def requirements():
    """Return what the product needs, with its extras: (name, lower bound) pairs."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    lines = [*project["dependencies"]]
    lines += [line for name in extras.keys() - {"dev", "bench"} for line in extras[name]]
    others = [line for line in lines if not line.startswith("rtpat[")]
    return [re.match(r"([\w-]+)>=([\d.]+)", line).groups() for line in others]
