import fuzzing


def test_no_parser_crashes_on_mutated_input():
    assert not list(fuzzing.crashes(seed=0, tries=25))
