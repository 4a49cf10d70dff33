"""Reading a lecturer's notebook and class list, and comparing answers. None of it needs a kernel."""

import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_markdown_cell

import spckit as spc
from spckit.course import editions, markers, proof, sheets
from spckit.course.assigned import require_own, student_key
from spckit.course.class_list import read_class_list
from spckit.course.exercise import plain_answer
from spckit.course.paper import read_paper
from tests.course.test_assignment import save

SOLVED = "# begin solution\nanswer = x.mean()\n# end solution"


@pytest.mark.parametrize(
    ("begin", "end"),
    [
        ("# begin solution ", "# end solution\t"),
        ("  # begin solution", "    # end solution"),
        ("#Begin Solution:", "#END SOLUTION."),
        ("### BEGIN SOLUTION", "### END SOLUTION"),
        ("# begin\xa0solution\r", "\u200b# end_solution\r"),
        ("# --- start of the solution ---", "# solution ends here"),
        ("# begin soluton", "# endsolution"),
        ("# begin solution (part a)", "# end solution (part a)"),
    ],
)
def test_no_spelling_of_the_markers_hands_out_a_solution(begin, end, tmp_path):
    file = save(tmp_path / "a.ipynb", [f"# Find the solution\n{begin}\nanswer = x.mean()\n{end}\nprint(1)"])
    shown = "".join(sheet.handed_out for sheet in sheets.make_sheets(read_paper(file), [], [[1.0]]))
    for copy in (shown, editions.edition(file, solutions=False).decode()):
        assert "mean" not in copy and "Find the solution" in copy and "print(1)" in copy


def test_words_that_only_resemble_a_marker_stay_as_they_are():
    text = "## Step 2: solution\n# second solution\n# end dilution\nWrite after `### BEGIN`, or `# begin solution`."
    assert markers.split(text, "It") == [markers.Part("open", text, text)]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("# begin solution\nanswer = 1", "no '# end solution' after"),
        ("answer = 1\n# end solution", "no '# begin solution' before"),
        (f"# begin secret\n{SOLVED}\n# end secret", "no '# end secret' before"),
        ("answer = 1  # begin solution", "a line of its own"),
        ("# soln\nanswer = x.std()\n# done", "has no markers"),
        (new_markdown_cell("<!-- begin solution -->\nBecause.\n<!-- end solution -->"), "Tag it 'written'"),
        (f"# points: 3 for the centre line\n{SOLVED}", "'# points: 3'"),
        (f"# points: -1\n{SOLVED}", "'# points: 3'"),
        (f"# tolerance: 2\n{SOLVED}", "'# tolerance: 2%'"),
        (f"# points: 1\n# points: 2\n{SOLVED}", "twice"),
    ],
)
def test_a_cell_that_is_in_doubt_is_refused_by_its_number(cell, message, tmp_path):
    with pytest.raises(spc.DataError, match=f"Cell 2 of a.ipynb .*{message}"):
        read_paper(save(tmp_path / "a.ipynb", [SOLVED, cell]))


@pytest.mark.parametrize(
    ("cell", "points", "tolerance"),
    [
        (f"#Points = 2.5 \n# Tolerance: 2 %\n{SOLVED}", 2.5, 0.02),
        (f"# points: 3  # tolerance: 1e-2\n{SOLVED}", 3, 0.01),
        (f"# points: those above 3\n# points above 3\n{SOLVED}", 1, 0.005),
        ("# begin solution\n# points: 5 readings\nanswer = x.mean()  # points: 5\n# end solution", 5, 0.005),
        ("# begin solution\n# points: 5 readings\nanswer = x.mean()\n# end solution", 1, 0.005),
    ],
)
def test_settings_are_read_and_leave_the_code_whole(cell, points, tolerance, tmp_path):
    [item] = read_paper(save(tmp_path / "a.ipynb", [cell]))
    names = {"x": np.array([1, 3])}
    exec(sheets.code_of(item, iter(())), names)
    assert (item.points, item.tolerance, names["answer"]) == (points, tolerance, 2)


