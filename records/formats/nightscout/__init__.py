"""Nightscout: entries, treatments and profiles, in one file or several."""
