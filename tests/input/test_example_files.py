"""The examples split files as people save them, and leave dates to the library."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
read_table = runpy.run_path(EXAMPLES / "common" / "files.py")["read_table"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("date,head\n31.01.2024,1.5\n01.02.2024,-2\n", "utf-8-sig"),
        ("date;head\r\n31.01.2024;1,5\r\n;\r\n01.02.2024;−2\r\n", "utf-16"),
        ("Brunnen Süd\n\ndate\thead\nUTC\tm\n31.01.2024\t1.5\n01.02.2024\t-2\n", "cp1252"),
        ("# Exported 2024\n# date head\n31.01.2024  1.5\n01.02.2024  -2", "ascii"),
    ],
)
def test_a_file_as_it_was_saved(text, encoding, tmp_path):
    (tmp_path / "well").write_bytes(text.encode(encoding))
    assert read_table(tmp_path / "well").to_dict("list") == {"date": ["31.01.2024", "01.02.2024"], "head": [1.5, -2]}


def test_a_file_without_a_header_keeps_its_first_row(tmp_path):
    (tmp_path / "curve").write_text("1 nan 0.1\n2 5.5 0.1\n3 6.5 0.2")
    assert read_table(tmp_path / "curve")[["time", "error"]].to_numpy().tolist() == [[1, 0.1], [2, 0.1], [3, 0.2]]


def test_the_well_refuses_dates_that_can_be_read_in_two_ways(tmp_path):
    (tmp_path / "well.csv").write_text("date,head\n01/02/1986,1\n01/03/1986,2\n")
    command = [sys.executable, EXAMPLES / "groundwater_well.py", "well.csv", "well.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "day first" in done.stderr and "Traceback" not in done.stderr
