"""IoU, nIoU, Pd, Fa and the Pd-Fa curve. `counting` defines them on arrays; `streaming` wraps that as torchmetrics."""
