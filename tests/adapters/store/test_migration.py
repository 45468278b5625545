"""What a link carried is still known after a record's metadata has been brought to the current format."""

from adapters.store.migration import migrate_meta

LINK = "modbus://127.0.0.1:502"
FACTS = {"writes": 0, "refused": 2, "rivals": ["a and b"], "flooded": True}
FORMAT_1 = {
    "test": {"link": LINK, "controls": ["U1"]},
    "built_in": {},
    "operated": False,
    "wiring": [{"signal": "U1.speed"}],
    "ending": {"status": "complete", "timing": {"ticks": 9, "response_ms": {"p99": 3.0}}, **FACTS},
}


def test_the_only_link_of_format_1_becomes_a_channel():
    meta = migrate_meta(FORMAT_1, 1)
    assert meta["channels"] == [
        {"name": "main", "link": LINK, "devices": ["U1"], "wiring": FORMAT_1["wiring"]}
    ]
    assert meta["ending"]["channels"] == [{"name": "main", "response_ms": {"p99": 3.0}, **FACTS}]


def test_a_links_facts_are_never_dropped_for_being_in_the_old_place():
    assert migrate_meta(FORMAT_1, 2)["ending"]["channels"] == migrate_meta(FORMAT_1, 1)["ending"]["channels"]
