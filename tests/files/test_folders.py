"""Folders, zip files and files of no known format. Each file is loaded, named or refused."""

import io
import os
import subprocess
import sys
import zipfile

import pytest

from clearbook.errors import ClearbookError
from clearbook.importers import unpacking
from tests.files import reading

PRICE = "date,trade,npv\n2020-03-09,T{},1\n".format


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, inner in files.items():
            archive.writestr(name, inner)
    return content.getvalue()


def trades(found):
    return [trade for data in found.data for trade in data["npv"]]


def test_each_file_of_a_folder_is_loaded_by_its_content_or_named(saved, tmp_path):
    passed_over = {
        "readme.txt": "Ask the treasury.",
        "advice.pdf": b"%PDF-1.7",
        "index.html": "<html></html>",
        "letter.docx": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
        "~$open.xlsx": b"",
    }
    loaded = {"a.csv": PRICE(1), "b.dat": PRICE(2), "c.zip": zipped({"c": PRICE(3)})}
    for name, content in (passed_over | loaded).items():
        saved(content, name)
    (tmp_path / "older").mkdir()
    found = reading.read(tmp_path)
    assert trades(found) == ["T1", "T2", "T3"] and not found.faults
    named = sorted(os.path.basename(note.split()[2]) for note in found.notes)  # noqa: PTH119
    assert named == sorted([*passed_over, "older"])


def test_a_file_that_was_meant_to_be_loaded_stops_its_folder(saved, tmp_path):
    saved(PRICE(1), "a.csv")
    saved("what,is,this\n", "b.csv")
    with pytest.raises(ClearbookError, match=r"b\.csv has no header"):
        reading.read(tmp_path)


def test_a_folder_with_nothing_to_load_is_refused(saved, tmp_path):
    saved("Ask the treasury.", "readme.txt")
    with pytest.raises(ClearbookError, match=r"holds no file to load.*readme\.txt"):
        reading.read(tmp_path)


def test_a_zip_file_is_read_like_a_folder(read):
    book = reading.workbook(["date", "trade", "npv"], ["2020-03-09", "T3", 1])
    files = {"march/a.csv": PRICE(1), "b.zip": zipped({"b.csv": PRICE(2)}), "x.xlsx": book}
    found = read(zipped(files | {"__MACOSX/march/._a.csv": b"\0\5"}))
    assert trades(found) == ["T2", "T1", "T3"]
    assert "file/__MACOSX/march/._a.csv is hidden" in found.notes[0]


def test_the_limits_of_a_zip_file_hold_for_those_inside_it_too(read, monkeypatch):
    inner = zipped({"a.csv": PRICE(1) + "\n" * 600})
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 1000)
    assert trades(read(zipped({"a.zip": inner}))) == ["T1"]
    with pytest.raises(ClearbookError, match="unpacks to over 1,000 bytes"):
        read(zipped({"a.zip": inner, "b.zip": inner}))
    with pytest.raises(ClearbookError, match="within 2 others"):
        read(zipped({"a.zip": zipped({"b.zip": inner})}))


def test_a_damaged_zip_file_is_refused(saved):
    content = zipped({"a.csv": PRICE(1)})
    for damaged in (content[:-30], content[:40] + b"\xff" + content[41:]):
        with pytest.raises(ClearbookError, match="cannot be unpacked"):
            reading.read(saved(damaged, "a.zip"))


@pytest.mark.parametrize(
    "content",
    [
        "{\\rtf1\\ansi\nDear member\n}",
        '{\n "name": "settings",\n "type": "x"\n}',
        '[{"a": 1}]',
        "Hi",
    ],
)
def test_a_file_of_an_unknown_format_gets_one_refusal(clearbook, saved, content):
    clearbook.json("load", reading.TEMPLATES / "members.csv")
    refused = clearbook("load", saved(content))
    assert (refused.code, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert len(clearbook.json("journal")) == 2


def test_a_letter_that_the_terminal_lacks_is_escaped(saved, tmp_path):
    table = (
        "reference,time,direction,member,purpose,currency,settlement_date,amount\n"
        "Zahlung-ä,2020-03-09 09:10,received,ALPHA,cash,EUR,2020-03-09,1.00\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "clearbook", "load", saved(table), "--dry-run", "--events"],
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        capture_output=True,
        cwd=tmp_path,
        check=True,
    )
    assert rb"Zahlung-\xe4 rejected" in done.stdout
