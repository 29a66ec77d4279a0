"""The files that clicks come in. A format is one file here, with one registered class."""

from typing import ClassVar

from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.support.registry import Registry


class Format:
    """Recognises files of one format, and reads them."""

    title: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]
    rank: ClassVar[int] = 2  # where files disagree about a frame, the lower rank wins; equal ranks are an error
    is_loose: ClassVar[bool] = False  # it would claim other tools' files too, so it is asked last

    def owns(self, document: Document) -> bool:
        """Whether the file is in this format, even if it is damaged."""
        raise NotImplementedError

    def read(self, document: Document, annotations: Annotations) -> None:
        """Add the file's frames and marks to the annotations. Faults are noted there, or raised as a UserError."""
        raise NotImplementedError


FORMATS: Registry[Format] = Registry("click format", __name__, Format)
