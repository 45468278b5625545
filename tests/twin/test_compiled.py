from pathlib import Path

from twin.compiled import _sources

ROOT = Path(__file__).parents[2]


def test_a_cache_depends_on_all_that_its_module_calls_and_no_more():
    def text(name):
        return (ROOT / name).read_bytes()

    loop = _sources("bench.controllers.loop")
    for name in (
        "bench/controllers/lead.py",
        "twin/motion/forces.py",
        "twin/train.py",
        "twin/field/sensors.py",
    ):
        assert text(name) in loop
    assert text("twin/planning/box.py") not in loop
    assert text("twin/step.py") not in _sources("twin.planning.box")
