# The recipe itself ships in the package, as mclc/recipes/demo.yaml.
extends: demo
