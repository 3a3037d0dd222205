import json

import pytest

from heatnet_ca import InputError, Network, load
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.network import limits
from tests.support.village import village

TEXT = json.dumps(village(), ensure_ascii=False, indent=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "net.json").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load(tmp_path / "net.json").to_dict() == village()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"[]", "fields of a network in braces"),
        (b'{"name": "a",\n}', "line 2.*remove the comma"),
        (b'{"steps_h": 1,5}', "decimal point"),
        (b"{'name': 1}", "double quotes"),
        (b'{"name": "a", "name": "b"}', "given twice"),
        (TEXT.encode()[:200], "not valid JSON"),
        (TEXT.replace("works", "котельная").encode("cp1251", "replace"), "unknown text encoding"),
        (TEXT.replace("heatnet/1", "heatnet/2").encode(), "format is 'heatnet/2'"),
        (TEXT.encode().replace(b"village", b"caf\xe9"), "unknown text encoding"),
        (b"PK\x03\x04", "name a workbook .xlsx"),
        (b"[" * 40 + b"]" * 40, "nested deeper"),
        pytest.param(b"[" * 100_000, "nested deeper", id="very-deep"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(tmp_path, data, words):
    (tmp_path / "net.json").write_bytes(data)
    with pytest.raises(InputError, match=f"net.json: .*{words}"):
        load(tmp_path / "net.json")


def test_input_beyond_the_limits_is_refused(tmp_path):
    with (tmp_path / "net.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load(tmp_path / "net.json")
    with pytest.raises(InputError, match="at most 200000 are supported"):
        Network(**village(nodes=[{}] * (limits.MAX_ELEMENTS + 1)))
    with pytest.raises(InputError, match="1 to 200000 steps"):
        Network(**village(steps_h=[1] * (limits.MAX_STEPS + 1)))


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def write_half():
        with write_atomically(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    (path := tmp_path / "net.json").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
