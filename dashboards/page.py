"""Render a report as one HTML file that needs nothing else.

A report is a template that extends `page.html` and includes one template for each section. All its texts and tables
are in the HTML. Its scripts only draw the plots, from the JSON in the variable `data`, with the helpers in
`static/plots.js`.
"""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from operator import call
from pathlib import Path

import jinja2
from jinja2 import BytecodeCache, Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from dashboards import formats
from dashboards.units import Units
from twin.core import compile_cache

PLOTLY_NAME = "plotly.min.js"
_DEFAULTS = {"units": Units.of("si"), "run_id": None, "shared_script": None}


def render_page(template: str, **variables: object) -> str:
    """Return the HTML of a template in `dashboards/templates`. The text in the variables is escaped."""
    return _environment().get_template(template).render(_DEFAULTS | variables)


@cache
def page_maker() -> str:
    """Return what every page says of the installation that made it. The same one makes the same page of a record."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("humpbench", "plotly", "numpy", "scipy"))
    return f"{versions}, on {platform.system()} {platform.machine()}"


class _TemplateCache(BytecodeCache):
    """Keeps compiled templates beside the compiled twin. Jinja itself notices when a template has been edited."""

    def __init__(self) -> None:
        # The options below and the filters decide a template's code too.
        sources = b"".join(Path(path).read_bytes() for path in (__file__, formats.__file__))
        self._ending = f"{hashlib.sha256(sources).hexdigest()[:16]}-{jinja2.__version__}.template"

    def load_bytecode(self, bucket: Bucket) -> None:
        if (code := compile_cache.load(f"{bucket.key}-{self._ending}")) is not None:
            bucket.bytecode_from_string(code)

    def dump_bytecode(self, bucket: Bucket) -> None:
        compile_cache.save(f"{bucket.key}-{self._ending}", bucket.bytecode_to_string())


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("dashboards"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_TemplateCache(),
    )
    # A function in a page's data stands for what it returns, which is then made only while it is being written.
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "default": call,
    }
    environment.filters.update(
        fixed=formats.fixed, signed=formats.signed, moment=formats.moment, css=formats.css_text
    )
    environment.globals.update(static=_static, plotly_script=plotly_script, page_maker=page_maker)
    return environment


def _static(name: str) -> Markup:
    return Markup((files("dashboards") / "static" / name).read_text(encoding="utf-8"))


@cache
def plotly_script() -> Markup:
    """Return the source of plotly.js. The Python package is not imported, because nothing else of it is needed."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the plotly package", name="plotly")
    return Markup((Path(spec.origin).parent / "package_data" / PLOTLY_NAME).read_text(encoding="utf-8"))
