"""Image files to arrays, upright and with every bit kept. The content decides the format, not the name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from mclc.errors import UserError, require

SUFFIXES = frozenset({".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".pgm", ".webp"})
MAX_PIXELS = 500_000_000
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_MARK, _PNG_DEPTH_AT = b"\x89PNG", 24

if Image.MAX_IMAGE_PIXELS is not None:  # Pillow's own limit is below one satellite scene
    Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PIXELS)


def decode(path: Path) -> np.ndarray:
    """(height, width) or (height, width, channels). Palettes are looked up."""
    with _naming(path):
        with path.open("rb") as file:
            header = file.read(32)
        pixels, orientation = _tiff(path) if header.startswith(_TIFF_MARKS) else _pillow(path, header)
    return _upright(pixels, orientation)


def frame_shape(path: Path) -> tuple[int, int]:
    height, width = decode(path).shape[:2]
    return height, width


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except UnidentifiedImageError:
        raise UserError(f"{path}: not a readable image") from None
    except Image.DecompressionBombError:
        raise UserError(f"{path}: over the limit of {MAX_PIXELS // 10**6} megapixels a frame") from None
    except Exception as error:  # decoders raise all kinds of things on damaged files
        raise UserError(f"{path}: not a readable image ({getattr(error, 'strerror', None) or error})") from error


def _check_size(path: Path, width: int, height: int) -> None:
    require(
        width * height <= MAX_PIXELS,
        f"{path}: {width}x{height} is over the limit of {MAX_PIXELS // 10**6} megapixels a frame",
    )


def _pillow(path: Path, header: bytes) -> tuple[np.ndarray, Any]:
    with Image.open(path) as image:
        _check_size(path, *image.size)
        if header.startswith(_PNG_MARK) and header[_PNG_DEPTH_AT] == 16 and not image.mode.startswith("I"):
            import imagecodecs  # Pillow keeps only the upper byte of 16-bit colour

            pixels = imagecodecs.png_decode(path.read_bytes())
        elif image.mode in ("P", "PA", "CMYK", "YCbCr"):
            pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        else:
            pixels = np.asarray(image.convert("L") if image.mode == "1" else image)
        return pixels, image.getexif().get(ExifTags.Base.Orientation)


def _tiff(path: Path) -> tuple[np.ndarray, Any]:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        _check_size(path, page.imagewidth, page.imagelength)
        copies = sum(other.shape == page.shape for other in tiff.pages)  # thumbnails and overviews are smaller
        require(copies == 1, f"{path}: a stack of {copies} images; save each as a file of its own")
        bands = page.samplesperpixel
        is_colour = page.photometric in (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)
        require(
            bands <= (4 if is_colour else 3) and page.photometric != tifffile.PHOTOMETRIC.SEPARATED,
            f"{path}: {bands} bands; save the band to search as a grey image",
        )
        pixels = page.asarray()
        if page.axes.startswith("S"):
            pixels = np.moveaxis(pixels, 0, -1)
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
            colours = page.colormap >> 8 if page.colormap.max() > 255 else page.colormap
            pixels = colours.T.astype(np.uint8)[pixels.astype(np.uint16)]
        elif page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            pixels = -pixels if pixels.dtype.kind == "f" else ~pixels
        return pixels, page.tags.valueof("Orientation")


def _upright(pixels: np.ndarray, orientation: Any) -> np.ndarray:
    """Turn by the EXIF orientation, so that clicks mean what a viewer showed."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels
