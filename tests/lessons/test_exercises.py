import dataclasses
import re

import numpy as np
import pandas as pd
import pytest

import spckit as spc
from spckit.course import editions
from spckit.course.workbook import Workbook, lesson_module, lesson_names

LESSONS = editions.lessons()


def wrong_answers(exercise, right):
    """Answers near the right one that must not pass."""
    if exercise.choices:
        return [choice for choice in exercise.choices if not exercise.matches(choice, right)]
    if isinstance(right, set):
        return [{*right, "another"}, *([set(list(right)[1:])] if right else [])]
    if isinstance(right, bool | np.bool_):
        return [not right]
    if isinstance(right, str | pd.Timestamp):
        return [f"{right}?"]
    values = np.asarray(right)
    return [
        values + 1 if values.dtype.kind in "iu" else values + 0.15 * np.abs(values).max() + 1e-9,
        [values, values],
    ]


def once(answer):
    """Many answers fit a chart, and each check asks for them again. The checks' data get their own turn."""
    known = {}

    def remembered(data):
        if id(data) not in known:
            known[id(data)] = answer(data)
        return known[id(data)]

    return remembered


def worked_out_once(exercise):
    mistakes = {advice: once(mistake) for advice, mistake in exercise.mistakes.items()}
    return dataclasses.replace(exercise, answer=once(exercise.answer), mistakes=mistakes)


@pytest.mark.parametrize("name", ["A Student", "Πατησίων 2"])
@pytest.mark.parametrize("lesson", lesson_names())
def test_each_check_passes_the_right_answer_and_rejects_wrong_ones(lesson, name, monkeypatch):
    module = lesson_module(lesson)
    exercises = [worked_out_once(exercise) for exercise in module.EXERCISES]
    monkeypatch.setattr(module, "EXERCISES", exercises)
    work = Workbook(lesson, name=name)
    assert len(exercises) >= 4 and any(exercise.mistakes for exercise in exercises)
    for number, exercise in enumerate(exercises, start=1):
        right = exercise.answer(work.data)
        assert work.check(number, right).right and len(exercise.hints) >= 2
        for wrong in [*wrong_answers(exercise, right), "no idea", ..., None, object()]:
            assert not work.check(number, wrong).right
        for advice, mistake in exercise.mistakes.items():
            wrong = mistake(work.data)
            others = [right, *(other(work.data) for key, other in exercise.mistakes.items() if key != advice)]
            # On some students' data a mistake happens to give the right answer, or that of another mistake.
            assert advice in work.check(number, wrong).text or any(exercise.matches(wrong, o) for o in others)


@pytest.mark.parametrize("source", LESSONS, ids=lambda file: file.stem)
def test_each_lesson_asks_all_its_exercises_and_hides_their_solutions(source):
    student, solved = (editions.edition(source, solutions=choice).decode() for choice in (False, True))
    [lesson] = re.findall(r'Workbook\(\\"([\w-]+)', student)
    numbers = [str(n + 1) for n in range(len(lesson_module(lesson).EXERCISES))]
    assert re.findall(r"work\.check\((\d+), answer\)", student) == numbers
    assert student.count("answer = ...") == len(numbers) and "answer = ..." not in solved
    assert not re.search("(begin|end) solution", student + solved)


def test_the_name_seeds_the_data_whatever_its_case():
    first, same, other = (
        Workbook("control-charts", name=name).data for name in ("Ada L", " ada  l", "Ada M")
    )
    assert first.reference.equals(same.reference) and not first.reference.equals(other.reference)


def test_hints_grow_and_a_changed_copy_of_the_data_does_not_fool_the_check():
    work = spc.course.Workbook("control-charts", name="x")
    assert [work.check(4, 99).text.split(":")[0][-11:] for _ in range(4)] == [
        f"Hint {n} of 3" for n in (1, 2, 3, 3)
    ]
    work.data.reference["weight"] = 1.0
    assert not work.check(1, 1.0).right and "Not answered" in work.check(1, ...).text
    assert "one number" in work.check(1, [1, 2]).text and "'fault', 'chance'" in work.check(5, "luck").text


def test_an_exercise_of_ones_own_counts_in_the_progress():
    work = Workbook("control-charts", name="<b>")
    number = work.add(spc.course.Exercise(lambda data: data.reference["weight"].max()))
    assert not work.check(1, 0).right and work.check(number, work.data.reference["weight"].max()).right
    assert f"1 of {number} right" in repr(work) and "1 ✗" in repr(work)
    assert "&lt;b&gt;" in work._repr_mimebundle_()["text/html"]


@pytest.mark.parametrize("name", editions.sources())
def test_students_read_no_assertions(name):
    for choice in (False, True):
        assert not re.search(
            r"\bassert\b", editions.edition(editions.sources()[name], solutions=choice).decode()
        )


def test_the_question_on_a_dirty_phase_one_as_released_still_earns_its_mark():
    work = Workbook("dirty-phase-one", name="A Student")
    default, unscreened, told = (
        len(
            spc.ShewhartChart(alpha=0.01, remove_outliers=option)
            .fit(work.data.past)
            .monitor(work.data.new)
            .alarms
        )
        for option in (None, False, True)
    )
    assert work.check(4, [default, unscreened]).right and not work.check(4, [default, told]).right
