import torch


def pattern(shape):
    """Fixed values in -1..1 that depend on nothing but the shape."""
    n = torch.Size(shape).numel()
    k = torch.arange(n)
    return (((31 * k * k + 17 * k + n) % 10007).double() / 5003 - 1).reshape(shape)
