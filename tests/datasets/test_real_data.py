import pytest

from mclc.datasets import download
from mclc.datasets.public import NUAA
from tests.helpers import mclc, report, slow

pytestmark = pytest.mark.usefixtures("real_data")
SETS = ("NUAA", "IRSTD1k", "NUDT")


def quality(name, options=""):
    mclc("label", "--data", name, "--out", "out", "--overwrite", *options.split())
    return 100 * report("out/report.json")["iou"]


@pytest.mark.parametrize(
    ("options", "floors"),
    [
        ("", (75, 68, 63)),
        ("--data.size_classes false", (73, 64, 65)),
        ("--data.labeller Learned --data.size_classes false", (78, 72, 78)),
        slow("--data.labeller Learned", (80, 74, 78)),
    ],
)
@pytest.mark.parametrize("name", SETS)
def test_pseudo_mask_quality_on_the_training_split(name, options, floors):
    assert quality(name, options) >= floors[SETS.index(name)]


@pytest.mark.parametrize("name", ["NUAA", slow("IRSTD1k"), slow("NUDT")])
def test_stronger_annotations_score_no_worse(name):
    single = quality(name)
    assert all(quality(name, f"--data.annotation {kind}") >= single for kind in ("multipoint", "scribble", "box"))


def test_the_kernel_is_as_good_as_the_plain_loop():
    assert quality("NUAA") == pytest.approx(quality("NUAA", "--data.labeller.engine plain"), abs=0.5)


def test_published_point_masks():
    assert quality("NUDT", "--data.clicks masks_centroid") > quality("NUDT", "--data.clicks masks_coarse") > 40


def test_nuaa_is_read_whole_with_its_odd_mask():
    output = mclc("test", "--model", "TopHat", "--data", "NUAA", "--report", "r.json")
    assert "(the paper's split)" in output and output.count("Misc_111") == 1
    assert (report("r.json")["frames"], report("r.json")["targets"]) == (214, 263) and report("r.json")["pd"] > 0.7


def test_the_download_checksums_are_those_of_the_published_files():
    root = NUAA().layout.root

    def files(*patterns):
        return {path.relative_to(root).as_posix(): path.read_bytes() for each in patterns for path in root.glob(each)}

    assert download.digest(files("50_50/*.txt")) == download.LISTS_DIGEST
    assert download.digest(files("images/*.png", "masks/*.png")) == download.FRAMES_DIGEST
