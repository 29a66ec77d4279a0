# The detection table of Li et al., ICCV 2023, with their figures below ours. It takes 40 GPU runs of 1500 epochs.
models: [ACM, ResUnet, DNANet, ISNet, UIUNet]
sets: [NUAA, IRSTD1k, NUDT, {name: NUDTSea, resize: 1024}]
seeds: [0]
fit: {config: paper}
variants:
  masks: {data: {labeller: Full}}
  clicks: {data: {labeller: MCLC}}
# The paper builds on DNANet's code, so we take its Fa to be counted as there.
figures: [iou, pd, fa_dnanet, fa]
published:
  ACM, masks:
    NUAA: [70.33, 93.91, 3.73]
    IRSTD1k: [60.97, 90.58, 21.78]
    NUDT: [67.08, 95.97, 10.18]
    NUDTSea: [47.57, 70.46, 21.31]
  ACM, clicks:
    NUAA: [67.08, 92.01, 19.80]
    IRSTD1k: [56.53, 82.31, 25.05]
    NUDT: [57.74, 92.38, 16.77]
    NUDTSea: [43.69, 55.69, 9.82]
  ResUnet, masks:
    NUAA: [75.93, 97.71, 15.68]
    IRSTD1k: [66.34, 92.83, 8.20]
    NUDT: [83.74, 98.09, 4.82]
    NUDTSea: [46.05, 60.18, 7.92]
  ResUnet, clicks:
    NUAA: [71.58, 94.67, 15.21]
    IRSTD1k: [64.59, 90.81, 6.22]
    NUDT: [68.04, 93.86, 25.35]
    NUDTSea: [39.06, 59.44, 6.98]
  DNANet, masks:
    NUAA: [76.24, 97.71, 12.80]
    IRSTD1k: [68.44, 94.77, 8.81]
    NUDT: [86.36, 97.39, 6.90]
    NUDTSea: [42.17, 61.60, 17.19]
  DNANet, clicks:
    NUAA: [72.86, 96.95, 14.43]
    IRSTD1k: [62.23, 92.13, 24.14]
    NUDT: [70.52, 95.55, 33.20]
    NUDTSea: [40.23, 58.32, 11.29]
  ISNet, masks:
    NUAA: [80.01, 99.23, 4.96]
    IRSTD1k: [68.72, 95.68, 15.43]
    NUDT: [82.57, 96.49, 44.11]
    NUDTSea: [41.27, 58.89, 13.26]
  ISNet, clicks:
    NUAA: [75.93, 95.44, 11.04]
    IRSTD1k: [63.19, 92.58, 22.23]
    NUDT: [66.87, 96.22, 48.59]
    NUDTSea: [38.29, 52.27, 19.97]
  UIUNet, masks:
    NUAA: [76.83, 97.64, 12.31]
    IRSTD1k: [65.27, 92.76, 12.40]
    NUDT: [75.35, 93.33, 27.69]
    NUDTSea: [41.88, 55.69, 11.56]
  UIUNet, clicks:
    NUAA: [74.22, 96.20, 16.19]
    IRSTD1k: [64.13, 90.74, 14.93]
    NUDT: [69.35, 91.11, 38.21]
    NUDTSea: [39.27, 53.23, 23.14]
