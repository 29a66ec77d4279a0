"""From files, folders and streams to grey frames and masks."""
