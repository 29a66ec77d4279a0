# The defaults are the paper's recipe. This adds its protocol: frames and masks are resized, in testing too.
# NUDT-SIRST-Sea is resized to 1024 instead: add --data.resize 1024.
data:
  resize: 256
