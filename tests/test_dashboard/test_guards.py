import shutil

import pandas as pd
import pytest
from helpers import DATA, scenario
from plotly.io.json import to_json_plotly

import glycoloop
from dashboard import routes
from dashboard.app import create_app
from dashboard.library import Library
from dashboard.server import protect
from dashboard.view import View
from dashboard.work.typed import read_typed
from studies.results import views


def shown(folder, page="", **query):
    return to_json_plotly(routes.render(Library(folder), View(page, query)))


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"Host": "localhost:8050"}, 200),
        (
            "GET",
            {"Host": "[::1]:8050", "Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
            200,
        ),
        ("GET", {"Host": "localhost.example:8050"}, 403),
        ("GET", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ("POST", {"Origin": "http://site.example"}, 403),
        ("POST", {"Host": "localhost:8050", "Origin": "http://localhost:9999"}, 403),
    ],
)
def test_strangers_are_refused(tmp_path, method, headers, status):
    server = create_app(tmp_path).server
    protect(server, "127.0.0.1")
    path = "/" if method == "GET" else "/_dash-update-component"
    assert server.test_client().open(path, method=method, headers=headers).status_code == status


@pytest.mark.parametrize(
    "naming",
    [
        "arms: {{a: '{}:X'}}",
        "arms: {{a: {{controller: mpc, predictor: '{}:X'}}}}",
        "arms: {{a: mpc}}\nsweep: {{detector: ['{}:X']}}",
        "arms: {{a: pid}}\ncohort: {{file: '{}'}}",
    ],
)
def test_typed_yaml_can_name_no_file(tmp_path, naming):
    (tmp_path / "code.py").write_text("raise SystemExit")
    with pytest.raises(glycoloop.InputError, match="not allowed here"):
        read_typed("duration: 1 d\n" + naming.format(tmp_path / "code.py"))


def test_typed_yaml_can_name_only_twins_that_are_served(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "manifest.json").write_text('{"format_version": 1, "kind": "twin"}')
    text = "duration: 1 d\narms: {a: pid}\ncohort: {twins: ../elsewhere}"
    with pytest.raises(glycoloop.InputError, match="unknown folder of twins"):
        read_typed(text, Library(tmp_path / "served"))


def test_an_address_cannot_leave_the_folder(tmp_path):
    shutil.copytree(DATA / "study-format-1", tmp_path / "secret")
    (tmp_path / "served").mkdir()
    (tmp_path / "served" / "link").symlink_to(tmp_path / "secret")
    for name in ("../secret", str(tmp_path / "secret"), "link"):
        assert "there are no results named" in shown(tmp_path / "served", study=name)


def test_an_empty_unfinished_or_damaged_folder_gives_a_message(tmp_path):
    assert "No results yet" in shown(tmp_path)
    (tmp_path / "a" / "unfinished").mkdir(parents=True)
    assert "--resume" in shown(tmp_path)
    for name, page in (
        ("manifest.json", ""),
        ("outcomes.parquet", "compare"),
        ("traces/part-0000000.parquet", "patient"),
    ):
        folder = shutil.copytree(DATA / "study-format-1", tmp_path / name.replace("/", "-"))
        (folder / name).write_text("junk")
        assert "damaged" in shown(folder, page)


@pytest.mark.parametrize(
    "changes",
    [{}, {"traces": False}, {"sensor": "finger-stick"}, {"duration": "1 min"}, {"ecg": "none"}],
)
def test_the_smallest_studies_have_every_page(tmp_path, changes, caplog):
    glycoloop.run(scenario(**changes), tmp_path)
    for page in ("compare", "patient", "scenario"):
        for query in ({}, {"signal": "cgm", "window": "day", "minute": "9" * 30, "group": "?"}):
            assert "card" in shown(tmp_path, page, **query)
    assert not caplog.records


def test_a_download_with_a_wrong_key_is_refused():
    client = create_app(DATA / "study-format-1").server.test_client()
    asked = ("window=night", "window=nite", "signal=sensor", "reference=nobody")
    found = [client.get(f"/download/comparison.csv?{each}").status_code for each in asked]
    assert found == [200, 404, 404, 404]


def test_cvga_zones():
    runs = pd.DataFrame({"min_mgdl": [120, 80, 60, 95, 70], "max_mgdl": [130, 200, 150, 300, 300]})
    assert views.cvga_zones(runs).tolist() == ["A", "B", "lower C", "upper C", "E"]
