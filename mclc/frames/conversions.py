"""What to do with files that hold frames in a form that mclc does not read."""

import re
from pathlib import Path

from mclc.frames.sources import matlab, raw

_TO_NPY = "Convert it with: numpy.save('frames.npy', {})"
_FITS = _TO_NPY.format("astropy.io.fits.getdata(FILE)")
_HDF5 = _TO_NPY.format("h5py.File(FILE)[NAME]")
_FLIR = "Export it as a 16-bit TIFF stack, with FLIR's software or flirpy"
_MATRIX = _TO_NPY.format("numpy.loadtxt(FILE, delimiter=',')")
_BY_SUFFIX = {
    **dict.fromkeys((".fits", ".fit", ".fts"), _FITS),
    **dict.fromkeys((".h5", ".hdf5", ".nc"), _HDF5),
    **dict.fromkeys((".seq", ".csq", ".ats", ".fff", ".sfmov"), _FLIR),
    **dict.fromkeys(raw.Raw.suffixes, raw.ADVICE),
    ".mat": matlab.ADVICE,
    ".npz": _TO_NPY.format("numpy.load(FILE)[NAME]"),
    ".gif": "Convert it with: ffmpeg -i FILE -c:v ffv1 frames.mkv",
}
_ROW_OF_NUMBERS = re.compile(rb'(?:"?-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"?[,;\t ]+){32}', re.IGNORECASE)
_LEAST_ROWS = 4


def conversion(path: Path) -> str | None:
    """None for a file that does not seem to hold frames."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv", ".txt", ".asc") and _is_matrix(path):
        return f"a matrix of temperatures or counts. {_MATRIX}"
    return _BY_SUFFIX.get(suffix)


def _is_matrix(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            lines = file.read(2**17).replace(b"\0", b"").splitlines()
    except OSError:
        return False
    return sum(bool(_ROW_OF_NUMBERS.search(line[:1000])) for line in lines[:60]) >= _LEAST_ROWS
