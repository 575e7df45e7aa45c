import asyncio
import inspect
import socket
import time


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


async def eventually(check, seconds=30):
    """The first true result of `check`, which may be async."""
    deadline = time.monotonic() + seconds
    while True:
        result = check()
        if result := await result if inspect.isawaitable(result) else result:
            return result
        assert time.monotonic() < deadline, f"not true within {seconds} s: {inspect.getsource(check).strip()}"
        await asyncio.sleep(0.05)
