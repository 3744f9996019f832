# Two weeks in which people also sleep, dawdle, run errands, lose readings and get help.
# docs/people.md says which figures have a source, and which were fitted to real people's lows.
name: free-living
seed: 1
duration: 14 d
cohort: all
replicates: 4
model: {model: uva-padova-2013, action_in_lows: 0%}
sensor: dexcom-g6
therapy: titrated

meals: &meals
  - {at: "07:45", at_sd: 60 min, carbs: 0.58 g/kg, carbs_sd: 25%, chance: 85%, speed: 320%, speed_sd: 25%}
  - {at: "12:45", at_sd: 60 min, carbs: 0.85 g/kg, carbs_sd: 25%, speed: 230%, speed_sd: 25%}
  - {at: "19:00", at_sd: 70 min, carbs: 0.95 g/kg, carbs_sd: 25%, speed: 170%, speed_sd: 25%}
  - {at: "09:30", at_within: 8 h, carbs: 0.42 g/kg, carbs_sd: 30%, chance: 95%, speed: 220%, announced: false}
  - {at: "20:30", at_within: 3 h, carbs: 0.35 g/kg, carbs_sd: 30%, chance: 40%, speed: 220%, announced: false}
run_in: {meals: *meals}
counting_error: {bias: -10%, sd: 25%}
lapses: {missed: 20%, late: 30%, late_by: 30 min}
people: {appetite_sd: 18%, counting_sd: 18%, lapses_sd: 90%}
therapy_error: {basal: -16%, basal_sd: 36%, carb_ratio: 12%, carb_ratio_sd: 18%, correction_factor: 50%}
corrections: {above: 180 mg/dL, above_sd: 30 mg/dL, ahead: 30 min, share: 45%, wait: 2 h}
rescue:
  {below: 65 mg/dL, below_sd: 12 mg/dL, symptoms_below: 54 mg/dL, ahead: 30 min, delay: 8 min,
   carbs: 0.11 g/kg, carbs_sd: 40%, wait: 50 min, wait_with_symptoms: 15 min}
sleep: {wakes: 30%}
help: true
wear: true

variability: {within_day: 35%, day_to_day: 15%, dawn: 20 mg/dL, unexplained: 20 mg/dL}
exercise:  # being on one's feet, which nobody tells a pump of
  - {at: "09:00", at_within: 4 h, duration: 150 min, intensity: 13%, chance: 85%, announced: false}
  - {at: "13:30", at_within: 4 h, duration: 150 min, intensity: 13%, chance: 85%, announced: false}

arms:
  pump: {controller: basal-bolus}
  plgs: {controller: plgs}
  control-iq-style: {controller: control-iq-style}
  loop: {controller: loop}
  pid: {controller: pid}
  zone-mpc: {controller: zone-mpc}
  mpc: {controller: mpc}
  foresight: {controller: mpc, predictor: foresight}
  learned: {controller: learned}
