"""Is there more here than chance? The verdict is a list of named findings, each from a small test of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from spckit.base.errors import count, listing
from spckit.base.wording import expected_count
from spckit.core.assessment import Assessment
from spckit.core.findings import LEVELS, Finding, Level, Tests
from spckit.core.phase_one import Calibration

if TYPE_CHECKING:
    from spckit.core.baselines import Segment
    from spckit.core.chart import Chart

_OPENINGS = {"act": "Needs attention", "watch": "Watch", "in control": "In control"}
# A change of regime is reported once, so these findings of its segment would only repeat it.
_TOLD_BY_A_CHANGE = (
    "number of alarms",
    "size of alarms",
    "run of alarms",
    "alarms in one variable",
    "alarms in one stretch",
    "suspects",
    "lasting rise",
    "last observation",
)


@dataclass(frozen=True)
class Verdict:
    """What to do about a Result. A process in control is told to "act" at most about one time in twenty.

    A new reading outside its specification also calls for action, however stable the process is.

    Attributes:
        level: "in control", "watch" or "act": that of the gravest finding.
        doubt: What undermines the limits, if anything.
        headline: The level and its main reason, in one line.
        reasoning: The evidence.
        findings: The named pieces of evidence, gravest first.
        stability: The level without the findings on the specification.
        text: All of it, in plain words.
    """

    level: Level
    doubt: str
    headline: str
    reasoning: str
    findings: tuple[Finding, ...] = ()

    @property
    def text(self) -> str:
        return " ".join(filter(None, [self.doubt, self.headline, self.reasoning]))

    @property
    def stability(self) -> Level:
        # The level, leaving the specification aside.
        levels = [finding.level for finding in self.findings if not finding.is_of_specification]
        return max(levels, key=LEVELS.index, default=self.level)

    @property
    def particulars(self) -> list[Finding]:
        # The findings that tell more than the counts and the checks do.
        return [
            finding for finding in self.findings if finding.level != "in control" and finding.is_particular
        ]

    def __repr__(self) -> str:
        return self.text


class Tally(NamedTuple):
    """The numbers of alarms, of observations assessed, of alarms expected by chance, and not assessed."""

    alarms: int
    assessed: int
    expected: float
    not_assessed: int


def tally(found: Assessment, calibration: Calibration) -> Tally:
    """The counts that a verdict starts from."""
    assessed = found.counted(found.assessed)
    n = int(assessed.sum())
    if found.segments:
        expected = sum(map(_expected, found.segments))
    else:
        expected = found.counted(found.examined).sum() * calibration.rate
    return Tally(int(found.counted(found.alarmed).sum()), n, float(expected), len(assessed) - n)


def _expected(segment: "Segment") -> float:
    """The alarms that chance gives in a segment, at its own baseline's rate."""
    if not segment.is_judged:
        return 0
    return tally(segment.found, segment.baseline.chart.calibration_).expected


def weigh(chart: "Chart", found: Assessment) -> Verdict:
    """The verdict on what a fitted chart found."""
    findings = list(_of_segments(found)) if found.segments else Tests(chart, found).run()
    findings = [*found.findings, *findings]
    findings.sort(key=lambda finding: -LEVELS.index(finding.level))
    gravest = findings[0]
    return Verdict(
        level=gravest.level,
        doubt=" ".join(finding.text for finding in findings if finding.is_doubt),
        headline=f"{_OPENINGS[gravest.level]}: {gravest.headline}.",
        reasoning=" ".join(finding.text for finding in findings if not finding.is_doubt),
        findings=tuple(findings),
    )


def _of_segments(found: Assessment) -> Iterator[Finding]:
    """Each segment is tested against its own baseline, and they share the chance of a false "act" equally."""
    for segment in found.segments:
        yield from segment.findings
    if len(found.segments) == 1:
        yield from Tests(found.segments[0].baseline.chart, found.segments[0].found).run()
        return
    n_stages = len({segment.baseline.name for segment in found.segments})
    alarms = int(found.counted(found.alarmed).sum())
    observations = count(int(found.counted(found.examined).sum()), found.sample.noun)
    headline = f"{count(alarms, 'alarm') if alarms else 'no alarm'} in {observations}"
    text = f"The alarms that chance would give come to about {expected_count(sum(map(_expected, found.segments)))}."
    if n_stages > 1:
        headline += f" of {n_stages:,} stages"
        text = f"Each stage is judged by its own limits. {text}"
    yield Finding("stages", "in control", text, headline, is_particular=False)
    tested = list(_tested(found.segments))
    yield from (finding for _, finding in tested) if n_stages == 1 else _by_stage(tested)


def _tested(segments: "Sequence[Segment]") -> Iterator[tuple[str, Finding]]:
    """The findings that call for something, each with words for where it was found."""
    monitored = {s.baseline.name for s in segments if not s.is_reference}
    for segment in segments:
        if not segment.is_judged:
            continue
        name = segment.baseline.name
        where = (
            f"the Phase I of stage {name}" if segment.is_reference and name in monitored else f"stage {name}"
        )
        for finding in Tests(segment.baseline.chart, segment.found, len(segments)).run():
            has_sequel = finding.name == "last observation" and segment is not segments[-1]
            is_retold = segment.changed_at is not None and finding.name in _TOLD_BY_A_CHANGE
            if not (finding.level == "in control" or has_sequel or is_retold):
                yield where, finding


def _by_stage(tested: list[tuple[str, Finding]]) -> Iterator[Finding]:
    """The findings with their stages named. Of like reasons to watch, the latest speaks for all."""
    to_watch: dict[str, list[tuple[str, Finding]]] = {}
    for where, finding in tested:
        if finding.level == "act":
            yield _placed(finding, where)
        else:
            to_watch.setdefault(finding.name, []).append((where, finding))
    for *earlier, (where, latest) in to_watch.values():
        others = dict.fromkeys(other for other, _ in earlier if other != where)
        likewise = f" Likewise in {listing(others)}." if others else ""
        yield _placed(replace(latest, text=latest.text + likewise), where)


def _placed(finding: Finding, where: str) -> Finding:
    return replace(finding, text=f"In {where}: {finding.text}", headline=f"in {where}, {finding.headline}")
