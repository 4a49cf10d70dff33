"""Where the lessons, report templates and widget scripts are."""

from pathlib import Path


def asset(*parts: str) -> Path:
    """A path under `notebooks/`, `reports/` or `widgets/`: in the wheel, or else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_assets"
    return (installed if installed.is_dir() else package.parent).joinpath(*parts)
