"""What was understood of a data set, for a person to check before any training."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from mclc.datasets.base import Dataset
from mclc.errors import UserError
from mclc.frames import palettes
from mclc.frames.ignoring import region_in, unpacked
from mclc.frames.layouts.splits import is_list
from mclc.frames.names import natural_order
from mclc.wording import counted, printable, some_of

MOST_CLIPS_NAMED = 12


def summarise(dataset: Dataset) -> str:
    """The layout, formats, classes, and the frames and files used and left out, with the reasons."""
    rows = [
        ("layout", dataset.layout.description),
        *_lists(dataset),
        *_frames(dataset),
        *_colour(dataset),
        *_blind(dataset),
        *_marks(dataset),
        *_passed_over(dataset),
    ]
    return "\n".join([dataset.describe(), *(f"  {heading:13}{printable(text)}" for heading, text in rows)])


def clips_by_role(dataset: Dataset, roles: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Which frames of the clips went where: a line for each clip that is parted, and one for each role's whole ones."""
    clips: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for role, ids in roles.items():
        for id_ in sorted(filter(dataset.sequence_of, ids), key=natural_order):
            clips[dataset.clip_of(id_)][role].append(id_)
    for clip, parts in clips.items():
        if len(parts) > 1:
            stretches = (f"{role} {_stretch(dataset, ids)}" for role, ids in parts.items())
            yield printable(f"{clip}: {'; '.join(stretches)}")
    for role in roles:
        if whole := [f"{clip} ({len(parts[role])})" for clip, parts in clips.items() if list(parts) == [role]]:
            yield f"{role}: {some_of(whole, MOST_CLIPS_NAMED)}"


def _stretch(dataset: Dataset, ids: Sequence[str]) -> str:
    def name(id_: str) -> str:
        frame = dataset.layout.images[id_]
        return frame.path.name if frame.number is None else f"#{frame.number}"

    return name(ids[0]) if len(ids) == 1 else f"{name(ids[0])} to {name(ids[-1])} ({len(ids)})"


def _blind(dataset: Dataset) -> Iterator[tuple[str, str]]:
    if not dataset.packed_ignore:
        return
    yield "blind", f"{unpacked(dataset.packed_ignore).mean():.1%} of each frame; see --ignore"
    covered = []
    for id_, clicks in dataset.annotations.frames.items() if dataset.annotations else ():
        with suppress(UserError, IndexError):  # whoever reads the frame says what is wrong with it
            region = region_in(dataset.layout.images[id_].shape(), dataset.packed_ignore, id_)
            covered += [id_ for click in clicks if region[click.y, click.x]]
    if covered:
        yield (
            "",
            f"it covers {counted(len(covered), 'label')}, which training leaves out: {some_of(sorted({*covered}))}",
        )


def _lists(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """Which were taken, where there was a choice."""
    root, source = dataset.layout.root, dataset.split.source
    lists = [_shown(path, root) for path in dataset.layout.documents if is_list(path)]
    taken = [name for name in lists if name in source.replace(",", " ").replace(";", " ").split()]
    if taken and (others := [name for name in lists if name not in taken]):
        unlisted = counted(len(dataset.layout.images) - len(dataset.ids("all")), "frame")
        yield "lists", f"{' and '.join(taken)}, which leave out {unlisted}; not {some_of(others, 6)}. See --data.lists"


def _frames(dataset: Dataset) -> Iterator[tuple[str, str]]:
    layout, used = dataset.layout, set(dataset.ids("all"))
    clips = {frame.path for frame in layout.images.values() if frame.number is not None}
    in_clips = sum(frame.number is not None for frame in layout.images.values())
    found = f"{len(layout.images)} found" + (f" ({in_clips} in {counted(len(clips), 'clip')})" if clips else "")
    if folders := [name for name, ids in dataset.sequences.items() if layout.images[ids[0]].number is None]:
        yield "sequences", f"consecutive frames in {some_of(map(layout.sequence_name, folders), 3)}"
    clicked = sum(map(dataset.is_clicked, used))
    yield "frames", f"{found}, {len(used)} used: {clicked} with clicks and {len(used) - clicked} with only a mask"
    if gap := dataset.split.gap:
        yield "gap", f"{len(gap)} of those lie just before test frames, and are not trained on: {some_of(gap, 3)}"
    left_out = defaultdict(list)
    for id_ in layout.images.keys() - used:
        is_labelled = dataset.is_clicked(id_) or id_ in layout.masks
        reason = "in no list" if is_labelled else "without clicks or a mask"
        left_out["lost or damaged" if layout.images[id_].is_damaged else reason].append(id_)
    for reason, ids in sorted(left_out.items()):
        yield "left out", f"{counted(len(ids), 'frame')} {reason}: {some_of(sorted(ids), 3)}"


def _colour(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """The false-colour palette, judged by the first frame."""
    if dataset.palette == "none" or not dataset.ids("all"):
        return
    first = dataset.layout.images[dataset.ids("all")[0]]
    pixels = first.decode()
    if pixels.ndim == 3 and pixels.shape[2] >= 3:
        palette = palettes.recognise(pixels[..., :3], str(first)) if dataset.palette == "auto" else dataset.palette
        if palette:
            yield "colour", f"the false-colour palette {palette} is undone"


def _marks(dataset: Dataset) -> Iterator[tuple[str, str]]:
    annotations = dataset.annotations
    if annotations is None:
        return
    yield "formats", ", ".join(annotations.sources)
    if carried := sum(click.carried is not None for clicks in annotations.frames.values() for click in clicks):
        yield "carried", f"{counted(carried, 'click')} placed by following, and not by a person"
    if annotations.incomplete:
        yield (
            "incomplete",
            f"{counted(len(annotations.incomplete), 'frame')}: only their targets train, and none is scored",
        )
    classes = annotations.classes()
    if any(classes) or annotations.unchosen:
        chosen = some_of((f"{name or '(none)'} {count}" for name, count in classes.most_common()), 20)
        others = some_of((f"{name} {count}" for name, count in annotations.unchosen.most_common()), 20)
        yield "classes", chosen + (f"; as background: {others}" if others else "")
    if regions := sum(map(len, annotations.ignored.values())):
        yield "ignored", f"{counted(regions, 'region')} in {counted(len(annotations.ignored), 'frame')}"
    if annotations.empty_shapes:
        yield "no target", counted(annotations.empty_shapes, "empty or placeholder shape")


def _passed_over(dataset: Dataset) -> Iterator[tuple[str, str]]:
    by_reason = defaultdict(list)
    documents = dataset.annotations.passed_over if dataset.annotations else {}
    for path, reason in (dataset.layout.passed_over | documents).items():
        by_reason[reason].append(_shown(path, dataset.layout.root))
    for reason, names in list(by_reason.items())[:10]:
        yield "passed over", f"{some_of(names, 3)}: {reason}"
    if rest := sum(map(len, list(by_reason.values())[10:])):
        yield "passed over", counted(rest, "more file")


def _shown(path: Path, root: Path) -> str:
    return str(path.relative_to(root) if path.is_relative_to(root) else path)
