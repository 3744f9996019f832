# DCLP3 (Brown et al. 2019): Control-IQ against a pump with a sensor, in people like its control arm.
name: dclp3-matched
like: free-living
duration: 14 d
replicates: 2
ecg: none
outcomes: {signal: cgm}
cohort:
  generate: 168
  group: adults
  match:
    tir: {mean: 59.3%, sd: 14.5%}
    below_70: {mean: 2.26%, sd: 1.47%}
    cv: {mean: 36.1%, sd: 4.6%}
arms:
  pump-and-sensor: {controller: basal-bolus}
  control-iq-style: {controller: control-iq-style}
