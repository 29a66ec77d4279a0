# The recipe itself ships in the package, as mclc/recipes/cpu.yaml.
extends: cpu
