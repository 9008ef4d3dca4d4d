import bz2
import gzip
import io
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy.io import Series, _streams

DELAYS = [1.25, 1234.5, -3.0]


def series(content, column=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return Series(io.BytesIO(data), column, **options)


def values(*arguments, **options):
    return series(*arguments, **options).read()[0].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "t,delay\n0,1.25\n1,1234.5\n2,-3",
        "t\tDELAY \t\n0\t1.25\t\n1\t1234.5\t\n2\t-3\t\n",
        "t;Delay (ms)\n0,5;1,25\n1;1.234,5\n2;\u22123\n;\n",
        "host;delay\nx, y;1,25\nz;1\u00a0234,5\nz;-3\n",
        "sep=;\nt;delay\n0;1,25\n1;1234,5\n2;-3\n",
        '"t","delay"\n"0","1,25"\n"1","1234,5"\n"2","-3"\n',
        'host,delay\n"a\nb",1.25\n"5"" disk","1,234.5"\nnode #1,-3\n',
        'host,delay\n5" disk,1.25\nb,1234.5\nc,-3\n',
        "Run 7 of 9\nRate,100\n\nt,delay\ns,ms\n0,1.25\n\n  \n1,1234.5\n#1,9\n2,-3 # late\n",
        "node,delay\nnode 12345,1.25\nnode 23456,1234.5\nnode 34567,-3\n",
        "# made by ns-3\n# t delay\n0   1.25\n 1\t1234.5\n2 -3 \n",
        "Time (s)  Delay (ms)\n0,5 1,25\n1 1234,5\n2 -3\n",
        "t|delay\n0|1.25\n1|1234.5\n2|-3\n",
        "Results\ndelay\n1,25\n1234,5\n-3,0\n",
        "```\ndelay\n+1.25e0\n１２３４.５\n-3\n```\n\x1a",
    ],
)
def test_tables_as_people_save_them(text):
    assert values(text, "delay") == DELAYS


@pytest.mark.parametrize(
    "text",
    [
        "1.25\n1234.5\n-3\n",
        "1,25\n1234,5\n-3\n",
        "Ping on 3 May\n\n1.25\n1234.5\n-3\n",
        "2024-01-01 10:00:00,1.25\n2024-01-01 10:00:01,1234.5\n2024-01-01 10:00:02,-3\n",
        "01.02.2024;1,25\n02.02.2024;1234,5\n03.02.2024;-3\n",
        "/NodeList/0/Rx 1.25\n/NodeList/0/Rx 1234.5\n/NodeList/1/Rx -3\n",
    ],
)
def test_the_only_numbers_need_no_name(text):
    assert values(text) == DELAYS


def test_a_whole_number_beyond_64_bits():
    assert values("1\n100000000000000000000\n") == [1, 1e20]


def test_pandas_header_without_names():
    assert values(",0\n0,1.25\n1,1234.5\n2,-3\n", 2) == DELAYS


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed(pack):
    data = pack("größe\r1.25\r1234.5\r-3\r".encode("utf-16"))
    assert values(data, "GRÖSSE") == DELAYS
    with pytest.raises(ValueError, match="packed data is damaged"):
        values(data[:-9])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_spoilt_byte_in_packed_data_is_named(pack):
    data = bytearray(pack(b"1.5\n2.5\n" * 1000))
    data[30] ^= 255
    with pytest.raises(ValueError, match="packed data is damaged"):
        values(bytes(data))


@pytest.mark.parametrize("block", [50, 10**5])
def test_values_in_different_units_are_not_pooled(monkeypatch, block):
    monkeypatch.setattr(_streams, "BLOCK", block)
    text = "980 us\n" * 400
    assert values(text) == [980] * 400
    assert values(text + "7 µs\n")[-1] == 7
    with pytest.raises(ValueError, match="line 401: the unit changes from 'us' to 'ms'"):
        values(text + "1.2 ms\n", skip_invalid=True)
    assert values("1 s\n2 r\n3 d\n4 ms\n") == [1, 2, 3, 4]  # labels, not units


def test_names_in_a_code_page():
    data = "n,время\n1,5\n".encode("cp1251")
    assert values(data, 2) == values(data, "Время", encoding="cp1251") == [5]
    with pytest.raises(ValueError, match="--encoding"):
        values(data, "время")


def test_ns3_times_weight_the_values():
    levels, weights = series("+0ns 2\n+1.5e+09ns 3\n+2s 1\n", time=1).read()
    assert (levels.tolist(), weights.tolist()) == ([2, 3], [1.5, 0.5])


def test_everything_left_out_is_counted():
    text = "Title\nt,x\n0,1\n1,\n\n# note\n2,NaN\n3,lost\n4\n5,2\n"
    found = series(text, "x", skip_invalid=True)
    assert found.read()[0].tolist() == [1, 2]
    assert found.skipped == {
        "leading_lines": 1,
        "empty_lines": 1,
        "comment_lines": 1,
        "empty_cells": 1,
        "invalid_values": 3,
    }
    assert "Skipped 1 empty cell (first: line 4)." in found.notes


