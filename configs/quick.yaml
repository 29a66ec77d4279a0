# The recipe itself ships in the package, as mclc/recipes/quick.yaml.
extends: quick
