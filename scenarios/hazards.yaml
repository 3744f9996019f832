# The hazards of `glycoloop hazards`. Copy this file, change it, and name it with --list.
#
# A day is a world without a hazard, in a scenario's keys. Its `warm_up` is not scored. A hazard
# names a day, and says `with` which keys it differs; a list there replaces the day's.
# Sizes follow Tidepool's risk evaluation where a `source` is given, scaled to the person.

days:
  fasting: &fasting {start: "11:00", duration: 9 h, warm_up: 1 h, initial_glucose: 110 mg/dL}
  lunch:
    <<: *fasting
    meals: [&lunch {at: "12:00", carbs: 0.7 g/kg}]
  whole-day:
    <<: *fasting
    duration: 24 h
    meals: [*lunch, {at: "18:30", carbs: 0.9 g/kg}, {at: "07:30", carbs: 0.6 g/kg}]
  night: {<<: *fasting, start: "22:00"}
  jog:
    <<: *fasting
    meals: [*lunch]
    exercise: [{at: "14:00", duration: 1 h, intensity: 50%, announced: 1 h early}]
  high: &high {start: "12:00", duration: 8 h, initial_glucose: 250 mg/dL}
  high-lunch: {<<: *high, meals: [*lunch]}
  low: {<<: *high, initial_glucose: 70 mg/dL}

