"""HTML and PDF reports, made by running a parameterized notebook."""

from spckit.reports.parameters import notebook_study
from spckit.reports.sections import Sections

__all__ = ["Sections", "notebook_study"]
