"""The baselines of a saved chart. The chart itself is the last; the earlier ones stay packed until one is wanted."""

import copy
import datetime
from dataclasses import replace

import pandas as pd

from spckit.base.errors import DataError
from spckit.core.baselines import Baseline
from spckit.core.chart import Chart, Entry, Service
from spckit.service.ledger import Ledger
from spckit.storage.archive import pack, unpack
from spckit.study.applicable import subgroup_of
from spckit.study.shaping.shapes import ids_of


def entries(chart: Chart) -> list[Entry]:
    """What is recorded of each baseline, oldest first. No earlier chart is unpacked."""
    return [*(entry for entry, _ in _earlier(chart)), present_entry(chart)]


def present_entry(chart: Chart) -> Entry:
    """That of the baseline in force. A chart fitted in Python, or by an earlier release, tells what it can."""
    if chart.service_.baseline is not None:
        return chart.service_.baseline
    entry = _entry(chart, name=1, made="", reason="")
    return replace(entry, count=0) if is_in_use(chart) else entry


def baseline(chart: Chart, name: int) -> Baseline:
    """The baseline of that number, with its chart as it was when it was last used."""
    present = present_entry(chart)
    if name == present.name:
        return Baseline(name, present.start, chart)
    for entry, packed in _earlier(chart):
        if entry.name == name:
            return Baseline(name, entry.start, unpack(packed, "chart"))
    raise DataError(f"The chart has no baseline {name}. Its baselines are numbered 1 to {present.name}.")


def as_first(fitted: Chart, reason: str = "") -> Chart:
    """A newly fitted chart as the first baseline of a history."""
    entry = _entry(fitted, name=1, made=now(), reason=reason)
    return _with_service(fitted, replace(fitted.service_, baseline=entry))


def added(chart: Chart, fitted: Chart, reason: str = "") -> Chart:
    """A newly `fitted` chart as the next baseline of `chart`, with all else that its service holds."""
    last = present_entry(chart)
    service = chart.service_
    retired = _with_service(chart, Service(service.settings, None, service.latest, service.runs))
    service = replace(
        service,
        settings=fitted.service_.settings,
        baseline=_entry(fitted, name=last.name + 1, made=now(), reason=reason),
        earlier=pack([*_earlier(chart), (last, pack(retired, "chart"))], "baselines"),
        vigil=None,  # an alarm that was under way was one of the old baseline
    )
    if not is_in_use(chart):
        # No row has been judged, so the account begins after the new reference.
        service = replace(service, progress=fitted.service_.progress, latest=fitted.service_.latest)
        return _with_service(fitted, service)
    successor = _with_service(fitted, service)
    Ledger.of(chart).continued(Ledger.of(fitted)).kept_by(successor)
    return successor


def is_in_use(chart: Chart) -> bool:
    """Whether any of its baselines has taken rows in since it was fitted."""
    ledger = Ledger.of(chart)
    if ledger.arrivals:
        return True
    if ledger.earlier is not None and chart.service_.progress:
        return True  # updated in Python, or of format 1, which does not tell
    return str(chart.service_.latest) != str(_reference_ids(chart)[-1]) and not chart.service_.progress


def now() -> str:
    """The present moment, to the second and with the local zone."""
    return datetime.datetime.now().astimezone().isoformat(sep=" ", timespec="seconds")


def _earlier(chart: Chart) -> list[tuple[Entry, bytes]]:
    packed = chart.service_.earlier
    return unpack(packed, "baselines") if packed else []


def _entry(chart: Chart, name: int, made: str, reason: str) -> Entry:
    ids = _reference_ids(chart)
    return Entry(name, repr(chart), made, reason, (ids[0], ids[-1]))


def _reference_ids(chart: Chart) -> pd.Index:
    """Those of the training set, then those of the tuning set."""
    sets = [data for data in (chart.train_, chart.tuning_) if data is not None]
    if subgroup_of(chart):
        first, *others = (chart.monitor(data).assessment.ids for data in sets)
    else:
        first, *others = map(ids_of, sets)
    return first.append(others)


def _with_service(chart: Chart, service: Service) -> Chart:
    twin = copy.copy(chart)
    twin.service_ = service
    return twin
