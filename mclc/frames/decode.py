"""Image files to arrays, upright and with every bit kept. The content decides the format, not the name."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from mclc.errors import UserError, require, warn

MAX_PIXELS = 500_000_000
ONE_BAND = "Save the band to search as a grey image"
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_MARK, _PNG_DEPTH_AT = b"\x89PNG", 24

if Image.MAX_IMAGE_PIXELS is not None:  # Pillow's own limit is below one satellite scene
    Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PIXELS)
# Between its limit and twice that Pillow only warns, of an attack. Our own refusal follows and is clearer.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


class NotFrames(UserError):
    """A file with a frame's suffix that holds something else, or needs an extra. A folder may well have such."""


def decode(path: Path) -> np.ndarray:
    """(height, width) or (height, width, channels). Palettes are looked up.

    Raises:
        UserError: The file is unreadable, too large, or a stack.
    """
    with reading(path):
        with path.open("rb") as file:
            header = file.read(32)
        return _tiff(path) if header.startswith(_TIFF_MARKS) else upright(*_pillow(path, header))


def is_animated_png(path: Path) -> bool:
    """By the file's first bytes, where writers say so."""
    try:
        with path.open("rb", buffering=0) as file:
            return b"\0\0\0\x08acTL" in file.read(1024).partition(b"IDAT")[0]
    except OSError:  # decoding it will say what is wrong
        return False


def header_shape(path: Path) -> tuple[int, int] | None:
    """The upright height and width, if the file's header is enough to tell."""
    try:
        with Image.open(path) as image:
            if image.format == "TIFF":
                return None
            orientation = Image.Image.getexif(image).get(ExifTags.Base.Orientation)  # PNG's own would decode it all
            return (image.width, image.height) if orientation in (5, 6, 7, 8) else (image.height, image.width)
    except Exception:  # decoding it will say what is wrong
        return None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises into a UserError that names the file."""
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


def check_size(path: Path, width: int, height: int) -> None:
    """Refuse a frame that would not fit in memory."""
    require(
        width * height <= MAX_PIXELS,
        f"{path}: {width}x{height} is over the limit of {MAX_PIXELS // 10**6} megapixels a frame",
    )


def _pillow(path: Path, header: bytes) -> tuple[np.ndarray, Any]:
    with Image.open(path) as image:
        check_size(path, *image.size)
        _warn_of_what_is_not_read(path, image)
        if header.startswith(_PNG_MARK) and header[_PNG_DEPTH_AT] == 16 and not image.mode.startswith("I"):
            import imagecodecs  # Pillow keeps only the upper byte of 16-bit colour

            pixels = imagecodecs.png_decode(path.read_bytes())
        elif image.mode in ("P", "PA", "CMYK", "YCbCr"):
            pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        else:
            pixels = np.asarray(image.convert("L") if image.mode == "1" else image)
        return pixels, image.getexif().get(ExifTags.Base.Orientation)


def _warn_of_what_is_not_read(path: Path, image: Image.Image) -> None:
    if image.format != "MPO" and getattr(image, "is_animated", False):  # an MPO's further picture is a preview
        warn(f"{path} is animated, and only its first frame is read. Save its frames as a video or a TIFF stack")
    if any(content.startswith(b"FLIR\0") for _, content in getattr(image, "applist", ())):
        warn(
            f"{path.parent} has radiometric FLIR files, of which only the rendered picture is read. It may hide "
            "targets. Export the counts with: exiftool -b -RawThermalImage -w counts/%f.tif FOLDER"
        )


def _tiff(path: Path) -> np.ndarray:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        copies = sum(is_frame_like(other, page) for other in tiff.pages)
        require(copies == 1, f"{path}: a stack of {copies} images, where one is needed")
        return decode_tiff_page(path, page)


def is_frame_like(page: Any, first: Any) -> bool:
    """Thumbnails and overviews are smaller than the first page, and GDAL's mask of valid pixels is flagged."""
    return bool(page.shape == first.shape and (page is first or not getattr(page, "is_mask", False)))


def decode_tiff_page(path: Path, page: Any, stored: np.ndarray | None = None) -> np.ndarray:
    """As `decode`, for a page of an open file. `stored` are values to take in place of the page's own."""
    from tifffile import PHOTOMETRIC

    check_size(path, page.imagewidth, page.imagelength)
    bands = page.samplesperpixel
    is_colour = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    require(
        bands <= (4 if is_colour else 3) and page.photometric != PHOTOMETRIC.SEPARATED,
        f"{path}: {bands} bands. {ONE_BAND}",
    )
    pixels = page.asarray() if stored is None else stored
    if page.axes.startswith("S"):
        if page.is_shaped and not np.array_equal(pixels[0], pixels[1]):
            warn(f'{path}: read as one colour picture. If it is {bands} frames, save it with photometric="minisblack"')
        pixels = np.moveaxis(pixels, 0, -1)
    if bands == 3 and not is_colour and not np.array_equal(pixels[..., 0], pixels[..., 1]):
        warn(f"the frames in {path.parent} have 3 bands, which are mixed as if they were colours. {ONE_BAND}")
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap >> 8 if page.colormap.max() > 255 else page.colormap
        pixels = colours.T.astype(np.uint8)[pixels.astype(np.uint16)]
    elif page.photometric == PHOTOMETRIC.MINISWHITE and not _is_mask_as_stored(pixels):
        pixels = -pixels if pixels.dtype.kind == "f" else ~pixels
    return upright(pixels, page.tags.valueof("Orientation"))


def _is_mask_as_stored(pixels: np.ndarray) -> bool:
    """tifffile and ImageJ tag their masks "0 is white", yet mean 0 as the background, which most pixels are."""
    marked = int(np.count_nonzero(pixels))
    return 2 * marked < pixels.size and (not marked or marked == int(np.count_nonzero(pixels == pixels.max())))


def upright(pixels: np.ndarray, orientation: Any) -> np.ndarray:
    """Turn by the EXIF orientation, so that clicks mean what a viewer showed."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels
