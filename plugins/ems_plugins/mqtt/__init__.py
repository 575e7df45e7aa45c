"""An MQTT broker as a link to equipment. Needs the extra `mqtt`."""

from typing import TYPE_CHECKING

from ems_core import hookimpl

if TYPE_CHECKING:
    from ems_core import Link


@hookimpl
def ems_links() -> "list[type[Link]]":
    from ems_plugins.mqtt.link import MqttLink

    return [MqttLink]
