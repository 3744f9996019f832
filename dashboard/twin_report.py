"""Twins as HTML files."""

from dashboard.pages.twin_cards import twin_cards
from dashboard.report import as_file
from dashboard.widgets import heading
from studies.outcomes.units import Units
from studies.results.evaluation import Evaluation, Files


def twin_pages(made: Evaluation) -> Files:
    """One for each twin, so that it can be passed on alone."""
    return {
        f"pages/{file.removesuffix('.parquet')}.html": as_file(
            name,
            [heading(name, "A digital twin"), *twin_cards(made, name, Units.named("mg/dL"))],
            {"twin": name, "units": "mg/dL"},
        ).encode()
        for name, file in zip(made.scores["twin"], made.manifest["twins"], strict=True)
    }
