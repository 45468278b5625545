"""Join the live page's HTML, style and scripts into one file, which needs nothing more once it has loaded."""

import base64
import hashlib
from collections.abc import Iterable
from importlib.resources import files

# Each script builds on those before it. A panel is a class with `draw(time_s)`, and main.js lists the panels.
SCRIPTS = (
    "kit store playhead connection geometry scenery yard trace errors health ticker heading "
    "views cards curves leads verdict shelf transport main"
)


def render_live_page(messages: Iterable[str] | None = None) -> str:
    """Return the page's HTML. With `messages`, the page plays them back and connects to no server."""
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
    """Return the hash by which the Content Security Policy allows one inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
