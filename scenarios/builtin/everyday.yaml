# Two ordinary weeks: varied meals, miscounted and sometimes forgotten, and some exercise.
name: everyday
seed: 1
duration: 14 d
cohort: all
replicates: 4
model: uva-padova-2013
sensor: dexcom-g6

meals:
  - {at: "07:30", at_sd: 40 min, carbs: 0.9 g/kg, carbs_sd: 25%, chance: 90%}
  - {at: "12:30", at_sd: 45 min, carbs: 1.2 g/kg, carbs_sd: 25%}
  - {at: "16:00", at_sd: 45 min, carbs: 0.35 g/kg, carbs_sd: 30%, chance: 50%, announced: false}
  - {at: "19:00", at_sd: 45 min, carbs: 1.2 g/kg, carbs_sd: 25%}
  - {at: "22:00", at_sd: 30 min, carbs: 0.3 g/kg, carbs_sd: 30%, chance: 30%}
counting_error: {bias: -8%, sd: 25%}
lapses: {missed: 5%, late: 15%, late_by: 40 min}

variability: {within_day: 30%, day_to_day: 10%, dawn: 25 mg/dL}
exercise:
  - {at: "17:30", at_sd: 30 min, duration: 40 min, intensity: 35%, chance: 30%}
rescue: {below: 70 mg/dL, carbs: 0.25 g/kg, wait: 20 min}

arms:
  pump: {controller: basal-bolus}
  pen: {controller: pen}
  plgs: {controller: plgs}
  pid: {controller: pid}
  zone-mpc: {controller: zone-mpc}
  mpc: {controller: mpc}
