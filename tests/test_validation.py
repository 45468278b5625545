"""The validation page is the output of `make validate`."""

import re

import pytest

from benchmarks.validation import page


def sections():
    return page.sections_in(page.PAGE.read_text("utf-8"))


def test_the_page_has_every_section_and_nothing_else():
    assert list(sections()) == list(page.SECTIONS)
    assert page.whole_page(sections()) == page.PAGE.read_text("utf-8")


@pytest.mark.parametrize("name", page.SECTIONS)
def test_no_sentence_was_changed_on_the_page_or_in_its_template_alone(name):
    """Only the lines that stand outside every block, and have no figure, are the same in both."""
    depth, plain = 0, []
    for line in (page.HERE / f"{name}.md").read_text("utf-8").splitlines():
        if not depth and line.strip() and not re.search(r"{[{%#]|[}%#]}", line):
            plain.append(line)
        depth += len(re.findall(r"{%-? *(?:for|if|macro)\b", line)) - len(
            re.findall(r"{%-? *end(?:for|if|macro)\b", line)
        )
        depth += line.count("{{") - line.count("}}") + line.count("{%") - line.count("%}")
    assert plain and [line for line in plain if line not in sections()[name]] == []


@pytest.mark.system
def test_a_quick_section_comes_out_as_it_stands():
    assert page.rendered("locomotive") == sections()["locomotive"]


def test_a_sentence_that_the_figures_do_not_bear_out_stops_the_page():
    assert page.holds(2 > 1, "is higher") == "is higher"
    with pytest.raises(page.OutdatedError, match="is lower"):
        page.holds(2 < 1, "is lower")
