"""How good forecasts and alarms are."""
