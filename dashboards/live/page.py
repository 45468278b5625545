"""The page as one file, so that it needs nothing more once it has loaded."""

import base64
import hashlib
from collections.abc import Iterable
from importlib.resources import files

# In the order in which they build on one another. A panel is a class with `draw(time_s)`; main.js lists them.
SCRIPTS = (
    "kit store playhead connection geometry scenery yard trace errors health ticker heading "
    "views cards curves transport main"
)


def render_live_page(messages: Iterable[str] | None = None) -> str:
    """With `messages` the page plays them back, and asks no server."""
    style = _read("live.css")
    script = "\n".join(_read(f"{name}.js") for name in SCRIPTS.split())
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src data:; "
        f"base-uri 'none'; form-action 'none'; connect-src '{'self' if messages is None else 'none'}'"
    )
    stored = "null" if messages is None else f"[{','.join(messages)}]".replace("<", "\\u003c")
    return _read("live.html").format(policy=policy, style=style, script=script, stored=stored)


def _read(name: str) -> str:
    return (files("dashboards.live") / "static" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
