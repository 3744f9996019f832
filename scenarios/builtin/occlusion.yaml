# A blocked cannula, a weak infusion site, and a pump taken off for a swim.
name: occlusion
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "12:30", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}
  - {at: "19:00", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}

faults:                    # the pump knows only of the disconnection
  - {kind: occlusion, day: 1, at: "11:00", duration: 4 h}
  - {kind: weak-site, day: 2, at: "06:00", duration: 12 h, loss: 40%}
  - {kind: disconnection, day: 3, at: "15:00", duration: 90 min}

arms:
  basal-bolus: {controller: basal-bolus}
  pid: {controller: pid}
  mpc: {controller: mpc}
