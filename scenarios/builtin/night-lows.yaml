# Two weeks of nights whose lows fall at any hour, or not at all: a fair test of ECG detectors.
name: night-lows
seed: 1
duration: 14 d
cohort: all
replicates: 2
sensor: {model: breton-2008, period: 5 min}
ecg: {model: nocturnal, night_starts: "22:00", night_lasts: 10 h}
meals:                     # grossly overdosed, evenly round the clock so that the hour tells nothing
  - {at: "00:00", at_within: 8 h, carbs: 0.6 g/kg, chance: 40%}
  - {at: "08:00", at_within: 8 h, carbs: 0.6 g/kg, chance: 40%}
  - {at: "16:00", at_within: 8 h, carbs: 0.6 g/kg, chance: 40%}
counting_error: {bias: 300%, sd: 20%}
rescue: {below: 20 mg/dL, symptoms_below: 50 mg/dL, carbs: 0.3 g/kg, wait: 45 min}   # sleepers wake late
arms:
  usual-care: {controller: basal-bolus}
