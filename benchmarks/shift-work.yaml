# Late, uneven meals with many lapses. No constant has been tuned on it.
name: shift-work
seed: 4711
duration: 5 d
cohort: all
replicates: 2
model: uva-padova-2013
sensor: dexcom-g6
meals:
  - {at: "10:30", at_sd: 70 min, carbs: 0.7 g/kg, carbs_sd: 35%, chance: 80%}
  - {at: "15:00", at_sd: 60 min, carbs: 1.3 g/kg, carbs_sd: 30%}
  - {at: "21:00", at_sd: 50 min, carbs: 1.1 g/kg, carbs_sd: 30%}
  - {at: "01:00", at_sd: 30 min, carbs: 0.3 g/kg, chance: 40%, announced: false}
counting_error: {bias: -10%, sd: 25%}
lapses: {missed: 12%, late: 20%, late_by: 30 min}
variability: {within_day: 40%, day_to_day: 12%, dawn: 20 mg/dL}
rescue: {carbs: 0.25 g/kg}
arms:
  mpc: {controller: mpc}
