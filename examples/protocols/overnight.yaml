# An overnight stay from 18:00 to noon, with a warm-up: one controller on two insulins.
#   glycoloop run examples/protocols/overnight.yaml --out results/overnight
#   glycoloop table results/overnight --out overnight.tex --methods
start: "18:00"
duration: 18 h
cohort: adults
replicates: 10
sensor: dexcom-g6
initial_glucose: {mean: 140 mg/dL, sd: 30 mg/dL, least: 80 mg/dL}
meals:
  - {day: 1, at: "19:00", carbs: 80 g}
  - {day: 2, at: "08:00", carbs: 50 g, announced: false}
outcomes:
  from: 1 h
  windows:
    asleep: {from: "23:00", to: "07:00"}
    after-meals: {after_meals: 4 h}
  primary: tir
  non_inferiority: {below_70: 1%}
arms:
  aspart: {controller: mpc}
  faster-aspart: {controller: mpc, insulin: fiasp}
