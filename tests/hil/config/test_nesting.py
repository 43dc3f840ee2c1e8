"""Files that would cost the parser all the memory or time that there is."""

import pytest

from hil.config.syntax import parse
from hil.errors import InputError

LONG = 40_000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a." * LONG + "a = 1", "nested more than 8 deep"),
        ("version = 1\n[" + "'a' . " * LONG + "a]", "line 2"),
        ("[[" + '"a".' * LONG + "a]]", "nested more than 8 deep"),
        ("x = {" + "1." * LONG + "a = 1}", "nested more than 8 deep"),
        ("x = " + "[\n" * 400 + "]" * 400, "line 9"),
        ("x = " + "{a = " * LONG, "nested more than 8 deep"),
        ("".join(f"k{n}.a.a.a.a=1\n" for n in range(LONG)), "tables and numbers"),
        ('x = "' + '\\"' * 5 * LONG, "line 1"),
        ('x = """' + '\\"""' * 5 * LONG, "line 1"),
    ],
    ids=range(9),
)
def test_it_is_refused_in_a_few_words(tmp_path, text, words):
    (path := tmp_path / "deep.toml").write_text(text)
    with pytest.raises(InputError, match=r"deep\.toml") as caught:
        parse(path)
    assert words in str(caught.value) and len(str(caught.value)) < 400


def test_dots_and_brackets_in_text_and_lists_are_no_nesting(tmp_path):
    text = "a." * 20 + "[" * 20
    (path := tmp_path / "a.toml").write_text(f'x = "{text}" # {text}\ny = {[[0.5]] * 20}')
    assert parse(path) == {"x": text, "y": [[0.5]] * 20}
