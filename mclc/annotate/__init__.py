"""The click page: `store` keeps points.csv, `session` makes outlines and proposals, `server` speaks HTTP."""
