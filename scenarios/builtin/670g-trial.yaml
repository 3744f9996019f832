# The MiniMed 670G against finger-sticks (McAuley et al. 2020), in people like its control arm.
# Some of the trial's controls were on pens; here all have pumps.
name: 670g-trial
like: free-living
duration: 14 d
replicates: 2
ecg: none
outcomes: {signal: cgm}
cohort:
  generate: 120
  group: adults
  match: {tir: {mean: 55%, sd: 13%}}
arms:
  finger-sticks:
    controller: basal-bolus
    sensor: {model: finger-stick, times: ["15:30", "22:30"], blinded_cgm: true}
  pid: {controller: pid}
