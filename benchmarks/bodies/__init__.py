"""The simulated people, beside other implementations and real figures."""
