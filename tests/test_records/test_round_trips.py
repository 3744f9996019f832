"""Random records go out in every format and come back, however the file was saved."""

import contextlib
import csv
import io
import os

import numpy as np
import pytest
from test_records.writers import WITHOUT_BASAL, WRITERS, Truth

from glycoloop import InputError, read_record

each_format = pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: writer.__name__)
GARBLINGS = int(os.environ.get("GLYCOLOOP_GARBLINGS", 6))
# Encoding, separator, decimal mark, letter case and line ending.
WAYS = [
    ("utf-8", ",", ".", str, "\n"),
    ("utf-16", "\t", ".", str.upper, "\r\n"),
    ("cp1252", ";", ",", str.lower, "\r"),
    ("utf-8-sig", ",", ",", str, "\r\n"),
]


def saved(content, encoding, separator, mark, case, ending):
    if not isinstance(content, str):
        text = io.StringIO()
        rows = (
            [str(c).replace(".", mark) if isinstance(c, float) else c for c in row]
            for row in content
        )
        csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
        content = text.getvalue()
    return case(content).replace("\n", ending).encode(encoding)


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


@each_format
@pytest.mark.parametrize("seed", range(len(WAYS)))
def test_a_random_record_comes_back(tmp_path, writer, seed):
    truth = Truth.drawn(seed)
    save(tmp_path, {name: saved(content, *WAYS[seed]) for name, content in writer(truth).items()})
    record = read_record(tmp_path)
    assert any(note.endswith(f"format: {WRITERS[writer]}") for note in record.attrs["notes"])
    found, expected = (
        record.set_index(record.time.dt.tz_localize(None)).fillna(0),
        truth.wide().fillna(0),
    )
    assert found.index.tolist() == expected.time.tolist()
    expected["basal"] *= (writer not in WITHOUT_BASAL) / 12
    assert found.iloc[:, 1:].to_numpy() == pytest.approx(expected.iloc[:, 1:].to_numpy(), abs=1e-4)


@each_format
def test_a_cut_off_or_garbled_file_gives_a_record_or_a_message(tmp_path, writer):
    files = {name: saved(content, *WAYS[0]) for name, content in writer(Truth.drawn(0)).items()}
    rng = np.random.default_rng(0)
    for attempt in range(GARBLINGS):
        name = rng.choice(list(files))
        content = bytearray(files[name])
        if attempt % 2:
            del content[int(len(content) * rng.random() ** 2) :]
        else:
            for place in rng.integers(len(content), size=rng.integers(1, 12)):
                content[place] = rng.choice(list(b'0123456789-+.,;:e "\n<{[\xff'))
        save(tmp_path, files | {name: content})
        with contextlib.suppress(InputError):
            assert read_record(tmp_path).cgm_mgdl.count() > 0
