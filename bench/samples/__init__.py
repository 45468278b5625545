"""This package holds the shipped sample files. The yards and trains are synthetic.

The folder `demo` serves the command `demo`, and `starter` the command `init`. `gravity` holds four published
gravity-aimed humps.
"""

from pathlib import Path

from twin.errors import InputError

DEMO = Path(__file__).parent / "demo" / "demo.toml"
_STARTER = Path(__file__).parent / "starter"
_STARTER_FILES = ("scenario.toml", "yard.toml", "train.csv", "wiring.toml", "shunter.toml")
SHUNTER = _STARTER / "shunter.toml"


def write_starter(folder: Path) -> list[Path]:
    """Copy the starter files into a folder, and return their paths with the scenario's first.

    Raises `InputError` if one of them exists already, or if the folder cannot be written to.
    """
    paths = [folder / name for name in _STARTER_FILES]
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: it already exists; give another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.write_bytes((_STARTER / path.name).read_bytes())
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return paths
