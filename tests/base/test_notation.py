import pytest

import spckit as spc


def chart(**options):
    return spc.Study.from_parameters(data="rings.csv", **{"method": "xbar", **options}).chart()


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        *(
            (text, [73.95, 74.05])
            for text in ("73.95 to 74.05", "73.95-74.05", "73.95 – 74.05", "73,95 to 74,05", "73.95, 74.05")
        ),
        ("74 ± 0.05", [73.95, 74.05]),
        ("74+/-0.05", [73.95, 74.05]),
        ("-5 to -1e-3", [-5, -0.001]),
        ("-5,-1", [-5, -1]),
        ("1..5", [1, 5]),
        ("at most 5", [None, 5]),
        (">= 3", [3, None]),
        ("LSL to upper limit", ["LSL", "upper limit"]),
        ("least time to fill, most", ["least time to fill", "most"]),
    ],
)
def test_a_specification_in_words(text, ends):
    assert chart(spec=text).spec == ends


@pytest.mark.parametrize("text", ["74.05 to 73.95", "74", "74 to", "1,200 to 1,300", "74 ± 0"])
def test_what_is_no_specification_is_refused(text):
    with pytest.raises(spc.DataError, match="spec must be"):
        chart(spec=text)


def test_shares_as_percentages():
    assert [chart(alpha=text).alpha for text in ("1%", "0.27 %", "0,27%")] == [0.01, 0.0027, 0.0027]
    assert chart(method="pca", alpha="t2=1%,spe=2%").alpha == {"t2": 0.01, "spe": 0.02}
    for options in ({"alpha": "150%"}, {"alpha": "-1%"}, {"sigma": "1%"}):
        with pytest.raises(spc.DataError, match="must"):
            chart(**options)
