"""The entry point. It imports the device only when asked, so that `ems --help` stays fast."""

from ems_core import hookimpl


@hookimpl
def ems_devices() -> list[type]:
    from ems_example_room.room import Room

    return [Room]
