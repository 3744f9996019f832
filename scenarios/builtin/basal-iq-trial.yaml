# Control-IQ against Basal-IQ (Brown et al. 2020), in people like its control arm.
name: basal-iq-trial
like: free-living
duration: 14 d
replicates: 2
ecg: none
outcomes: {signal: cgm}
cohort:
  generate: 109
  group: adults
  match: {tir: {mean: 60.4%, sd: 17.1%}}
arms:
  plgs: {controller: plgs}
  # The trial's automation was withdrawn for about a month of its 13 weeks.
  control-iq-style:
    controller: control-iq-style
    faults: [{kind: automation-off, day: 6, at: "00:00", duration: 110 h}]
  never-withdrawn: {controller: control-iq-style}
