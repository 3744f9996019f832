# A sensor that drops out, is lain on, reads high, and sticks.
name: sensor-faults
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "12:30", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}
  - {at: "19:00", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}

faults:                    # without `day` a fault comes daily; `at_within` makes its time random
  - {kind: cgm-gap, at: "06:00", at_within: 14 h, duration: 2 h}
  - {kind: compression-low, at: "01:00", at_within: 4 h, duration: 45 min, loss: 40%}
  - {kind: cgm-bias, day: 2, at: "10:00", duration: 8 h, offset: 30 mg/dL}
  - {kind: stuck-reading, day: 3, at: "13:30", duration: 2 h}

arms:
  basal-bolus: {controller: basal-bolus}
  pid: {controller: pid}
  mpc: {controller: mpc}
