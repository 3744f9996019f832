# A life with every feature in use, so that each key has something to act on.
duration: 3 d
cohort: [adult#001, child#001]
initial_glucose: {mean: 170 mg/dL, sd: 200 mg/dL, least: 160 mg/dL, most: 180 mg/dL}
replicates: 3
sensor: dexcom-g6
pump: {max_basal: 1.5 U/h, max_bolus: 9 U}
overrides: {all: {CR: 90%, CF: 90%, Vmx: 110%}}
meals:
  - {at: "07:00", carbs: 60 g, duration: 20 min, counting_error: {bias: 10%, sd: 10%}}
  - {at: "12:00", carbs: 110 g}
  - {at: "16:00", carbs: 70 g, announced: false}
  - {at: "19:30", carbs: 80 g}
counting_error: {bias: 20%, sd: 20%}
lapses: {missed: 10%, late: 40%}
people: {appetite_sd: 10%}
corrections: {above: 170 mg/dL, notice: 6 min}
profile: {basal: {"00:00": 110%, "20:00": 115%}, carb_ratio: 90%, correction_factor: 90%}
rescue: {below: 90 mg/dL, symptoms_below: 75 mg/dL, wait_with_symptoms: 10 min}
variability: {within_day: 10%}
illness: [{at: "09:00", duration: 4 h}]
exercise: [{at: "14:00", duration: 60 min, intensity: 50%}]
faults:
  - {kind: cgm-bias, at: "11:00", duration: 2 h, offset: 30 mg/dL}
  - {kind: weak-site, at: "05:00", duration: 2 h, loss: 50%}
  - {kind: cgm-delay, at: "18:00", duration: 3 h, delay: 20 min}
  - {kind: pump-gain, at: "22:00", duration: 1 h, gain: 120%}
mistakes:
  - {kind: wrong-entry, at: "06:30", duration: 40 min, gain: 80%}
  - {kind: repeated-entry, day: 2, at: "19:00", duration: 2 h, delay: 10 min}
  - {kind: false-entry, at: "10:00", carbs: 5 g}
  - {kind: unlogged-insulin, at: "17:00", dose: 0.3 U}
therapy_error: {basal: 5%}
help: {below: 80 mg/dL, glucagon: 10 ug, carbs: 3 g}
sleep: {from: "01:00", to: "06:00", alarm_below: 100 mg/dL, alarm_above: 170 mg/dL}
wear: {gap_every: 1 d, compression_every: 2 d, set_failure_every: 2 d, set_failure_lasts: 1 h}
outcomes:
  windows: {own: {from: "08:00", to: "22:00", days: [1], after_meals: 3 h}}
  ranges: {own: {from: 63 mg/dL, to: 140 mg/dL}}
arms: {a: basal-bolus}
