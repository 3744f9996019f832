# Ten-hour nights on too much insulin, for training and testing ECG detectors.
name: nocturnal-hypo
seed: 1
duration: 10 h
cohort: all
replicates: 24             # nights per patient
sensor: {model: breton-2008, period: 5 min}
ecg: {model: nocturnal, night_starts: "00:00", night_lasts: 10 h}

meals:                     # a late supper, overestimated, on a basal rate that is too high
  - {at: "00:10", at_within: 2 h, carbs: 0.6 g/kg}
counting_error: {bias: 80%, sd: 20%}
therapy_error: {basal: 65%}
rescue: {below: 20 mg/dL, symptoms_below: 50 mg/dL, carbs: 0.3 g/kg, wait: 45 min}   # sleepers wake late

arms:
  usual-care: {controller: basal-bolus}
