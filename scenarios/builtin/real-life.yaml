# Two weeks as hard as real ones: people differ, days differ, and much goes unlogged.
name: real-life
seed: 1
duration: 14 d
cohort: all
replicates: 4
model: uva-padova-2013
sensor: dexcom-g6
therapy: titrated

meals: &meals
  - {at: "07:45", at_sd: 60 min, carbs: 0.58 g/kg, carbs_sd: 30%, chance: 85%, speed: 160%, speed_sd: 25%}
  - {at: "12:45", at_sd: 60 min, carbs: 0.85 g/kg, carbs_sd: 30%, speed: 115%, speed_sd: 25%}
  - {at: "19:00", at_sd: 70 min, carbs: 0.95 g/kg, carbs_sd: 30%, speed: 85%, speed_sd: 25%}
  - {at: "09:30", at_within: 8 h, carbs: 0.4 g/kg, carbs_sd: 30%, chance: 60%, speed: 220%, announced: false}
  - {at: "20:30", at_within: 3 h, carbs: 0.45 g/kg, carbs_sd: 30%, chance: 40%, speed: 220%, announced: false}
run_in: {meals: *meals}
counting_error: {bias: -10%, sd: 25%}
lapses: {missed: 20%, late: 30%, late_by: 30 min}
people: {appetite_sd: 28%, counting_sd: 18%, lapses_sd: 90%}
corrections: {above: 240 mg/dL, wait: 3 h}
rescue: {carbs: 0.33 g/kg, carbs_sd: 65%, wait: 30 min}

variability: {within_day: 35%, day_to_day: 15%, dawn: 20 mg/dL, unexplained: 20 mg/dL}
exercise:
  - {at: "10:00", at_within: 9 h, duration: 40 min, intensity: 35%, chance: 30%}

arms:
  pump: {controller: basal-bolus}
  plgs: {controller: plgs}
  control-iq-style: {controller: control-iq-style}
  loop: {controller: loop}
  loop-temporary-basal: {controller: loop, dosing: temporary-basal}
  pid: {controller: pid}
  zone-mpc: {controller: zone-mpc}
  mpc: {controller: mpc}
  # The best that the search of docs/evidence/controllers.md found, where that is not the default.
  plgs-tuned:
    {controller: plgs, target: 104 mg/dL, correct_above: 111 mg/dL, exercise_basal: 30%,
     suspend_below: 60 mg/dL, ahead: 90 min, longest: 324 min}
  loop-tuned:
    {controller: loop, range_from: 103 mg/dL, range_to: 114 mg/dL, suspend_below: 62 mg/dL,
     exercise_range: 122 mg/dL, max_bolus: 41%, sensitivity: 143%}
  pid-tuned: {controller: pid, suspend_below: 96 mg/dL}
  zone-mpc-tuned:
    {controller: zone-mpc, zone_top: 106 mg/dL, effort_above_basal: 5170, velocity_weight: 2700}
