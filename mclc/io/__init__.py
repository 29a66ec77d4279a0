"""Reading and writing frames, masks and clicks."""
