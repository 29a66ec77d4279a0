"""The frames of cheap USB cameras, as Topdon and InfiRay make them: a grey picture, with its 16-bit counts below it.

The camera sends both as YUYV, two bytes a pixel. So the picture's second byte is 128, which means no colour, and a
player takes the counts' upper byte for a strong green.
"""

import numpy as np

NO_COLOUR = 128
UPPER_BYTES = (40, 120)  # in 64ths of a kelvin, from -110 to 200 degrees Celsius
NEARLY_ALL = 0.95
SEAM = 2  # rows on each side, which compression mixes


def looks_stacked(pixels: np.ndarray) -> bool:
    """For RGB, and for the camera's own bytes, singly or in pairs."""
    if len(pixels) % 2 or len(pixels) < 8 * SEAM:
        return False
    half = len(pixels) // 2
    for rows in (np.array([half - SEAM - 1]), np.arange(0, half - SEAM, SEAM)):  # one row rules most frames out
        upper, lower = pixels[rows, ::4], pixels[-1 - rows, ::4]
        if (words := words_of(upper)) is not None:
            upper_bytes = np.asarray(words_of(lower)) >> 8
            is_grey = abs((words >> 8).astype(int) - NO_COLOUR) <= 2
            is_green = (upper_bytes >= UPPER_BYTES[0]) & (upper_bytes <= UPPER_BYTES[1])
        elif pixels.dtype == np.uint8 and pixels.shape[2:] in ((3,), (4,)):
            is_grey = np.ptp(upper[..., :3], axis=2) <= 12
            is_green = lower[..., 1].astype(int) - np.maximum(lower[..., 0], lower[..., 2]) > 20
        else:
            return False
        if min(is_grey.mean(), is_green.mean()) < NEARLY_ALL:
            return False
    return True


def scene_of(stacked: np.ndarray) -> np.ndarray:
    """The counts where they have survived, and else the picture."""
    half, words = len(stacked) // 2, words_of(stacked)
    if words is None:
        return np.rint(stacked[:half, :, :3] @ [0.299, 0.587, 0.114]).astype(np.uint8)
    picture, counts = words[:half].astype(np.uint8), words[half:]
    return counts if _agree(picture.astype(np.float32), counts.astype(np.float32)) else picture


def words_of(pixels: np.ndarray) -> np.ndarray | None:
    """Each pixel's two bytes as one number. None if it has not two."""
    if pixels.dtype == np.uint8 and pixels.shape[2:] == (2,):
        return np.ascontiguousarray(pixels).view("<u2")[..., 0]
    return pixels if pixels.dtype == np.uint16 and pixels.ndim == 2 else None


def _agree(picture: np.ndarray, counts: np.ndarray) -> bool:
    """Compression breaks the carry from one byte to the other. That leaves steps where the picture has none."""
    gain = counts.std() / max(picture.std(), 1)
    is_clipped = (picture == picture.max()) | (picture == picture.min())
    steps, shown = (abs(np.diff(each, axis=1)) for each in (counts, picture))
    is_broken = steps > 64 + np.minimum(3 * gain, 64) + 3 * gain * shown
    return not (is_broken & ~is_clipped[:, 1:] & ~is_clipped[:, :-1]).any()
