"""DNANet: a triangle of attention stages, each fed by its row and by the rows above and below."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.blocks import Recomputable, ResidualBlock, Stage, conv, resize

WIDTHS = (16, 32, 64, 128, 256)
DEPTH = len(WIDTHS)


class Node(Stage):
    """One stage of the nested grid."""

    def compute(self, *inputs: Tensor) -> Tensor:
        """The leading inputs are the node's own row: they have its size already."""
        own_row = [x for x in inputs if x.shape[1] == inputs[0].shape[1]]
        return super().compute(torch.cat(own_row, dim=1), *inputs[len(own_row) :])


class PyramidFusion(Recomputable):
    """Joins the last features of all rows at full size."""

    def __init__(self) -> None:
        super().__init__()
        self.narrow = nn.ModuleList(conv(width, WIDTHS[0], 1) for width in reversed(WIDTHS[1:]))
        self.block = ResidualBlock(DEPTH * WIDTHS[0], WIDTHS[0], attention=True)

    def compute(self, *deepest_first: Tensor) -> Tensor:
        *coarse, finest = deepest_first
        enlarged = [resize(narrow(x), finest.shape[2:], True) for narrow, x in zip(self.narrow, coarse, strict=True)]
        return self.block(torch.cat([*enlarged, finest], dim=1))


@register_backbone
class DNANet(nn.Module):
    """Dense nested attention network (Li et al., TIP 2023)

    Args:
        deep_supervision: Also train on the three inner nodes of the top row.
    """

    size_multiple = 16

    def __init__(self, deep_supervision: bool = True) -> None:
        super().__init__()
        self.nodes = nn.ModuleDict()
        for column in range(DEPTH):
            for row in range(DEPTH - column):
                above = WIDTHS[row - 1] if row else 0
                inputs = column * WIDTHS[row] + WIDTHS[row + 1] + above if column else above or 1
                self.nodes[f"{row}_{column}"] = Node(inputs, WIDTHS[row], 2 if row else 1, attention=True)
        self.fusion = PyramidFusion()
        self.output = conv(WIDTHS[0], 1, 1)
        self.side_outputs = nn.ModuleList(conv(WIDTHS[0], 1, 1) for _ in range(3 if deep_supervision else 0))

    def forward(self, image: Tensor) -> list[Tensor]:
        rows: list[list[Tensor]] = [[] for _ in WIDTHS]
        for column in range(DEPTH):
            for row in range(DEPTH - column):
                if column == 0:
                    inputs = [functional.max_pool2d(rows[row - 1][0], 2) if row else image]
                else:
                    inputs = [*rows[row], rows[row + 1][column - 1], *([rows[row - 1][column]] if row else [])]
                rows[row].append(self.nodes[f"{row}_{column}"](*inputs))
        prediction = self.output(self.fusion(*(row[-1] for row in reversed(rows))))
        return [prediction, *(output(x) for output, x in zip(self.side_outputs, rows[0][1:], strict=False))]
