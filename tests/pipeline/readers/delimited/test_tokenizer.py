import random

from tools.tables import random_table, split_by_python, split_by_us


def test_any_table_is_split_as_the_csv_module_splits_it():
    for seed in range(1000):
        table = random_table(random.Random(seed))
        assert split_by_us(*table) == split_by_python(*table), seed
