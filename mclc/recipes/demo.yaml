# Goes after quick or cpu, and cuts it down to what the Synthetic set needs.
data:
  crops_per_epoch: 1600
trainer:
  max_epochs: 4
  default_root_dir: runs/demo
