import pytest

import volkit as vk
from volkit.course.answers import answer_key


@pytest.fixture
def verdict(capsys):
    def run(exercise, answer):
        vk.course.check(exercise, answer)
        return capsys.readouterr().out.removeprefix(f"Exercise {exercise}: ").strip()

    return run


@pytest.mark.parametrize("exercise", answer_key())
def test_each_entry_tells_right_from_wrong(verdict, exercise):
    entry = answer_key()[exercise]
    assert verdict(exercise, entry["answer"] + 0.9 * entry["within"]) == "correct."
    assert verdict(exercise, entry["answer"] + 1.1 * entry["within"]).startswith("not yet.")
    for wrong in entry.get("wrong", ()):
        assert verdict(exercise, wrong["answer"]) == f"not yet. {wrong['hint']}"


def test_slips_of_sign_and_units_get_a_hint(verdict):
    right = answer_key()["1.1"]["answer"]
    assert "sign" in verdict("1.1", -right)
    assert "percent or decimal" in verdict("1.1", right / 100)


@pytest.mark.parametrize("blank", [..., None])
def test_no_answer_is_no_error(verdict, blank):
    assert verdict("1.1", blank) == "not answered yet."


@pytest.mark.parametrize(
    ("exercise", "answer", "message"),
    [(1.1, 0, "in quotes"), ("99.1", 0, "no exercise"), ("1.1", "0.5", "must be a finite number")],
)
def test_bad_input(exercise, answer, message):
    with pytest.raises(ValueError, match=message):
        vk.course.check(exercise, answer)
