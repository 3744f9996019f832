"""The browser's address, as callbacks read and change it."""

from dash import State, set_props

ADDRESS = State("address", "pathname"), State("address", "search")


def go(link: str) -> None:
    set_props("address", {"href": link})
