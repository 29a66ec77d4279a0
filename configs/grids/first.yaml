# Minutes on a CPU, on generated frames. It shows what `mclc bench` writes, and ranks nothing.
models: [ACM, {name: ResUnet, widths: [8, 16, 32]}, TopHat]
sets: [Synthetic]
seeds: [0, 1]
fit:
  config: [cpu, demo]
