import asyncio

import pytest
from pydantic import ValidationError

from ems_core import Connection, InputError, Sample, Secret
from tests.support.ports import eventually


@pytest.mark.parametrize(
    ("given", "value"),
    [("0", 0.0), (" 136.5 ", 136.5), ("unavailable", None), ("", None), (None, None), ("inf", None), (True, "on")],
)
def test_zero_is_a_value_and_missing_is_missing(given, value):
    assert Sample.parse(given, 1.0).value == value


class Flaky(Connection):
    def __init__(self):
        super().__init__()
        self.drop = asyncio.Event()

    async def perform(self, action):
        raise NotImplementedError

    async def _session(self):
        self._update("a", Sample(0.0))
        self._set_connected(True)
        await self.drop.wait()
        self.drop.clear()
        raise RuntimeError("token hunter2")


async def test_a_connection_comes_back_and_is_missing_while_down(caplog):
    heard = []
    async with Flaky() as link:
        link.listen(lambda _: 1 / 0)
        link.listen(lambda address: heard.append((address, link.reading("a").value, link.problem)))
        assert await link.wait_connected(5)
        link.drop.set()
        await eventually(lambda: len(heard) == 5)
    assert [value for address, value, _ in heard if address is None] == [0.0, None, 0.0, None]
    assert heard[2][2] == "failed with RuntimeError"
    assert "hunter2" not in caplog.text


def test_a_secret_comes_from_a_variable_or_a_file(tmp_path, monkeypatch):
    monkeypatch.setenv("A_TOKEN", "hunter2")
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfhunter2\r\n")
    for secret in (Secret(env="A_TOKEN"), Secret(file=tmp_path / "token")):
        assert secret.reveal() == "hunter2"
        assert "hunter2" not in repr(secret)
    for absent in (Secret(env="NO_SUCH_TOKEN"), Secret(file=tmp_path / "absent")):
        with pytest.raises(InputError, match=r"NO_SUCH_TOKEN|absent"):
            absent.reveal()


@pytest.mark.parametrize("given", ["hunter2", {"env": "ey.hunter2.x"}, {"value": "hunter2"}])
def test_a_secret_written_in_place_is_refused_without_being_repeated(given):
    with pytest.raises(ValidationError) as caught:
        Secret.model_validate(given)
    assert "hunter2" not in str(caught.value)
