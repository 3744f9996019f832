# Three meals in the 24 hours from 23:00, on a pump whose settings follow the time of day.
#   glycoloop run examples/protocols/three-meals.yaml --out results/three-meals
#   glycoloop table results/three-meals --out three-meals.tex --units mmol/L
start: "23:00"
duration: 24 h
replicates: 4
sensor: dexcom-g6
therapy: titrated
variability: {dawn: 25 mg/dL}
profile:
  basal: {"00:00": 90%, "03:00": 120%, "08:00": 100%}
meals:
  - {at: "08:00", carbs: 40 g}
  - {at: "13:00", carbs: 80 g}
  - {at: "20:00", carbs: 60 g}
arms:
  pump: {controller: basal-bolus}
  zone-mpc: {controller: zone-mpc}
  zone-mpc-unannounced: {controller: zone-mpc, announced: false}
