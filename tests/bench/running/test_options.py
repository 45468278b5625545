from typing import get_type_hints

import pytest

from bench.running.options import RunKeywords, RunOptions
from twin import InputError


def test_the_keywords_have_the_names_and_types_of_the_options():
    assert get_type_hints(RunKeywords) == get_type_hints(RunOptions)
    assert not RunKeywords.__required_keys__


def test_a_link_trace_needs_a_link():
    with pytest.raises(InputError, match="a link trace needs a link"):
        RunOptions(trace_link=True)
