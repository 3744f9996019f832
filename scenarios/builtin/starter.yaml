# A small study to edit: two days, eleven adults, usual care against PID.
seed: 1                    # fixes every random draw
duration: 2 d              # every quantity carries its unit
cohort: adults             # or all, adolescents, children, or ["adult#001", "child#003"]
replicates: 2              # runs per patient and arm, each with its own meals and noise

sensor: {model: breton-2008, period: 5 min}

meals:                     # without `day`, a meal repeats daily
  - {at: "07:30", carbs: 45 g}
  - {at: "12:30", at_sd: 30 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "16:00", carbs: 15 g, chance: 50%, announced: false}
  - {at: "19:00", carbs: 70 g, announced: 15 min late}
counting_error: {bias: -8%, sd: 25%}

arms:                      # the first is the reference; `glycoloop list` shows the controllers
  usual-care: {controller: basal-bolus}
  pid: {controller: pid, target: 125 mg/dL}
