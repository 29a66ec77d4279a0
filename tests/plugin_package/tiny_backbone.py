from torch import nn


class TinyNet(nn.Module):
    """Two convolutions

    Args:
        width: Hidden channels.
    """

    def __init__(self, width: int = 4):
        super().__init__()
        self.layers = nn.Sequential(nn.Conv2d(1, width, 5, padding=2), nn.ReLU(), nn.Conv2d(width, 1, 1))

    def forward(self, image):
        return self.layers(image)
