"""Importing jsonschema, which nbformat needs, without its slowest part."""

import importlib
import importlib.util
import sys
from types import ModuleType
from typing import Any

# This optional checker of IRIs spends over a second on its grammar as it loads. No notebook needs it.
_CHECKER = "rfc3987_syntax"


def import_jsonschema() -> None:
    """Import it with a stand-in for the checker, which loads the real one if an IRI is ever checked."""
    if _CHECKER in sys.modules or importlib.util.find_spec(_CHECKER) is None:
        return
    stand_in = ModuleType(_CHECKER)
    vars(stand_in)["is_valid_syntax"] = _is_valid_syntax
    sys.modules[_CHECKER] = stand_in
    try:
        importlib.import_module("jsonschema")
    finally:
        sys.modules.pop(_CHECKER, None)


def _is_valid_syntax(*arguments: Any, **options: Any) -> bool:
    return importlib.import_module(_CHECKER).is_valid_syntax(*arguments, **options)
