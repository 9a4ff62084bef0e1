import math

import pytest
from hypothesis import given, strategies as st

from builders import write
from eegfuse import InputError
from eegfuse._io.tables import read_table
from eegfuse._io.text import read_text
from eegfuse._io.writing import finished, write_columns
from eegfuse._results.folder import read_frame

CLEAN = "onset\ttrial_type\n0.5\tcafé\n12.25\tn/a\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "commas": CLEAN.replace("\t", ","),
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace("\t", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(".", ","),
    "quoted decimal commas": 'onset,trial_type\n"0,5",café\n"12,25",\n',
    "spaces and quotes": "onset   trial_type\n0.5   'café’\n12.25  n/a",
    "headings as people type them": CLEAN.replace("onset\ttrial_type", " Onset (s) \tTrial Type"),
    "empty rows and columns": CLEAN.replace("\n", "\t\t\n\n\t\n"),
    "a title": "Stimulus onset times, run 1\n\n" + CLEAN,
    "an index column": "\tonset\ttrial_type\n0\t0.5\tcafé\n1\t12.25\t\n",
    "milliseconds, so named": "onset (ms)\ttrial_type\n500\tcafé\n12250\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    table = read_table(write(tmp_path / "é x.tsv", content), ["onset"])
    assert table.seconds("onset") == [0.5, 12.25]
    assert table.text("trial_type") == ["café", ""]


@pytest.mark.parametrize("label", ["é", "µV", "Größe", "fréquent", "Häuser"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_short_table_keeps_its_one_western_label(tmp_path, label, encoding):
    file = write(tmp_path / "t.tsv", f"onset\ttrial_type\n1\t{label}\n".encode(encoding))
    assert read_table(file, ["onset"]).text("trial_type") == [label]


@pytest.mark.parametrize(
    "text",
    [
        "BMI\tid\n21\t1\n",
        "MZ\tZwilling\n1\tä\n",
        "a+AGE-b ~{x~}",
        "x",
        "ř",
        "лицо",
        "顔",
        pytest.param("0.5\tgo\n" * 50_000 + "1\té", id="a late accent"),
    ],
)
def test_ascii_and_utf_8_are_never_taken_for_something_else(tmp_path, text):
    assert read_text(write(tmp_path / "t.tsv", text.encode())) == text


@pytest.mark.parametrize(("label", "encoding"), [("лицо", "cp1251"), ("πρόσωπο", "cp1253")])
def test_other_windows_code_pages_are_read(tmp_path, label, encoding):
    file = write(tmp_path / "t.tsv", f"onset\ttrial_type\n1\t{label}\n".encode(encoding))
    assert read_table(file, ["onset"]).text("trial_type") == [label]


@pytest.mark.parametrize(("column", "is_hinted"), [("Größe", True), ("size", False)])
def test_a_missing_column_blames_the_encoding_only_where_it_can_be_the_cause(
    tmp_path, column, is_hinted
):
    table = read_table(write(tmp_path / "t.tsv", "onset\tx\n1\t2\n"), ["onset"])
    with pytest.raises(InputError, match="no column") as caught:
        table.text(column)
    assert ("encoding" in caught.value.message) == is_hinted


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("onset\tx\n1,234\ta\n", "decimals or thousands"),
        ("onset;x\n1,5;a\n1.234;b\n", "decimals or thousands"),
        ("onset,x\n1,5,a\n", "Line 2 has 3 cells"),
        ("onset\tx\n1\ta\n1 s\tb\n", "Line 3 has '1 s'"),
        ("onset\tx\n1e999\ta\n", "not a number"),
        ("onset\tOnset\n1\t2\n", "Two columns"),
        ('onset\tx\n1\t"a\n2\tb\n3\tc\n', "never closed"),
        ("start\tx\n1\ta\n", "No row names the columns onset"),
        (b"PK\x03\x04\x00\x00\x81" + bytes(range(256)), "not a text file"),
        ("", "empty"),
    ],
)
def test_an_ambiguous_or_broken_table_names_its_file_and_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"table.tsv: .*{cause}"):
        read_table(write(tmp_path / "table.tsv", content), ["onset"]).numbers("onset")


def test_a_huge_table_is_refused_unread(tmp_path):
    with (tmp_path / "huge.tsv").open("wb") as stream:
        stream.write(b"onset\n")
        stream.truncate(10**10)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(tmp_path / "huge.tsv", ["onset"])


@given(
    rows=st.lists(
        st.tuples(st.floats(-1e6, 1e6), st.text("abé Z/", min_size=1).map(lambda s: f"x{s}y")),
        min_size=1,
    ),
    delimiter=st.sampled_from("\t;,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_any_dialect_gives_back_what_was_written(tmp_path_factory, rows, delimiter, encoding, end):
    point = "," if delimiter == ";" else "."
    lines = [
        f"onset{delimiter}name",
        *(f"{n!r}{delimiter}{s}".replace(".", point) for n, s in rows),
    ]
    file = write(tmp_path_factory.getbasetemp() / "any.tsv", end.join(lines).encode(encoding))
    table = read_table(file, ["onset"])
    assert list(zip(table.numbers("onset"), table.text("name"), strict=True)) == rows


@given(content=st.binary() | st.text('onset\t;, "\n1.e').map(lambda text: f"onset{text}".encode()))
def test_arbitrary_bytes_give_numbers_or_a_message(tmp_path_factory, content):
    try:
        table = read_table(write(tmp_path_factory.getbasetemp() / "bytes.tsv", content), ["onset"])
        assert not any(map(math.isinf, table.numbers("onset")))
    except InputError as error:
        assert error.file.endswith("bytes.tsv")


def test_names_cannot_become_formulas_and_read_back_unchanged(tmp_path):
    write_columns(tmp_path / "t.tsv", {"subject": ["=1+1", "01"], "@x": [-1.5, math.nan]})
    assert (tmp_path / "t.tsv").read_text() == "subject\t'@x\n'=1+1\t-1.5\n01\tn/a\n"
    frame = read_frame(tmp_path / "t.tsv")
    assert (frame["subject"].tolist(), frame["@x"][0]) == (["=1+1", "01"], -1.5)


def test_a_failed_write_leaves_no_file(tmp_path):
    with pytest.raises(OSError), finished(tmp_path / "result.tsv") as path:
        path.write_text("half")
        raise OSError(28, "No space left on device")
    assert not list(tmp_path.iterdir())
