import nbformat
from nbclient import NotebookClient

from tests.helpers import REPOSITORY

CHECK = """
assert figures["f1"] > 0.9, figures
*stubs, first, second = sorted(map(len, paths.values()))
assert first > 100 and sum(stubs) < 12, paths
"""


def test_the_notebook_goes_from_clicks_to_two_tracks_with_pictures(tmp_path, monkeypatch):
    for name in ("TMPDIR", "IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "MPLCONFIGDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(REPOSITORY / "docs" / "clicks_to_detections.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECK))
    NotebookClient(notebook, timeout=400).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 2
