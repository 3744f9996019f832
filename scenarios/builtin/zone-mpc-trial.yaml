# A zone MPC against a pump with a sensor (Pinsker et al. 2022), in people like its control arm.
# The trial had 35 people, and adapted their settings each week, which is not simulated.
name: zone-mpc-trial
like: free-living
duration: 14 d
replicates: 2
ecg: none
outcomes: {signal: cgm}
cohort:
  generate: 100
  group: adults
  match: {tir: 66%, below_70: {median: 3.0%}}
arms:
  pump-and-sensor: {controller: basal-bolus}
  zone-mpc: {controller: zone-mpc}
