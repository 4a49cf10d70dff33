import json
import os
import tempfile

import pytest
from hypothesis import settings

from tests.outside import ROOT, skip_reason

# Tests, and the kernels they start, must neither trust nor fill the user's cache of networks.
_CACHE = tempfile.TemporaryDirectory(prefix="spckit-cache-")
os.environ["SPCKIT_CACHE"] = _CACHE.name

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

if (ROOT / "data" / "published").is_dir():
    os.environ.setdefault("SPCKIT_DATA", str((ROOT / "data" / "published").resolve()))

# A test is slow if it is marked so, or if its id holds one of these.
_SLOW = (
    # Browsers, kernels and reports
    *(
        "notebooks/",
        "tests/browser/",
        "tests/manual/",
        "tests/reports/",
        "tests/course/",
        "tests/lessons/",
        "::test_report[",
    ),
    *(
        "test_commands.py",
        "test_fleet_commands.py",
        "test_exports.py",
        "a_report",
        "and_report",
        "test_nbconvert",
    ),
    # Long simulations
    *("keep_alpha", "keeps_alpha", "alpha_is_kept", "alpha_holds", "published_run_lengths", "_seldom_"),
    *(
        "test_dirty_phase1.py",
        "test_frechet.py",
        "[frechet",
        "-frechet]",
        "twenty_weeks",
        "a_fault_is_traced",
    ),
    *(
        "cover_the_truth",
        "one_by_one_in_chunks",
        "with_probability_alpha",
        "does_not_flood",
        "papers_example",
    ),
    # Networks to train
    *("test_network", "test_autoencoder.py", "test_identification.py", "test_binomial.py", "saturated"),
    *("stream-network]", "stream-binomial]", "fnncc]", "autoencoder]"),
    # Real data, and many processes or pictures
    *(
        "test_promise.py",
        "faulty_wafers",
        "new_interpreter",
        "take_turns",
        "several_processes",
        "the_report_has",
    ),
    *("real_files", "bundled_sets", "voyage_952", "that_rooms", "test_a_kill", "test_a_changing_file"),
    *("every_slider", "every_format", "test_leaks.py", "test_hunt.py", "widgets/test_studio"),
)


def pytest_itemcollected(item):
    if any(part in item.nodeid for part in _SLOW):
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    """A case study lists its files in its metadata. Without them it is skipped, so that it never downloads."""
    for notebook in {item.path for item in items if item.path.match("case-studies/*.ipynb")}:
        if reason := skip_reason(*json.loads(notebook.read_bytes())["metadata"]["published_files"]):
            for item in items:
                if item.path == notebook:
                    item.add_marker(pytest.mark.skip(reason=reason))
