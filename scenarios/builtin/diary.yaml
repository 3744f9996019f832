# Seventy-seven days on pens with eight finger-sticks a day, for `glycoloop diary`.
name: diary
seed: 1
duration: 77 d
cohort: ["adolescent#average", "adult#average", "child#average"]
model: uva-padova-2013
sensor: {model: finger-stick, times: ["03:00", "09:30", "14:30", "20:30", "22:45"]}   # and at meals
ecg: none

meals:
  - {at: "07:30", at_sd: 15 min, carbs: 0.9 g/kg, carbs_sd: 30%}
  - {at: "12:30", at_sd: 15 min, carbs: 1.2 g/kg, carbs_sd: 30%}
  - {at: "16:00", at_sd: 30 min, carbs: 0.3 g/kg, chance: 40%, announced: false}
  - {at: "18:30", at_sd: 15 min, carbs: 1.2 g/kg, carbs_sd: 30%}
counting_error: {bias: -8%, sd: 25%}
variability: {within_day: 30%, day_to_day: 10%, dawn: 25 mg/dL}
exercise:
  - {at: "09:00", at_within: 10 h, duration: 40 min, intensity: 35%, chance: 30%}
rescue: {symptoms_below: 60 mg/dL, carbs: 0.25 g/kg}

arms:
  pen: {controller: pen}
