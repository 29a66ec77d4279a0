# An example: the paper's recipe and protocol on NUDT-SIRST-Sea, in one node with four GPUs.
#   mclc fit --config configs/sea-on-four-gpus.yaml
extends: paper
model: DNANet
data:
  name: NUDTSea
  resize: 1024
  batch_size: 1  # on each device
trainer:
  devices: 4
