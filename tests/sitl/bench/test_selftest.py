from ftc.settings import Settings
from sitl.bench import selftest, tables


def test_a_row_is_scored_and_tabled():
    outcome = selftest.measure("on deck", 1, Settings())
    wrong = outcome._replace(right=False, blamed=True, seconds=9.0)
    figures = selftest.summarise([outcome, wrong], [1, 2])
    assert (figures["right"], figures["blamed"], figures["failed_seeds"]) == (1, 1, [2])
    assert "2.9 (9.0)" in tables.selftest({"on deck": figures})
