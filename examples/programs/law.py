"""The law of firmware.c, in Python."""

from dataclasses import dataclass
from math import nan

from glycoloop import Dose, Observation, Setup


@dataclass
class Memory:
    setup: Setup
    last_mgdl: float = nan
    last_min: float = nan
    slope_mgdl_min: float = 0.0


class Law:
    per_patient = True

    def start(self, setup: Setup) -> Memory:
        return Memory(setup)

    def decide(self, seen: Observation, m: Memory) -> Dose:
        profile, share = m.setup.profile_at(seen.minute), 1.0
        if seen.cgm_age_min < 20:
            read_at_min = seen.minute - seen.cgm_age_min
            if read_at_min > m.last_min:
                m.slope_mgdl_min = (seen.cgm_mgdl - m.last_mgdl) / (read_at_min - m.last_min)
            m.last_mgdl, m.last_min = seen.cgm_mgdl, read_at_min
            share = min(max(1 + (seen.cgm_mgdl + 30 * m.slope_mgdl_min - 120) / 60, 0), 2)
        return Dose(share * profile.basal_u_h, seen.announced_g / profile.carb_ratio_g_u)
