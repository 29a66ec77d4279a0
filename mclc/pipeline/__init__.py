"""From a checkpoint and a frame to detections. Nothing here imports Lightning."""
