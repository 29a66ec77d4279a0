"""Test-time augmentation: the network looks at each candidate again, turned and enlarged, and the views are averaged.

A chance false alarm seldom shows in all views, and an enlarged one gives a finer outline. It is written in tensors
alone, so that an exported graph gives the same.
"""

from collections.abc import Callable, Mapping, Sequence

import torch
from torch import Tensor
from torch.nn import functional

MOST_CANDIDATES = 8  # in a frame; further ones keep their first logits
WEAKEST = -4.0  # the logit of a candidate
SIDE = 96  # of the window round it
OWN, REACH = 12, 20  # pixels from it: within which there is no other candidate, and which the views decide

# By enlargement: whether each view is transposed, and the axes along which it is mirrored.
Views = Mapping[float, Sequence[tuple[bool, tuple[int, ...]]]]
VIEWS: Views = {1: ((False, (2, 3)), (True, (2,)), (True, (3,))), 4 / 3: ((False, (3,)), (True, (2, 3)), (True, ()))}
Logits = Callable[[Tensor], Tensor]


def with_tta(network: Logits, images: Tensor, logits: Tensor) -> Tensor:
    """The `logits` (n, 1, height, width) that the network gave these images, revised."""
    height, width = logits.shape[2:]
    missing = 0, torch.sym_max(SIDE - width, 0), 0, torch.sym_max(SIDE - height, 0)
    images, logits = functional.pad(images, missing, "replicate"), functional.pad(logits, missing, value=WEAKEST)
    return _revised(network, images, logits)[..., :height, :width]


def _revised(network: Logits, images: Tensor, logits: Tensor) -> Tensor:
    rows, columns, is_candidate = _candidates(logits[:, 0])
    is_traced = torch.compiler.is_exporting()
    if not (is_traced or is_candidate.any()):
        return logits
    pixels, is_near = _windows(rows, columns, logits.shape[2], logits.shape[3])
    weights = (is_near & is_candidate[..., None, None]).flatten(1).to(logits.dtype)
    windows, first = _gathered(images, pixels), _gathered(logits, pixels)
    if is_traced:
        revised = torch.stack([first, *seen_in(VIEWS, network, windows)]).mean(0)
    else:
        chosen, revised = is_candidate.flatten(), first
        revised[chosen] = torch.stack([first[chosen], *seen_in(VIEWS, network, windows[chosen])]).mean(0)

    def summed(values: Tensor) -> Tensor:
        return torch.zeros_like(logits).flatten(1).scatter_add(1, pixels.flatten(1), values).reshape(logits.shape)

    count = summed(weights)
    return torch.where(count > 0, summed(weights * revised.reshape(weights.shape)) / count.clamp(min=1), logits)


def _candidates(logits: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each (n, candidates): the rows and columns of the highest peaks, and whether they are strong enough."""
    height, width = logits.shape[1:]
    all_rows, all_columns = (torch.arange(length, device=logits.device) for length in (height, width))
    logits = (logits * 8).ceil() / 8  # or rounding errors would choose among the pixels of a flat peak
    peaks = []
    for _ in range(MOST_CANDIDATES):
        row_peaks = logits.amax(2)
        row = row_peaks.argmax(1)
        column = logits.gather(1, row[:, None, None].expand(-1, 1, width))[:, 0].argmax(1)
        is_strong = row_peaks.amax(1) > WEAKEST
        peaks.append((row, column, is_strong))
        if not (torch.compiler.is_exporting() or is_strong.any()):
            break
        is_own = _within(all_rows, row, OWN)[:, :, None] & _within(all_columns, column, OWN)[:, None]
        logits = logits.masked_fill(is_own, WEAKEST)
    rows, columns, are_strong = (torch.stack(values, dim=1) for values in zip(*peaks, strict=True))
    return rows, columns, are_strong


def _windows(rows: Tensor, columns: Tensor, height: int, width: int) -> tuple[Tensor, Tensor]:
    """Each (n, candidates, SIDE, SIDE): the flat index of a window's pixels, and whether they are within REACH."""
    steps = torch.arange(SIDE, device=rows.device)
    down = (rows - SIDE // 2).clamp(0, height - SIDE)[..., None] + steps
    across = (columns - SIDE // 2).clamp(0, width - SIDE)[..., None] + steps
    is_near = _within(down, rows, REACH)[..., :, None] & _within(across, columns, REACH)[..., None, :]
    return down[..., :, None] * width + across[..., None, :], is_near


def _within(places: Tensor, middles: Tensor, distance: int) -> Tensor:
    return (places - middles[..., None]).abs() <= distance


def _gathered(images: Tensor, pixels: Tensor) -> Tensor:
    """(n * candidates, channels, SIDE, SIDE)"""
    channels = images.shape[1]
    values = images.flatten(2).gather(2, pixels.flatten(1)[:, None].expand(-1, channels, -1))
    return values.unflatten(2, (-1, SIDE, SIDE)).transpose(1, 2).flatten(0, 1)


def seen_in(views: Views, network: Logits, windows: Tensor) -> list[Tensor]:
    """What the network gives each view of the windows, turned back. Only square windows can be transposed."""
    size, outputs = windows.shape[2:], []
    for scale, turns in views.items():
        enlarged = (
            windows
            if scale == 1
            else functional.interpolate(windows, [round(scale * side) for side in size], mode="bicubic")
        )
        seen = network(
            torch.cat([(enlarged.transpose(2, 3) if transposed else enlarged).flip(axes) for transposed, axes in turns])
        )
        seen = seen if scale == 1 else functional.interpolate(seen, size, mode="bilinear")
        for output, (transposed, axes) in zip(seen.unflatten(0, (len(turns), -1)), turns, strict=True):
            outputs.append(output.flip(axes).transpose(2, 3) if transposed else output.flip(axes))
    return outputs
