"""What was found in a folder."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from mclc.errors import UserError
from mclc.frames.conversions import conversion
from mclc.frames.decode import NotFrames
from mclc.frames.names import FrameNames
from mclc.frames.sources import StoredFrame, frames_of, open_source
from mclc.frames.tree import Directory


@dataclass
class Layout:
    """Frames, masks and point masks are by frame id."""

    tree: Directory
    description: str = ""
    images: dict[str, StoredFrame] = field(default_factory=dict)
    masks: dict[str, StoredFrame] = field(default_factory=dict)
    point_masks: dict[str, StoredFrame] = field(default_factory=dict)
    documents: list[Path] = field(default_factory=list)  # the other files, which may hold clicks
    members: dict[str, "Layout"] = field(default_factory=dict)  # by the prefix of their ids, if this is several sets
    passed_over: dict[Path, str] = field(default_factory=dict)  # with the reason
    problems: list[str] = field(default_factory=list)

    @property
    def root(self) -> Path:
        return self.tree.path

    @cached_property
    def names(self) -> FrameNames:
        """Finds frames by what users' files call them."""
        return FrameNames(self.images)

    def sequence_name(self, sequence: str) -> str:
        """How tables name one of `names.sequences`: `clip.mp4`, or its folder."""
        first = self.names.sequences[sequence][0]
        if self.images[first].number is None:
            return sequence or self.images[first].path.parent.name
        return self.images[first].name(first).rpartition("#")[0]

    def unread(self) -> list[str]:
        """The files that may hold frames and were passed over, each with the reason or the conversion."""
        kinds = {path.suffix.lower(): path for path in reversed(self.documents)}
        conversions = {path: advice for path in kinds.values() if (advice := conversion(path))}
        return [f"{path.name} ({reason})" for path, reason in (conversions | self.passed_over).items()]

    def open_all(self, files: list[tuple[str, Path]]) -> dict[str, StoredFrame]:
        """By id, the frames in these files, each given with its own id. What goes wrong is noted."""
        found: dict[str, StoredFrame] = {}
        for file_id, path in files:
            try:
                frames = frames_of(open_source(path), file_id)
            except NotFrames as error:
                self.passed_over[path] = str(error).removeprefix(f"{path}: ")
                continue
            except UserError as error:
                self.problems.append(str(error))
                continue
            if taken := next((id_ for id_ in frames if id_ in found), None):
                self.problems.append(
                    f"{path}: has the same id '{taken}' as {found[taken].path.name}; rename one of them"
                )
            else:
                found |= frames
        return found


def merge(tree: Directory, members: dict[str, Layout]) -> Layout:
    """Several sets as one. Each id gains its set's name."""
    kinds = "; ".join(f"{name}: {member.description}" for name, member in members.items())
    merged = Layout(tree, f"{len(members)} sets ({kinds})" if len(members) <= 6 else f"{len(members)} sets")
    merged.members = members
    for name, member in members.items():
        merged.images |= {f"{name}/{id_}": frame for id_, frame in member.images.items()}
        merged.masks |= {f"{name}/{id_}": mask for id_, mask in member.masks.items()}
        merged.passed_over |= member.passed_over
        merged.problems += member.problems
    return merged
