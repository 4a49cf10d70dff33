"""The parts of a report, each as HTML that a notebook displays."""

from functools import cached_property

from spckit.display.account import Account
from spckit.display.markup import Html, join
from spckit.display.sensitivity import Sensitivity, behind_green
from spckit.display.stage_comparison import StageComparison
from spckit.reports.live import Live
from spckit.reports.parts import alarms, appendix, charts, opening, reference, stages
from spckit.reports.parts.plain import plain_words
from spckit.reports.portable import portable
from spckit.study.description import Outcome


class Sections:
    """The sections of the report on a study's outcome. A report notebook shows them, one a cell.

    Args:
        outcome: What `Study.run` gave.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._result = outcome.result
        self._account = Account(outcome.result)
        self._plain = plain_words(outcome)
        self._live = Live(self._account)
        self._stages = StageComparison(self._account.shown)

    @cached_property
    def _sensitivity(self) -> Sensitivity | None:
        return behind_green(self._result)

    @cached_property
    def _opening(self) -> opening.Opening:
        return opening.Opening(self._outcome, self._account, self._plain, self._stages)

    @portable
    def verdict(self) -> Html:
        """The title and the verdict; then since when, where, how large, what to look at and how far to trust it.

        Returns:
            The section as HTML.
        """
        return self._opening.page_one(self._sensitivity)

    @portable
    def chart(self) -> Html:
        """The control charts, which end page one; then the findings that it has no room for, and any stages.

        Returns:
            The section as HTML.
        """
        is_of_curves = self._result.chart.takes == "curves"
        comparison = stages.compared(self._stages, self._account.shown.noun, is_of_curves=is_of_curves)
        return join([charts.main_chart(self._account, self._live), self._opening.behind(), comparison])

    @portable
    def alarms(self) -> Html:
        """The alarms and then the suspects, each with its reason in words.

        Returns:
            The section as HTML.
        """
        return alarms.listed(self._account, self._live)

    @portable
    def details(self) -> Html:
        """The worst alarms and suspects, each against the reference.

        Returns:
            The section as HTML.
        """
        return alarms.in_detail(self._account, self._outcome.study.details)

    @portable
    def not_assessed(self) -> Html:
        """The observations that could not be judged, and why.

        Returns:
            The section as HTML.
        """
        return alarms.not_assessed(self._account, self._plain)

    @portable
    def checks(self) -> Html:
        """What Phase I shows: any section of the method's own, the assumption checks, and its chart.

        Returns:
            The section as HTML.
        """
        checks = reference.checks(self._account, self._plain)
        return join([checks, self._sensitivity.section()]) if self._sensitivity else checks

    @portable
    def method(self) -> Html:
        """The appendix: how the chart works, and all that is needed to repeat the analysis.

        Returns:
            The section as HTML.
        """
        return appendix.appendix(self._outcome, self._account, self._plain)
