# One meal in four gets no bolus, and one in four of the rest gets it late.
name: missed-bolus
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "12:30", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}
  - {at: "19:00", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}

lapses: {missed: 25%, late: 25%, late_by: 1 h}

arms:
  basal-bolus: {controller: basal-bolus}
  pid: {controller: pid}
  mpc: {controller: mpc}