@pytest.mark.parametrize(
    "text, options, expected",
    [
        ("1,5\n2,25\n", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"column": 2}, [5, 25]),
        ("1,5\n2,25\n", {"column": 1, "separator": ","}, [1, 2]),
        ("1,500\n250\n", {"decimal": "."}, [1500, 250]),
        ("1,500\n2,250\n", {"decimal": ".", "separator": "space"}, [1500, 2250]),
        ("a;b\n1;1,500\n2;250\n", {"column": "b"}, [1.5, 250]),
        ("a\tb\n0,5\t1,500\n2\t250\n", {"column": "b"}, [1.5, 250]),
        ("<1,>1\n0,7\n1,8\n", {"column": ">1"}, [7, 8]),
        ("t,1\n0,7\n1,8\n", {"column": 2, "skip_lines": 1}, [7, 8]),
    ],
)
def test_options_settle_doubts(text, options, expected):
    assert values(text, **options) == expected


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("", {}, "the file is empty"),
        ("a,b\n", {}, "found no numbers"),
        ("1,5\n2,25\n", {}, "one number or two columns"),
        ("Run\n1,327\n2,321\n", {}, "one number or two columns"),
        ("1,500\n250\n", {}, "decimals or thousands"),
        ("a;b\n1;1,5\n2;1.234\n", {"column": "b"}, "line 3: '1.234' does not fit the decimal mark"),
        ("a;b\n1;1.234\n2,5;987\n", {"column": "b"}, "line 2: '1.234' does not fit"),
        ("a,b\n1,2\n", {}, "pick one with --column: 1 'a', 2 'b'"),
        ("a,b\n1,2\n", {"column": "c"}, "no column 'c'; the columns are 1 'a', 2 'b'"),
        ("ab,aB\n1,2\n", {"column": "AB"}, "fits the columns"),
        ("t,1\n0,7\n1,8\n", {"column": 2}, "may be a header or a row of data"),
        ("a,b\n1,2\n2,3,5\n3,4\n", {"column": "b"}, "line 3: '2,3,5' has 3 cells, not 2"),
        ("a b\n1 2\n2 3\n3", {"column": "a"}, "line 4: '3' has 1 cell, not 2"),
        ("1\n2 3\n4\n", {}, "line 2: '2 3' has 2 cells"),
        ("<0.1\n1\n2\n", {}, "line 1: '<0.1' may be a header or a row of data"),
        ("a,>= 9\nb,1\nc,2\n", {}, "line 1: 'a,>= 9' may be a header or a row of data"),
        ("x\n<0.1\n1\n2\n", {}, "line 2: '<0.1' is not a number"),
        ("x\n< 0.1\n1\n2\n", {}, "line 2: '< 0.1' has 2 cells"),
        ("host,x\na,<1ms\nb,1\nc,2\n", {}, "line 2: '<1ms' is not a number"),
        ("NaN\n1\n2\n", {}, "line 1: 'NaN' is not a finite number"),
        ("x\nn/a\n1\n2\n", {}, "line 2: 'n/a' is not a number"),
        ("1\n#DIV/0!\n2\n", {}, "line 2: '#DIV/0!' is not a number"),
        ("1\n2\n1e999\n", {}, "line 3: '1e999' is not a finite"),
        ("1\n2\n1_0\n", {}, "line 3"),
        ("1\n2\n10²\n", {}, "line 3"),
        ('a,b\n"x,1\ny,2\n', {}, "line 2: a quotation mark is never closed"),
        ("0 1\n2 1\n1 1\n", {"time": 1}, "line 3: the time falls"),
        ("0 1\n0 2\n", {"time": 1}, "no time passes"),
        ("0 1\n1 2\n", {"time": 1, "column": 1}, "different columns"),
        ("PK\x03\x04", {}, "zip archive"),
        ("\0\0\0\1" * 100, {}, "not a text file"),
        pytest.param("1 " * 10**6, {}, "a line has over", id="long line"),
        pytest.param("1 " * 10**5, {}, "over 10,000 columns", id="wide"),
    ],
)
def test_doubts_and_faults_are_named(text, options, message):
    with pytest.raises(ValueError, match=message):
        values(text, **options)


@pytest.mark.parametrize(
    "late, message",
    [
        ("inf", "line 2001: 'inf'"),
        ("x", "line 2001: 'x'"),
        ("1,5", "line 2001: '1,5' does not fit"),
    ],
)
def test_a_fault_in_a_later_block_has_its_line_number(monkeypatch, late, message):
    monkeypatch.setattr(_streams, "BLOCK", 100)
    with pytest.raises(ValueError, match=message):
        values("0.5\r\n" * 2000 + late)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=40),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", ".")]),
    st.sampled_from(["", "\n", "# remark\n"]),
    st.sampled_from(["a", '"b\nc"']),
    st.integers(16, 300),
)
def test_any_block_size_gives_the_same_bits(numbers, marks, filler, label, block):
    separator, decimal = marks
    label = "a" if separator == " " else label
    rows = [("t", "x", "h")] + [
        (str(i * i), repr(x).replace(".", decimal), label) for i, x in enumerate(numbers)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_streams, "BLOCK", block)
        found = series("".join(separator.join(row) + "\n" + filler for row in rows), "x", time="t")
        levels, weights = found.read()
    assert levels.tolist() == numbers[:-1]
    assert np.array_equal(weights, 2 * np.arange(len(levels)) + 1)
    assert sum(found.skipped.values()) == len(rows) * bool(filler)
