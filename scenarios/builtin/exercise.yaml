# A jog that is announced an hour ahead, and the next day one that is not.
name: exercise
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "12:30", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}
  - {at: "19:00", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}

exercise:                  # intensity is a share of the heart rate reserve
  - {day: 1, at: "16:00", duration: 45 min, intensity: 45%, announced: 1 h early}
  - {day: 2, at: "16:00", duration: 45 min, intensity: 45%, announced: false}
rescue: {carbs: 0.25 g/kg}   # counted, and shown beside time below range

arms:
  basal-bolus: {controller: basal-bolus}
  pid: {controller: pid}
  mpc: {controller: mpc}
