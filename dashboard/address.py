"""The browser's address, as callbacks read and change it."""

from dash import State, set_props

SHOWN = State("shown", "data")
"""The link to the page as it was drawn, which names its result."""


def go(link: str) -> None:
    set_props("address", {"href": link})
