"""What describes a patient: each parameter's unit, meaning, source and allowed range."""

from sim.bodies.parameters import Parameter, person

_HOVORKA, _WILINSKA = "Hovorka 2004", "Wilinska 2010"

# The upper limits on rates keep a one-minute step from overshooting zero.
PARAMETERS = person("drawn here", "drawn here, or by meal test") | {
    "EGP0": Parameter("mmol/kg/min", 1e-3, 0.1, "glucose production without insulin", _HOVORKA),
    "F01": Parameter("mmol/kg/min", 1e-3, 0.05, "uptake that needs no insulin", _HOVORKA),
    "k12": Parameter("1/min", 1e-3, 0.5, "glucose transfer, tissue to plasma", _HOVORKA),
    "ka1": Parameter("1/min", 1e-4, 0.5, "speed of insulin action on transport", _HOVORKA),
    "ka2": Parameter("1/min", 1e-4, 0.5, "speed of insulin action on disposal", _HOVORKA),
    "ka3": Parameter("1/min", 1e-4, 0.5, "speed of insulin action on the liver", _HOVORKA),
    "SIT": Parameter("1/min/(mU/L)", 1e-5, 0.05, "insulin sensitivity of transport", _HOVORKA),
    "SID": Parameter("1/min/(mU/L)", 1e-6, 0.02, "insulin sensitivity of disposal", _HOVORKA),
    "SIE": Parameter("1/(mU/L)", 1e-4, 0.3, "insulin sensitivity of the liver", _HOVORKA),
    "VG": Parameter("L/kg", 0.05, 0.5, "glucose distribution volume", _HOVORKA),
    "VI": Parameter("L/kg", 0.03, 0.5, "insulin distribution volume", _HOVORKA),
    "ke": Parameter("1/min", 0.01, 0.6, "insulin elimination", _HOVORKA),
    "tI": Parameter("min", 10, 300, "time to the peak of insulin absorption", _HOVORKA),
    "tG": Parameter("min", 10, 300, "time to the peak of glucose appearance", _HOVORKA),
    "AG": Parameter("", 0.3, 1.3, "share of carbohydrate that reaches the blood", _HOVORKA),
    "Rth": Parameter("mmol/L", 6, 20, "renal threshold", _WILINSKA),
    "Rcl": Parameter("1/min", 0, 0.05, "renal clearance", _WILINSKA),
    "ks": Parameter("1/min", 0.01, 1, "glucose transfer to the sensor's site", _WILINSKA),
}
