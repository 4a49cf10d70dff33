"""An executed report as a notebook file."""

import copy

import nbformat


def notebook_file(notebook: nbformat.NotebookNode, title: str) -> bytes:
    """The content of the file. Exporters find the title in it, and JupyterLab opens it on the report."""
    kept = copy.deepcopy(notebook)
    kept.metadata["title"] = title
    for cell in kept.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.metadata.setdefault("jupyter", {})["source_hidden"] = True
    return f"{nbformat.writes(kept)}\n".encode(errors="replace")
