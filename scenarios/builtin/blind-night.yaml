# The CGM reads high one night and not at all the next: does an ECG detector help?
name: blind-night
seed: 1
duration: 56 h
cohort: all
replicates: 4
sensor: dexcom-g6
meals:
  - {at: "07:30", at_sd: 20 min, carbs: 0.8 g/kg, carbs_sd: 20%}
  - {at: "12:30", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}
  - {at: "19:00", at_sd: 20 min, carbs: 1.1 g/kg, carbs_sd: 20%}

faults:
  - {kind: cgm-bias, day: 1, at: "21:00", duration: 11 h, offset: 70 mg/dL}
  - {kind: cgm-gap, day: 2, at: "21:00", duration: 11 h}
therapy_error: {basal: 30%}   # without readings the MPC falls back towards this basal rate

arms:
  mpc: {controller: mpc}
  mpc-detector:            # the alarm stops insulin, and makes the MPC doubt its sensor
    controller: mpc
    detector: elm
    alarm: {baseline: 30 min, smoothing: 15 min}
  mpc-detector-wake:       # and wakes the patient, who eats if a finger-stick agrees
    controller: mpc
    detector: elm
    alarm: {baseline: 30 min, smoothing: 15 min, wake: {carbs: 0.3 g/kg}}
  mpc-evidence-wake:       # a detector with a memory, set to sound early and to wake seldom
    controller: mpc
    detector: evidence
    alarm: {least_specificity: 70%, wake: {carbs: 0.3 g/kg, wait: 4 h}}
