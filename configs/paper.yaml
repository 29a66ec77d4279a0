# The recipe itself ships in the package, as mclc/recipes/paper.yaml.
extends: paper
