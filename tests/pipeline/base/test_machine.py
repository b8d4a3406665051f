import pytest

from cutstream.pipeline.base import machine


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/", {"memory.max": "300000000\n"}),
        ("0::/pods/one", {"pods/memory.max": "300000000", "pods/one/memory.max": "max"}),
        ("5:cpu:/\n4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": "300000000"}),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, groups, limits):
    for name, text in {"groups": groups, **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_MOUNT", tmp_path)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path / "groups")
    assert machine.usable_memory() == 300_000_000
