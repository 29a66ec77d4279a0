"""From a grid of models, sets and seeds to the table and the curves of a paper."""
