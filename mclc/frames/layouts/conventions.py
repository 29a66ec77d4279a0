"""The names that people and public sets give their folders. Letter case never matters."""

from typing import NamedTuple


class Convention(NamedTuple):
    """A published layout."""

    name: str
    frames: str
    masks: str
    redundant: tuple[str, ...] = ()  # folders that only repeat the masks in another form


PUBLISHED = (
    Convention("IRSTD-1k", "IRSTD1k_Img", "IRSTD1k_Label"),
    Convention("SIRST v2", "mixed", "annotations/masks", redundant=("annotations/bboxes", "annotations/masks")),
    Convention("SIRST devkit", "PNGImages", "SIRST/BinaryMask", redundant=("SIRST", "SkySeg")),
    Convention("Pascal VOC", "JPEGImages", "SegmentationClass", redundant=("SegmentationObject",)),
)

# Any of these may go with any of those. On a tie the earlier one wins.
FRAME_FOLDERS = ("images", "IRSTD1k_Img", "img", "imgs", "mixed", "JPEGImages", "PNGImages")
MASK_FOLDERS = (
    *("masks", "mask", "IRSTD1k_Label", "annotations/masks", "labels", "gts"),
    *("SIRST/BinaryMask", "SegmentationClass"),
)
POINT_FOLDERS = ("masks_centroid", "masks_coarse", "points")

# Words in a path that say what a file is, and not which frame it belongs to: test_org/7.png pairs with test_gt/7.png.
FRAME_WORDS = frozenset({"images", "image", "img", "imgs", "org", "frames"})
MASK_WORDS = frozenset(
    {"masks", "mask", "gt", "gts", "labels", "label", "pixels0", "groundtruth", "seg", "annotations"}
)
NUMBERED_PAIR = ("_1", "_2")  # MDvsFA's frame and mask

VISIBLE_CLIPS = {"visible": "infrared", "rgb": "ir"}  # Anti-UAV films each flight twice

# Lists and folders of a split, the preferred first.
LIST_FOLDERS = ("50_50", "idx_4961+847", "img_idx", "", "mode", "splits", "idx_427", "idx_320", "ImageSets/Main")
TRAIN_NAMES = ("trainval", "train", "origin", "training")
TEST_NAMES = ("test", "testing", "val", "valid", "validate", "validation")
FORMAT_1_SPLIT_NAMES = frozenset({"trainval", "train", "origin", "test", "val", "valid"})
