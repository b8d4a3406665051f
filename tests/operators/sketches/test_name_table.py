import numpy as np
import pytest

from cutstream.operators.sketches.name_table import NameTable
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import vertex_keys


def table_of(*batches):
    table = NameTable()
    for names in batches:
        table.add(*vertex_keys(Text.of(names)))
    return table


def test_each_name_is_kept_once_and_numbers_take_no_text():
    many = [f"record {i}" for i in range(3000)]
    table = table_of(["7", "12"], ["Zoë", "7.0", "007", "Zoë"], many[:2000])
    table.read()
    table.merge(table_of(many[1000:], ["12", "0"]))
    names = NameTable.restored(table.dump()).read()
    assert sorted(names.text().to_list()) == sorted(["0", "7", "12", "007", "Zoë", *many])
    assert np.array_equal(vertex_keys(names.text())[0], names.keys)
    assert table.size == sum(array.nbytes for array in table.dump().values())


@pytest.mark.parametrize("part", ["name_keys", "name_lengths", "name_data"])
@pytest.mark.parametrize("damage", [lambda array: array[1:], lambda array: array[::-1][: min(len(array), 3)]])
def test_damage_is_refused(part, damage):
    arrays = table_of(["1", "ann", "bo"]).dump()
    with pytest.raises(ValueError, match="its names"):
        NameTable.restored(arrays | {part: damage(arrays[part])})
