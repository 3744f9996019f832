# One law in three languages. First: cc -O2 -ffp-contract=off firmware.c -o firmware -lm
duration: 2 d
cohort: all
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.7 g/kg}
  - {at: "12:30", at_sd: 20 min, carbs: 1 g/kg}
  - {at: "19:00", at_sd: 20 min, carbs: 1 g/kg}
faults: [{kind: cgm-gap, at: "00:00", at_within: 20 h, duration: 1 h}]
profile: {basal: {"03:00": 110%, "09:00": 95%}}
arms:
  python: {controller: "law.py:Law"}
  c: {controller: program, command: ["./firmware"]}
  octave: {controller: program, command: [octave-cli, --quiet, --norc, --no-history, law.m]}
