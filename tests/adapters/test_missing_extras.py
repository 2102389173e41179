import sys
from importlib import import_module

import pytest


@pytest.mark.parametrize(("extra", "library"), [("mosaik", "mosaik_api_v3"), ("environments", "gymnasium")])
def test_the_error_names_the_extra(extra, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"wattpool.adapters.{extra}", raising=False)
    with pytest.raises(ImportError, match=rf"pip install 'wattpool\[{extra}\]'"):
        import_module(f"wattpool.adapters.{extra}")
