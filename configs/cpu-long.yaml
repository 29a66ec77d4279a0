# The recipe itself ships in the package, as mclc/recipes/cpu-long.yaml.
extends: cpu-long
