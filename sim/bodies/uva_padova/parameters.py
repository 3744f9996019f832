"""What describes a patient: each free parameter's unit, meaning, source and allowed range."""

from sim.bodies.parameters import Parameter, person

_MEAL_MODEL = "Dalla Man 2007"
_SIMULATOR = "Kovatchev 2009"
_APPROXIMATE = "Dalla Man 2014; value approximate"

# The upper limits on rates keep a one-minute step from overshooting zero.
PARAMETERS = person(_MEAL_MODEL, "simglucose therapy table") | {
    "Ib": Parameter("pmol/L", 5, 1000, "basal plasma insulin", _MEAL_MODEL),
    "EGPb": Parameter("mg/kg/min", 1.1, 10, "basal glucose production", _MEAL_MODEL),
    "kmax": Parameter("1/min", 1e-3, 0.5, "fastest gastric emptying", _MEAL_MODEL),
    "kmin": Parameter("1/min", 1e-4, 0.5, "slowest gastric emptying", _MEAL_MODEL),
    "kabs": Parameter("1/min", 1e-3, 2, "intestinal absorption", _MEAL_MODEL),
    "b": Parameter("", 0.1, 0.995, "share of a meal left when emptying slows", _MEAL_MODEL),
    "d": Parameter("", 0.005, 0.9, "share of a meal left when emptying recovers", _MEAL_MODEL),
    "Vg": Parameter("dL/kg", 0.5, 5, "glucose distribution volume", _MEAL_MODEL),
    "k1": Parameter("1/min", 1e-3, 0.5, "glucose transfer, plasma to tissue", _MEAL_MODEL),
    "k2": Parameter("1/min", 1e-3, 0.8, "glucose transfer, tissue to plasma", _MEAL_MODEL),
    "ksc": Parameter("1/min", 0.01, 1, "glucose transfer to the sensor's site", _SIMULATOR),
    "Vmx": Parameter("mg/kg/min/(pmol/L)", 0, 0.5, "insulin sensitivity of uptake", _MEAL_MODEL),
    "Km0": Parameter("mg/kg", 50, 1000, "tissue glucose at half-maximal uptake", _MEAL_MODEL),
    "p2u": Parameter("1/min", 1e-3, 0.5, "speed of insulin action on uptake", _MEAL_MODEL),
    "kp2": Parameter("1/min", 0, 0.1, "glucose effectiveness of the liver", _MEAL_MODEL),
    "kp3": Parameter("mg/kg/min/(pmol/L)", 0, 0.2, "insulin sensitivity of the liver", _MEAL_MODEL),
    "ki": Parameter("1/min", 1e-4, 0.5, "speed of insulin action on the liver", _MEAL_MODEL),
    "Vi": Parameter("L/kg", 0.01, 0.3, "insulin distribution volume", _MEAL_MODEL),
    "m1": Parameter("1/min", 0.01, 0.7, "insulin transfer, liver to plasma", _MEAL_MODEL),
    "m4": Parameter("1/min", 0.01, 0.25, "peripheral insulin degradation", _MEAL_MODEL),
    "kd": Parameter("1/min", 1e-3, 0.5, "dissociation of insulin under the skin", _SIMULATOR),
    "ka1": Parameter("1/min", 0, 0.5, "absorption of non-monomeric insulin", _SIMULATOR),
    "ka2": Parameter("1/min", 1e-3, 0.5, "absorption of monomeric insulin", _SIMULATOR),
    "n": Parameter("1/min", 0.01, 1, "glucagon clearance", _APPROXIMATE, 0.15),
    "rho": Parameter("1/min", 0.01, 1, "speed of glucagon secretion", _APPROXIMATE, 0.57),
    "sigma": Parameter(
        "ng/L/min/(mg/dL)", 0, 3, "glucagon response to low glucose", _APPROXIMATE, 0.2
    ),
    "delta": Parameter(
        "ng/L/(mg/dL)", 0, 3, "glucagon response to falling glucose", _APPROXIMATE, 0.1
    ),
    "xi": Parameter(
        "mg/kg/min/(ng/L)", 0, 0.03, "glucagon action on the liver", _APPROXIMATE, 0.009
    ),
    "kH": Parameter("1/min", 0.01, 1, "speed of glucagon action", _APPROXIMATE, 0.16),
    "r1": Parameter("", 0, 1.5, "rise of insulin action in hypoglycaemia", _APPROXIMATE, 0.2),
}
