from tests.contract.fuzz import fuzz


def test_a_short_run_of_the_fuzzer_reaches_the_rules_and_finds_nothing():
    statuses, failures = fuzz(300, seed=0)
    assert failures == {}
    assert statuses["accepted"] and statuses["rejected"] and statuses["invalid"]
