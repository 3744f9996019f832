# The PROLOG trial (Forlenza et al. 2018): Basal-IQ against a pump with a sensor.
# These are the people of `real-life`. The lines marked `fitted` were set to match the trial's control
# arm, on other seeds, before the treated arm was ever run.
name: prolog
seed: 1
duration: 3 weeks
cohort: {generate: 103}
outcomes: {signal: cgm, primary: below_70}
ecg: none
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
therapy_error: {basal: 18%, carb_ratio: 60%}  # fitted
lapses: {missed: 35%, late: 30%, late_by: 30 min}  # fitted
people: {appetite_sd: 28%, counting_sd: 18%, lapses_sd: 90%}
corrections: {above: 280 mg/dL, wait: 3 h}  # fitted
rescue: {below: 55 mg/dL, carbs: 0.33 g/kg, carbs_sd: 65%, wait: 30 min}  # fitted

variability: {within_day: 35%, day_to_day: 15%, dawn: 20 mg/dL, unexplained: 20 mg/dL}
exercise:
  - {at: "10:00", at_within: 9 h, duration: 40 min, intensity: 35%, chance: 30%}

arms:
  pump-and-sensor: {controller: basal-bolus}
  plgs: {controller: plgs}
