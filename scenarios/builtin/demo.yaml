# Usual care, PID, Loop, and the MPC alone and led by each trained predictor, over three ordinary days.
name: demo
seed: 1
duration: 3 d
cohort: all
replicates: 4
model: uva-padova-2013
sensor: dexcom-g6
therapy: titrated
meals:
  - {at: "07:30", at_sd: 30 min, carbs: 0.9 g/kg, carbs_sd: 25%}
  - {at: "12:30", at_sd: 30 min, carbs: 1.2 g/kg, carbs_sd: 25%}
  - {at: "16:00", at_sd: 30 min, carbs: 0.35 g/kg, carbs_sd: 30%, chance: 50%, announced: false}
  - {at: "19:00", at_sd: 30 min, carbs: 1.2 g/kg, carbs_sd: 25%}
counting_error: {bias: -8%, sd: 25%}
lapses: {missed: 10%, late: 15%, late_by: 40 min}
variability: {within_day: 30%, day_to_day: 10%, dawn: 25 mg/dL}
rescue: {carbs: 0.25 g/kg, wait: 20 min}
arms:
  basal-bolus: {controller: basal-bolus}
  pid: {controller: pid}
  loop: {controller: loop}
  mpc: {controller: mpc}
  mpc-hdwnn: {controller: mpc, predictor: hdwnn, trained_on: simulation, led_by: predictor}
  mpc-hdfwnn: {controller: mpc, predictor: hdfwnn, trained_on: simulation, led_by: predictor}
  mpc-pca-wnn: {controller: mpc, predictor: pca-wnn, trained_on: simulation, led_by: predictor}
  mpc-elm: {controller: mpc, predictor: elm, trained_on: simulation, led_by: predictor}
  mpc-foresight: {controller: mpc, predictor: foresight}
