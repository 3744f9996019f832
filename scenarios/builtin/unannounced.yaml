# Three meals a day that the controller never hears of.
name: unannounced
seed: 1
duration: 3 d
cohort: all
replicates: 4
sensor: {model: breton-2008, period: 5 min}
meals:
  - {at: "08:00", carbs: 40 g, announced: false}
  - {at: "13:00", carbs: 80 g, announced: false}
  - {at: "20:00", carbs: 60 g, announced: false}
arms:
  pid: {controller: pid}
  mpc: {controller: mpc}
