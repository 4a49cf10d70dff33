"""An executed report as a notebook file."""

import copy
import json

import nbformat

from spckit.io.database_url import shown_in


def notebook_file(notebook: nbformat.NotebookNode, title: str) -> bytes:
    """The content of the file. Exporters find the title in it, and JupyterLab opens it on the report."""
    kept = copy.deepcopy(notebook)
    kept.metadata = json.loads(shown_in(json.dumps(kept.metadata)))  # papermill lists the parameters there
    kept.metadata["title"] = title
    for cell in kept.cells:
        if {"parameters", "injected-parameters"} & set(cell.metadata.get("tags", [])):
            cell.source = shown_in(cell.source)
        if "parameters" in cell.metadata.get("tags", []):
            cell.metadata.setdefault("jupyter", {})["source_hidden"] = True
    return f"{nbformat.writes(kept)}\n".encode(errors="replace")
