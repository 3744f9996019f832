# DIAMOND (Beck et al. 2017): a sensor against finger-sticks, on pens, in people like its baseline.
name: diamond-trial
like: free-living
duration: 14 d
replicates: 2
ecg: none
outcomes: {signal: cgm}
cohort:
  generate: 158
  group: adults
  match: {tir: {mean: 46%, sd: 12%}}
arms:
  finger-sticks:
    controller: pen
    sensor: {model: finger-stick, times: ["15:30", "22:30"], blinded_cgm: true}
  sensor: {controller: pen}
