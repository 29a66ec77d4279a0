# The recipe itself ships in the package, as mclc/recipes/quick-long.yaml.
extends: quick-long
