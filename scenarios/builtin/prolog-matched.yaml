# PROLOG (Forlenza et al. 2018): Basal-IQ against a pump with a sensor, in people like its control arm.
name: prolog-matched
like: free-living
duration: 14 d
replicates: 2
ecg: none
outcomes: {signal: cgm, primary: below_70}
cohort:
  generate: 103
  match: {below_70: {mean: 4.5%, median: 3.2%}, above_180: 33%, mean: 159 mg/dL}
arms:
  pump-and-sensor: {controller: basal-bolus}
  plgs: {controller: plgs}
