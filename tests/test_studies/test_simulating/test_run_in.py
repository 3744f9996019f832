import numpy as np
from helpers import scenario

import glycoloop


def test_the_run_in_shares_no_noise_with_a_scored_run():
    readings = []

    class Learns:
        def start(self, setup):
            setup.learn("cgm", lambda history, _: readings.append(history.cgm_mgdl) or {})

        def decide(self, seen, _):
            return glycoloop.Dose(1.2675)

    given = {"sensor": "breton-2008", "run_in": {"duration": "4 d", "meals": []}, "duration": "4 d"}
    traces = glycoloop.run(scenario({"controller": Learns}, replicates=3, **given)).traces
    (run_in,) = readings
    for _, scored in traces.groupby("replicate").cgm_mgdl:
        assert abs(np.corrcoef(run_in, scored)[0, 1]) < 0.4
