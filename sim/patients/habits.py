"""What one person does otherwise than the scenario says. A cohort may have a column for each."""

from sim.bodies.parameters import Parameter

HABITS = {
    name: Parameter(unit, low, high, meaning, "glycoloop", usual)
    for name, unit, low, high, usual, meaning in (
        ("basal_factor", "", 0.1, 4, 1.0, "factor on the basal rate"),
        ("bolus_factor", "", 0.1, 4, 1.0, "factor on meal boluses, through the carb ratio"),
        ("lapses_factor", "", 0, 20, 1.0, "factor on missed and late boluses, and unlogged snacks"),
        ("appetite_factor", "", 0.1, 4, 1.0, "factor on all meals"),
        ("rescue_shift", "mg/dL", -100, 100, 0.0, "added to the levels at which lows are treated"),
        ("correction_shift", "mg/dL", -200, 300, 0.0, "added to that at which highs are corrected"),
    )
}
