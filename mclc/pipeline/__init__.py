"""The one way from frames to tracks: sources, camera motion, the network, candidates, and the tracker.

`Predictor.run` is the whole of it. Threads, processes and batches decide when a frame is worked on, and nothing else.
Nothing here imports Lightning.
"""
