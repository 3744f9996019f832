# Basal rate, carb ratio and correction factor all 30% too strong, or too weak.
name: wrong-settings
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "12:30", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}
  - {at: "19:00", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}

sweep:                     # each arm becomes one arm per value
  therapy_error:
    - {basal: 30%, carb_ratio: -30%, correction_factor: -30%}
    - {basal: -30%, carb_ratio: 30%, correction_factor: 30%}

arms:
  basal-bolus: {controller: basal-bolus}
  mpc: {controller: mpc}
