"""The motion input: how a frame differs from earlier ones, once the camera's own movement is undone."""
