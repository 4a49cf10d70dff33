import struct

import pytest

import spckit as spc


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def word(text):
    return ints(0x40009, len(text)) + text.encode()


def pairs(items):
    return b"".join(ints(0x402, 1) + word(name) + item for name, item in items.items()) + ints(254)


def vector(kind, size, body, attributes):
    flags = kind | 0x200 * bool(attributes) | 0x100 * ("class" in attributes)
    return ints(flags, size) + body + (pairs(attributes) if attributes else b"")


def numbers(*values, **attributes):
    return vector(14, len(values), struct.pack(f">{len(values)}d", *values), attributes)


def texts(*values):
    return vector(16, len(values), b"".join(map(word, values)), {})


def r_list(*unnamed, attributes=(), **named):
    parts = [*unnamed, *named.values()]
    return vector(
        19, len(parts), b"".join(parts), ({"names": texts(*named)} if named else {}) | dict(attributes)
    )


def frame(**columns):
    two_rows = vector(13, 2, ints(-(2**31), -2), {})
    return r_list(attributes={"class": texts("data.frame"), "row.names": two_rows}, **columns)


@pytest.fixture
def read(tmp_path):
    """Writes objects in R's serialisation format 2, as save() does, and reads them."""

    def read(sheet=None, **objects):
        (tmp_path / "a.rda").write_bytes(b"RDX2\nX\n" + ints(2, 0x40200, 0x20300) + pairs(objects))
        return spc.read_table(tmp_path / "a.rda", sheet=sheet).to_dict("list")

    return read


FIRST, SECOND = frame(x=numbers(1.5, 2.5)), frame(x=numbers(3.5, 4.5))


def test_the_one_table_is_found_at_any_depth(read):
    assert read(plant=r_list(about=r_list(site=texts("A")), line=r_list(r_list(FIRST)))) == {"x": [1.5, 2.5]}


def test_a_table_beside_lists_is_the_default(read):
    assert read(fit=r_list(call=r_list(texts("a")), model=SECOND), data=FIRST) == {"x": [1.5, 2.5]}


def test_tables_within_lists_are_chosen_by_dotted_name(read):
    plant = r_list(a=r_list(data=FIRST, site=texts("A")), b=r_list(data=SECOND, site=texts("B")))
    with pytest.raises(spc.DataError, match=r"plant\.a\.data and plant\.b\.data"):
        read(plant=plant)
    assert read("plant.b.data", plant=plant) == {"x": [3.5, 4.5]}


def test_a_list_of_like_frames_is_one_long_table(read):
    assert read(runs=r_list(a=FIRST, b=SECOND)) == {"batch": list("aabb"), "x": [1.5, 2.5, 3.5, 4.5]}
    assert read(runs=r_list(FIRST, SECOND))["batch"] == [1, 1, 2, 2]
    assert read("runs.2", runs=r_list(FIRST, SECOND)) == {"x": [3.5, 4.5]}


def test_a_list_of_vectors_gives_columns(read):
    assert read(data=r_list(x=numbers(1.5, 2), y=texts("a", "b"))) == {"x": [1.5, 2], "y": ["a", "b"]}


def test_columns_that_are_tables_or_lists(read):
    matrix = numbers(1, 2, 3, 4, dim=vector(13, 2, ints(2, 2), {}))
    nested = frame(
        inner=frame(a=numbers(5, 6), b=numbers(7, 8)),
        matrix=matrix,
        single=r_list(numbers(0.5), numbers(1.5)),
        deep=r_list(FIRST, r_list(numbers(1, 2, 3))),
    )
    with pytest.warns(UserWarning, match="lists were left out: deep"):
        assert read(data=nested) == {
            **{"inner.a": [5, 6], "inner.b": [7, 8], "matrix.c0": [1, 2], "matrix.c1": [3, 4]},
            "single": [0.5, 1.5],
        }


def test_lists_without_a_table_are_refused(read):
    with pytest.raises(spc.DataError, match="no data frame or matrix"):
        read(settings=r_list(a=r_list(b=numbers(1)), c=r_list()))
