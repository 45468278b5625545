"""This module turns each section's measurements into text, and joins the sections into the page."""

import re
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path

import jinja2

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "docs/results/validation.md"
SECTIONS = ("introduction", "modes", "necks", "lead", "locomotive", "accuracy", "cost", "gravity", "others")
_MARK = "<!-- `make validate` writes this section from benchmarks/validation/{}.md. -->"


class OutdatedError(Exception):
    """The measurements no longer bear out a sentence of a template."""


def holds(condition: object, claim: str = "") -> str:
    """Return the claim, for a template to show. Raises `OutdatedError` unless the condition is true."""
    if not condition:
        raise OutdatedError(
            f"the measurements no longer bear out the template: {claim or 'see the line above'}"
        )
    return claim


def span(values: Iterable[float], form: str = ".1f", joint: str = "-") -> str:
    """Return the least and the greatest value as text, or one figure if they look the same."""
    ordered = sorted(values)
    return joint.join(dict.fromkeys(format(value, form) for value in (ordered[0], ordered[-1])))


def rendered(name: str) -> str:
    """Measure one section, and return its text. A section with no module has no figures."""
    has_module = (HERE / f"{name}.py").exists()
    values = import_module(f"benchmarks.validation.{name}").measure() if has_module else {}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"f": format, "span": span}
    return templates.get_template(f"{name}.md").render(**values, holds=holds).strip()


def sections_in(page: str) -> dict[str, str]:
    """Return the text of each section of a page that `whole_page` has made."""
    before, after = map(re.escape, _MARK.split("{}"))
    _, *parts = re.split(rf"{before}(\w+){after}", page)
    return {name: text.strip() for name, text in zip(parts[::2], parts[1::2], strict=True)}


def whole_page(sections: Mapping[str, str]) -> str:
    """Return the page that has these sections, each after a comment that names its template."""
    return "\n".join(f"{_MARK.format(name)}\n\n{sections[name]}\n" for name in SECTIONS if name in sections)
