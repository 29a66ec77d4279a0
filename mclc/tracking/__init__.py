"""All that comes after the network: a table of candidates, their links over time, and one learned verdict."""
