import functools
import gc
import json
import os
import tempfile

import pytest
import typer.main
import typer.testing
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from tests.outside import ROOT, skip_reason
from tests.warm.starting import warm_all_kernels

# Tests, and the kernels they start, must neither trust nor fill the user's cache of networks.
# Parallel workers inherit this one, so that each network is trained once.
if "PYTEST_XDIST_WORKER" not in os.environ:
    _CACHE = tempfile.TemporaryDirectory(prefix="spckit-cache-")
    os.environ["SPCKIT_CACHE"] = _CACHE.name

warm_all_kernels()

# By default the collector runs after every 700 new objects, which costs a tenth of the tests' time.
gc.set_threshold(50_000)

# CliRunner would build every command and its flags anew for each call.
typer.testing._get_command = functools.cache(typer.main.get_command)

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")
# Hypothesis also draws on the constants in whichever of our modules are loaded. Its examples would then depend on
# the tests that a worker happened to run before.
providers._get_local_constants = lambda: providers._local_constants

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
        "each_check_passes",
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
    # Seconds each, where quicker tests run the same code
    *("test_past.py", "test_oversized.py", "test_held_files.py", "test_refits.py", "test_fail_on.py"),
    *("test_multi_state.py", "test_real_trains.py", "test_sizes.py", "profiles/test_two_limits.py"),
    *("test_proposed_layouts.py", "test_read_text.py::test_round_trip", "::test_as_a_flag"),
    *("judged_as_in_a_study", "suspects_are_told", "laid_to_what_is_charted", "found_and_explained"),
    *("test_heavy_tails", "within_twice", "single_large_errors", "geometric_law", "mask_each_other"),
    *("deviations_too_long", "it_mostly_fails", "open_interval_is_carried", "a_few_glitches"),
    *("the_plant_demo", "work_is_linear", "ignores_what_was_monitored", "row_by_row_with_a_save"),
)

# Workers take whole files in turn. These long ones go first, so that the workers end together.
_FIRST = (
    "tests/browser/",
    "tests/manual/",
    "notebooks/",
    "tests/course/",
    "tests/charts/",
    "tests/cli/",
    "tests/core/",
    "tests/service/",
    "tests/reports/",
    "tests/widgets/",
)


@pytest.fixture
def cold_start(monkeypatch):
    """Kernels and commands start as new interpreters, each with its own hash seed, and not as forks."""
    monkeypatch.setenv("PYTHONHASHSEED", "random")


def pytest_collection_finish():
    gc.freeze()  # modules and tests stay to the end, so the collector need not search them


def pytest_itemcollected(item):
    if any(part in item.nodeid for part in _SLOW):
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    items.sort(key=turn_of)
    skip_case_studies_without_data(items)


def turn_of(item):
    turns = (turn for turn, folder in enumerate(_FIRST) if item.nodeid.startswith(folder))
    return next(turns, len(_FIRST))


def skip_case_studies_without_data(items):
    """A case study lists its files in its metadata. Without them it is skipped, so that it never downloads."""
    for notebook in {item.path for item in items if item.path.match("case-studies/*.ipynb")}:
        if reason := skip_reason(*json.loads(notebook.read_bytes())["metadata"]["published_files"]):
            for item in items:
                if item.path == notebook:
                    item.add_marker(pytest.mark.skip(reason=reason))
