# Eight weeks on pens, from a long-acting dose that is 30% too small. The last two are scored.
duration: 8 weeks
cohort: adults
sensor: {model: finger-stick, times: ["07:00"]}
pump: {model: pens, long_acting: glargine-u100, missed: 5%, late: 10%}
therapy_error: {basal: -30%}
variability: {day_to_day: 10%}
rescue: true
meals:
  - {at: "07:30", carbs: 45 g}
  - {at: "12:30", carbs: 60 g}
  - {at: "18:30", carbs: 60 g}
outcomes: {from: 6 weeks}
arms:
  fixed: {controller: "titration.py:WeeklyTitration", step_share: 0}
  titrated: {controller: "titration.py:WeeklyTitration"}
