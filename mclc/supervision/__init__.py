"""From a data set to training labels: what a person gave, the masks grown from it, and their quality."""
