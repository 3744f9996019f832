# Every example as an arm. Paths are relative to this file.
duration: 1 d
cohort: ["adult#001", "adult#002", "adolescent#004"]
sensor: breton-2008
run_in: {duration: 2 d}
meals:
  - {at: "07:30", carbs: 45 g}
  - {at: "12:30", carbs: 60 g}
  - {at: "19:00", carbs: 70 g}
arms:
  usual-care: {controller: basal-bolus}
  controller: {controller: "proportional.py:Proportional", target_mgdl: 125}
  controller-batched: {controller: "proportional_batched.py:Proportional", target_mgdl: 125}
  predictor: {controller: mpc, predictor: "trend.py:Trend"}
  predictor-batched: {controller: mpc, predictor: "trend.py:BatchedTrend"}
  detector: {controller: mpc, detector: "long_qt.py:PlainLongQt"}
  detector-batched: {controller: mpc, detector: "long_qt.py:LongQt"}
  simglucose: {controller: "simglucose_style.py:FixedRatio", carb_ratio: 12}
  policy: {controller: "learned_policy.py:Linear"}
  behaviour: {controller: basal-bolus, behaviours: ["snacker.py:Snacker"]}
  layers: {controller: loop, layers: ["low_adviser.py:LowAdviser", guard]}
  cost: {controller: mpc, cost: "zone_cost.py:Zone"}