def test_a_solution_may_share_its_working_with_an_example_but_not_its_result(tmp_path):
    solution = "# begin solution\nchart = fit(x)\nanswer = chart.centre\n# end solution"
    paper = read_paper(save(tmp_path / "a.ipynb", ["chart = fit(x)", solution]))
    proof.prove_nothing_leaks(paper, sheets.make_sheets(paper, [], [[1.0]]))
    hint = new_markdown_cell("```\nanswer = chart.centre\n```")
    paper = read_paper(save(tmp_path / "a.ipynb", [hint, solution]))
    with pytest.raises(spc.DataError, match=r"Cell 1 of a.ipynb shows students 'answer = chart.centre'"):
        proof.prove_nothing_leaks(paper, sheets.make_sheets(paper, [], [[1.0]]))


@pytest.mark.filterwarnings("error")  # nbgrader gives no marks to a test that warns
@pytest.mark.parametrize(
    ("model", "right", "wrong"),
    [
        (np.array([]), set(), [0]),
        (np.flatnonzero([0]), [], ""),
        (pd.Index([], dtype=object), (), ["a"]),
        (np.inf, float("inf"), 1e300),
        (-np.inf, "-inf", np.inf),
        ([np.inf, 2.0, np.nan], [np.inf, 2.001, np.nan], [np.inf, 9, np.nan]),
        (["flow", "heat"], {"Heat", "flow"}, ["flow"]),
        (("high", 1 / 3), ["High", 0.3333], ["low", 0.3333]),
        ({"lcl": 1 / 3}, pd.Series({"LCL": 0.3333}), {"ucl": 0.3333}),
        ([[1, 2], [3]], [(1, 2), (3,)], [[1, 2], [4]]),
        (pd.DataFrame({"a": [1.0, 2.0]}), [1, 2], ["a"]),
        (pd.to_datetime(["2024-01-02"]), "2024-01-02", "2024-01-03"),
    ],
)
def test_each_kind_of_model_answer_passes_in_a_workbook_and_in_a_hidden_test(model, right, wrong):
    exercise = spc.course.Exercise(lambda _: model)
    assert [exercise.judge(given, None)[0] for given in (model, right, wrong)] == [True, True, False]
    hidden = eval(sheets.as_literal(plain_answer(model)), {"__builtins__": {}})
    assert [exercise.matches(given, hidden) for given in (model, right, wrong, None)] == [
        True,
        True,
        False,
        False,
    ]


def test_a_classmates_digits_fail_within_the_tolerance_but_ones_own_rounding_passes():
    answers = {student_key("ada"): 50.04321, student_key("bob"): 50.12345678, student_key("cy"): 50.0}
    for honest in (50.04321, 50.04, 50, 50.1):
        require_own(honest, answers, 0.005, "ada")
    with pytest.raises(AssertionError, match="a classmate's data"):
        require_own(50.12346, answers, 0.005, "ada")


@pytest.mark.parametrize(
    ("student", "message"), [("bob", "'bob' handed it in"), ("eve", "not on the class list")]
)
def test_a_copy_of_a_whole_notebook_fails_even_where_the_answers_agree(
    student, message, monkeypatch, tmp_path
):
    (tmp_path / student / "quiz").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / student / "quiz")
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(AssertionError, match=message):
        require_own("chance", {student_key("ada"): "chance", student_key("bob"): "chance"}, 0.005, "ada")


@pytest.mark.parametrize(
    "text", ["007\r\n\r\n ada \r\n", "\ufeffID\n007\nada", 'Name;Student ID\n"Bond; J";007\nByron;ada\n;\n']
)
def test_a_class_list_keeps_its_ids_as_written(text, tmp_path):
    (tmp_path / "class.csv").write_bytes(text.encode())
    assert read_class_list(tmp_path / "class.csv") == ["007", "ada"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"id\n", "no students"),
        (b"ada\nAda", "more than once"),
        (b"Byron,ada", "none is named id"),
        (b"name,id\nByron,", "'Byron' has no id"),
        (b"a/b", "no slash"),
        (b"PK\x03\x04\xff", "not text"),
    ],
)
def test_a_class_list_that_is_in_doubt_is_refused(content, message, tmp_path):
    (tmp_path / "class.csv").write_bytes(content)
    with pytest.raises(spc.DataError, match=message):
        read_class_list(tmp_path / "class.csv")
