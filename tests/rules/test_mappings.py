import pytest

from failfee.domain.errors import InputRefused
from failfee.domain.settings import SavedMapping
from failfee.rules.mappings import load_mappings, save_mapping


def test_any_header_is_read_back_as_it_was_saved(tmp_path):
    odd = 'Frais "dus"\\\n]\x7f\x01 é😀'
    mapping = SavedMapping((odd, "Memo", ""), {"Fail Fee": odd}, ("Memo",))
    save_mapping(tmp_path / "mappings.toml", mapping)
    assert load_mappings(tmp_path / "mappings.toml") == (mapping,)


def test_a_mapping_replaces_only_that_of_the_same_headers(tmp_path):
    path, other = tmp_path / "mappings.toml", SavedMapping(("c",), {"fee": "c"})
    for mapping in (SavedMapping(("a", "b"), {"fee": "a"}), other, SavedMapping(("a", "b"), {"fee": "b"})):
        save_mapping(path, mapping)
    assert [each.columns["fee"] for each in load_mappings(path)] == ["c", "b"]
    save_mapping(path, SavedMapping(("a", "b")))
    assert load_mappings(path) == (other,)


def test_a_damaged_file_is_refused_and_not_written_over(tmp_path):
    path = tmp_path / "mappings.toml"
    path.write_text('[[mapping]]\nheaders = "a"\n')
    with pytest.raises(InputRefused, match="write a list of headers"):
        save_mapping(path, SavedMapping(("a",), {"fee": "a"}))
    assert path.read_text() == '[[mapping]]\nheaders = "a"\n'
