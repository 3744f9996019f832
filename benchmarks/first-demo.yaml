# Usual care, PID and the MPC with each predictor, on the three-day diet.
name: demo
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: {model: breton-2008, period: 5 min}
meals:
  - {day: 1, at: "07:00", carbs: 45 g}
  - {day: 1, at: "12:00", carbs: 70 g}
  - {day: 1, at: "16:00", carbs: 20 g}
  - {day: 1, at: "18:00", carbs: 80 g}
  - {day: 2, at: "08:00", carbs: 5 g}
  - {day: 2, at: "12:00", carbs: 90 g}
  - {day: 2, at: "16:00", carbs: 20 g}
  - {day: 2, at: "17:00", carbs: 80 g}
  - {day: 2, at: "23:00", carbs: 20 g}
  - {day: 3, at: "09:00", carbs: 75 g}
  - {day: 3, at: "13:00", carbs: 30 g}
  - {day: 3, at: "18:00", carbs: 100 g}
  - {day: 3, at: "23:00", carbs: 20 g}
arms:
  basal-bolus: {controller: basal-bolus}
  pid: {controller: pid}
  mpc-hdwnn: {controller: mpc, predictor: hdwnn}
  mpc-hdfwnn: {controller: mpc, predictor: hdfwnn}
  mpc-pca-wnn: {controller: mpc, predictor: pca-wnn}
  mpc-elm: {controller: mpc, predictor: elm}