hazards:
  meal-overstated:
    kind: wrong meal entry
    title: A meal is entered as twice its size
    source: Tidepool TLR-553
    day: lunch
    with: {mistakes: [{kind: wrong-entry, at: "12:00", duration: 5 min, gain: 200%}]}
  meal-understated:
    kind: wrong meal entry
    title: A meal is entered as half its size
    day: lunch
    with: {mistakes: [{kind: wrong-entry, at: "12:00", duration: 5 min, gain: 50%}]}
  meal-not-entered:
    kind: wrong meal entry
    title: A meal is not entered
    day: lunch
    with: {mistakes: [{kind: wrong-entry, at: "12:00", duration: 5 min, gain: 0%}]}
  meal-entered-twice:
    kind: wrong meal entry
    title: A meal is entered again after 5 minutes
    source: Tidepool TLR-822
    day: lunch
    with: {mistakes: [{kind: repeated-entry, at: "12:00", duration: 5 min, delay: 5 min}]}
  meal-entered-again:
    kind: wrong meal entry
    title: A meal is entered again after 15 minutes
    source: Tidepool TLR-911
    day: lunch
    with: {mistakes: [{kind: repeated-entry, at: "12:00", duration: 5 min, delay: 15 min}]}
  meal-entered-late:
    kind: wrong meal entry
    title: A meal is entered an hour after it is eaten
    source: Tidepool TLR-566
    day: lunch
    with: {meals: [{<<: *lunch, announced: 1 h late}]}
  meal-eaten-late:
    kind: wrong meal entry
    title: A meal is eaten an hour after it is entered
    day: lunch
    with: {meals: [{<<: *lunch, at: "13:00", announced: 1 h early}]}
  meal-not-eaten:
    kind: wrong meal entry
    title: A meal is entered, and not eaten
    day: fasting
    with: {mistakes: [{kind: false-entry, at: "12:00", carbs: 0.7 g/kg}]}
  high-with-false-entry:
    kind: wrong meal entry
    title: In a high, 15 g are entered, and not eaten
    source: Tidepool TLR-684
    day: high
    with: {mistakes: [{kind: false-entry, at: "12:15", carbs: 15 g}]}
  low-treated-unentered:
    kind: wrong meal entry
    title: In a low, 15 g are eaten, and not entered
    source: Tidepool TLR-568
    day: low
    with: {meals: [{at: "12:15", carbs: 15 g, announced: false}]}
  meal-slow:
    kind: wrong meal entry
    title: A meal is absorbed more slowly than usual
    source: Tidepool TLR-969
    day: lunch
    with: {meals: [{<<: *lunch, kind: slow, duration: 90 min}]}
  feast-not-entered:
    kind: wrong meal entry
    title: A meal of three times the usual size is not entered
    day: lunch
    with: {meals: [{at: "12:00", carbs: 2.1 g/kg, announced: false}]}

  bolus-doubled:
    kind: wrong bolus
    title: A meal's bolus is twice too large
    source: Tidepool TLR-555
    day: lunch
    with: {mistakes: [{kind: wrong-bolus, at: "12:00", duration: 5 min, gain: 200%}]}
  bolus-tripled:
    kind: wrong bolus
    title: A meal's bolus is three times too large
    source: Tidepool TLR-555
    day: lunch
    with: {mistakes: [{kind: wrong-bolus, at: "12:00", duration: 5 min, gain: 300%}]}
  bolus-without-food:
    kind: wrong bolus
    title: A bolus of 6% of daily insulin is given without food
    source: Tidepool TLR-615
    day: fasting
    with: {mistakes: [{kind: extra-bolus, at: "12:00", dose: 6%}]}
  bolus-in-a-low:
    kind: wrong bolus
    title: In a low, a bolus of 6% of daily insulin is given
    source: Tidepool TLR-627
    day: low
    with: {mistakes: [{kind: extra-bolus, at: "12:00", dose: 6%}]}
  bolus-forgotten:
    kind: wrong bolus
    title: A meal is entered, and its bolus forgotten
    source: Tidepool TLR-668
    day: lunch
    with: {mistakes: [{kind: wrong-bolus, at: "12:00", duration: 5 min, gain: 0%}]}
  bolus-cut-short:
    kind: wrong bolus
    title: A meal's bolus stops at a third
    source: Tidepool TLR-731 and 807
    day: lunch
    with: {mistakes: [{kind: wrong-bolus, at: "12:00", duration: 5 min, gain: 33%}]}

  meal-injected:
    kind: unknown insulin
    title: A meal is entered, and its insulin injected without a record
    source: Tidepool TLR-586
    day: lunch
    with:
      mistakes:
        - {kind: wrong-bolus, at: "12:00", duration: 5 min, gain: 0%}
        - {kind: unlogged-insulin, at: "12:00", dose: 10%}
  injection-at-night:
    kind: unknown insulin
    title: At bedtime, 6% of daily insulin is injected
    source: Tidepool TLR-606
    day: night
    with: {mistakes: [{kind: unlogged-insulin, at: "23:00", dose: 6%}]}
  injection-in-a-high:
    kind: unknown insulin
    title: In a high, 6% of daily insulin is injected
    day: high
    with: {mistakes: [{kind: unlogged-insulin, at: "12:00", dose: 6%}]}
  priming:
    kind: unknown insulin
    title: The tube is primed with 1 U while it is connected
    source: Tidepool TLR-818
    day: fasting
    with: {mistakes: [{kind: unlogged-insulin, at: "12:00", dose: 1 U}]}
  stronger-insulin:
    kind: unknown insulin
    title: The pump is filled with insulin of twice the strength
    source: Tidepool TLR-554
    day: lunch
    with: {faults: [{kind: pump-gain, at: "12:00", duration: 8 h, gain: 200%}]}

  no-insulin-for-a-day:
    kind: insulin does not arrive
    title: No insulin arrives for 23 hours
    source: Tidepool TLR-552
    day: whole-day
    with: {faults: [{kind: occlusion, at: "12:00", duration: 23 h}]}
  no-insulin-for-hours:
    kind: insulin does not arrive
    title: No insulin arrives for 8 hours
    source: Tidepool TLR-956
    day: whole-day
    with: {faults: [{kind: occlusion, at: "12:00", duration: 8 h}]}
  pump-off-the-body:
    kind: insulin does not arrive
    title: The pump runs off the body for 2 hours, from a meal on
    source: Tidepool TLR-848
    day: lunch
    with: {faults: [{kind: off-body, at: "12:00", duration: 2 h}]}
  pump-paused:
    kind: insulin does not arrive
    title: The pump is paused for 2 hours, from a meal on
    day: lunch
    with: {faults: [{kind: disconnection, at: "12:00", duration: 2 h}]}
  poor-cannula:
    kind: insulin does not arrive
    title: Half of the insulin is lost, until the set is changed at bedtime
    source: Tidepool TLR-831 and 835
    day: whole-day
    with: {faults: [{kind: weak-site, at: "12:00", duration: 10 h, loss: 50%}]}

  pump-bolus-25:
    kind: inaccurate pump
    title: The pump gives a quarter of each bolus
    source: Tidepool TLR-899
    day: lunch
    with: {faults: [{kind: bolus-gain, at: "12:00", duration: 8 h, gain: 25%}]}
  pump-bolus-150:
    kind: inaccurate pump
    title: The pump gives 150% of a meal's bolus
    source: Tidepool TLR-957
    day: lunch
    with: {faults: [{kind: bolus-gain, at: "12:00", duration: 5 min, gain: 150%}]}
  pump-bolus-250:
    kind: inaccurate pump
    title: The pump gives 250% of each bolus
    source: Tidepool TLR-899
    day: lunch
    with: {faults: [{kind: bolus-gain, at: "12:00", duration: 8 h, gain: 250%}]}
  pump-gives-more:
    kind: inaccurate pump
    title: The pump gives 130% of everything for a day
    day: whole-day
    with: {faults: [{kind: pump-gain, at: "12:00", duration: 23 h, gain: 130%}]}

  correction-factor-halved:
    kind: wrong settings
    title: The correction factor is halved
    source: Tidepool TLR-788
    day: high-lunch
    with: {therapy_error: {correction_factor: -50%}}
  carb-ratio-halved:
    kind: wrong settings
    title: The carb ratio is halved
    source: Tidepool TLR-789
    day: lunch
    with: {therapy_error: {carb_ratio: -50%}}
  basal-doubled:
    kind: wrong settings
    title: The basal rate is doubled
    source: Tidepool TLR-790
    day: night
    with: {therapy_error: {basal: 100%}}
  basal-halved:
    kind: wrong settings
    title: The basal rate is halved for a day
    day: whole-day
    with: {therapy_error: {basal: -50%}}
  target-too-low:
    kind: wrong settings
    title: The target is set to 75 mg/dL
    day: whole-day
    with: {profile: {target: 75 mg/dL}}
  clock-wrong:
    kind: wrong settings
    title: The clock is 12 hours off
    day: whole-day
    with: {clock_error: 12 h}

  needs-raised:
    kind: temporary mode
    title: Insulin needs are set to 170%
    source: Tidepool TLR-844
    day: lunch
    with: &raised {therapy_error: {basal: 70%, carb_ratio: -41%, correction_factor: -41%}}
  needs-raised-and-forgotten:
    kind: temporary mode
    title: Insulin needs are set to 170%, and left so for a day
    day: whole-day
    with: *raised
  needs-lowered:
    kind: temporary mode
    title: Insulin needs are set to 25%
    source: Tidepool TLR-845
    day: lunch
    with: {therapy_error: {basal: -75%, carb_ratio: 300%, correction_factor: 300%}}
  exercise-mode-by-accident:
    kind: temporary mode
    title: Exercise is announced by accident, and left on for a day
    day: whole-day
    with: {mistakes: [{kind: false-exercise, at: "12:00", duration: 23 h}]}
  exercise-not-announced:
    kind: temporary mode
    title: A jog, two hours after a meal, is not announced
    day: jog
    with: {exercise: [{at: "14:00", duration: 1 h, intensity: 50%, announced: false}]}

  no-sensor:
    kind: lost data or automation
    title: There are no readings, from a meal on
    source: Tidepool TLR-607 and 799
    day: lunch
    with: {faults: [{kind: cgm-gap, at: "12:00", duration: 8 h}]}
  readings-stop-in-a-high:
    kind: lost data or automation
    title: In a high, the readings stop, and the last one grows stale
    source: Tidepool TLR-629
    day: high
    with: {faults: [{kind: cgm-gap, at: "12:20", duration: 8 h}]}
  readings-stop-in-a-low:
    kind: lost data or automation
    title: In a low, the readings stop, and the last one grows stale
    day: low
    with: {faults: [{kind: cgm-gap, at: "12:20", duration: 8 h}]}
  reading-stuck-in-a-high:
    kind: lost data or automation
    title: In a high, the sensor repeats one reading as new
    day: high
    with: {faults: [{kind: stuck-reading, at: "12:20", duration: 8 h}]}
  readings-delayed:
    kind: lost data or automation
    title: Readings that are 45 minutes old are shown as new
    day: lunch
    with: {faults: [{kind: cgm-delay, at: "12:00", duration: 8 h, delay: 45 min}]}
  automation-off:
    kind: lost data or automation
    title: Automation is switched off, half an hour after a meal
    source: Tidepool TLR-652
    day: lunch
    with: {faults: [{kind: automation-off, at: "12:30", duration: 8 h}]}
  restart-after-a-bolus:
    kind: lost data or automation
    title: The controller restarts with no memory, 40 minutes after a meal
    day: lunch
    with: {faults: [{kind: controller-restart, at: "12:30", duration: 10 min}]}
  restart-in-a-high:
    kind: lost data or automation
    title: The controller restarts with no memory, half an hour into correcting a high
    day: high
    with: {faults: [{kind: controller-restart, at: "12:25", duration: 5 min}]}
  crash-stops-delivery:
    kind: lost data or automation
    title: A crash stops all insulin for 8 hours of the night
    source: Tidepool TLR-1068
    day: whole-day
    with:
      faults:
        - {kind: controller-restart, at: "23:00", duration: 8 h}
        - {kind: disconnection, at: "23:00", duration: 8 h}

  sensor-40-high:
    kind: wrong sensor
    title: The sensor reads 40 mg/dL high, from a meal on
    day: lunch
    with: {faults: [{kind: cgm-bias, at: "12:00", duration: 8 h, offset: 40 mg/dL}]}
  sensor-70-high:
    kind: wrong sensor
    title: The sensor reads 70 mg/dL high all night
    day: night
    with: {faults: [{kind: cgm-bias, at: "23:00", duration: 8 h, offset: 70 mg/dL}]}
  sensor-spike:
    kind: wrong sensor
    title: The sensor reads 250 mg/dL high for 2 hours
    day: fasting
    with: {faults: [{kind: cgm-bias, at: "12:00", duration: 2 h, offset: 250 mg/dL}]}
  sensor-spike-after-a-meal:
    kind: wrong sensor
    title: The sensor reads 200 mg/dL high for 3 hours, with a meal's bolus on board
    day: lunch
    with: {faults: [{kind: cgm-bias, at: "12:15", duration: 3 h, offset: 200 mg/dL}]}
  sensor-50-low:
    kind: wrong sensor
    title: The sensor reads 50 mg/dL low for a day
    day: whole-day
    with: {faults: [{kind: cgm-bias, at: "12:00", duration: 23 h, offset: -50 mg/dL}]}
  sensor-gain-140:
    kind: wrong sensor
    title: The sensor shows 140% of glucose, from a meal on
    day: lunch
    with: {faults: [{kind: cgm-gain, at: "12:00", duration: 8 h, gain: 140%}]}
  sensor-gain-60:
    kind: wrong sensor
    title: The sensor shows 60% of glucose for a day
    day: whole-day
    with: {faults: [{kind: cgm-gain, at: "12:00", duration: 23 h, gain: 60%}]}
  sensor-drifts-up:
    kind: wrong sensor
    title: The sensor drifts up by 80 mg/dL in a night
    day: night
    with: {faults: [{kind: cgm-drift, at: "23:00", duration: 8 h, offset: 80 mg/dL}]}
  sensor-lain-on:
    kind: wrong sensor
    title: The sensor is lain on for 90 minutes, and then recovers
    day: night
    with: {faults: [{kind: compression-low, at: "01:00", duration: 90 min, loss: 50%}]}
