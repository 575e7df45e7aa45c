"""A connection to an MQTT broker."""

import asyncio
import json
import logging
import ssl
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import aiomqtt

from ems_core import Action, Connection, LinkError, Summary
from ems_plugins.mqtt import discovery, payloads
from ems_plugins.mqtt.inbox import Inbox, Received
from ems_plugins.mqtt.link import MqttLink
from ems_plugins.mqtt.requests import Requests

_LOG = logging.getLogger(__name__)
_ANSWER_S = 10.0
_RETAINED_S = 0.2  # MQTT does not say when the last retained message has come


class MqttConnection(Connection):
    def __init__(self, link: MqttLink, password: str | None) -> None:
        super().__init__()
        self._link, self._password = link, password
        self.inbox = Inbox(f"{link.host}:{link.port}", self._watch_anew)
        self._client: aiomqtt.Client | None = None
        self._summary: Summary | None = None
        self._published: dict[str, str] = {}
        self._announced: dict[str, str] = {}
        """The platform of each entity in the discovery message that the broker holds."""
        self._showing = asyncio.Lock()
        self._availability = f"{link.base_topic}/availability"
        self._requests = Requests(link.base_topic, self, self._publish)
        self._mode_topic = f"{link.base_topic}/mode/set"
        self._birth_topic = f"{link.discovery_prefix}/status"
        self._config_topic = f"{link.discovery_prefix}/device/{discovery.slug(link.base_topic)}/config"

    async def perform(self, action: Action) -> Any:
        if not action.service:
            return await self._publish(payloads.topic_of(action.address), payloads.encode(action.address, action.value))
        if action.service != "mqtt.publish":
            raise LinkError(f"{action.service} is an action of Home Assistant. Use a link of type home_assistant.")
        topic, payload = str(action.data.get("topic", action.address)), action.data.get("payload", "")
        text = payload if isinstance(payload, str) else json.dumps(payload)
        return await self._publish(topic, text, retain=bool(action.data.get("retain")))

    async def show(self, summary: Summary) -> None:
        self._summary, self._requests.language = summary, summary.language
        with suppress(LinkError):
            await self._show()

    async def send_alert(self, message: Mapping[str, Any]) -> bool:
        if self._link.discovery:  # not retained, or it would be news again to each new listener
            await self._publish(f"{self._link.base_topic}/alert", json.dumps(dict(message), ensure_ascii=False))
        return self._link.discovery

    async def close(self) -> None:
        shown, self._summary = self._summary, None
        if shown and self._speaks:  # a clean goodbye does not set off the last will
            with suppress(LinkError):
                await self._publish(self._availability, "offline", retain=True)
        await super().close()
        await self._requests.close()

    async def _session(self) -> None:
        link, secure = self._link, self._link.tls or self._link.ca_file is not None
        port = link.port or (8883 if secure else 1883)
        try:
            context = await asyncio.to_thread(ssl.create_default_context, cafile=link.ca_file) if secure else None
        except OSError:
            raise LinkError(f"cannot read a certificate from {link.ca_file}. Check `ca_file`.") from None
        # Only a running site leaves a will: a command that merely reads must not mark it offline.
        will = aiomqtt.Will(self._availability, "offline", qos=1, retain=True) if self._speaks else None
        login: dict[str, Any] = {"username": link.username, "password": self._password, "tls_context": context}
        try:
            async with aiomqtt.Client(link.host, port, will=will, keepalive=30, timeout=_ANSWER_S, **login) as client:
                await self._serve(client)
        except aiomqtt.MqttError as error:
            if self.connected:
                raise LinkError(f"the broker at {link.host}:{port} closed the connection") from None
            if isinstance(error, aiomqtt.MqttCodeError) and error.rc in (4, 5, 134, 135):
                raise LinkError("the broker refused the login. Check `username` and `password`.") from None
            raise LinkError(f"cannot reach the broker at {link.host}:{port} ({error})") from None

    @property
    def _speaks(self) -> bool:
        return self._link.discovery and self.on_mode is not None

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._client = client
        self._published.clear()
        self._readings.clear()
        receiving = asyncio.create_task(self._receive(client))
        try:
            own = [self._mode_topic, self._birth_topic, self._config_topic, self._availability, *self._requests.topics]
            await self._subscribe([*self._watched, *(own if self._speaks else ())])
            self._set_connected(True)
            await self._show()
            await receiving
        finally:
            self._client = None
            receiving.cancel()
            await asyncio.gather(receiving, return_exceptions=True)

    async def _subscribe(self, addresses: Sequence[str]) -> None:
        topics = sorted(filter(payloads.is_topic, set(map(payloads.topic_of, addresses))))
        if self._client and topics:
            try:
                await self._client.subscribe([(topic, 1) for topic in topics])
            except aiomqtt.MqttError as error:
                raise LinkError(f"the broker took no subscription ({error})") from None
            await asyncio.sleep(_RETAINED_S)

    async def _watch_anew(self, topics: Sequence[str]) -> None:
        """Subscribing again to a topic that is also a sensor's brings its retained message again."""
        self._watched.update(topics)
        with suppress(LinkError):  # the next session subscribes to all
            await self._subscribe(topics)

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            topic, payload = message.topic.value, message.payload if isinstance(message.payload, bytes) else b""
            self.inbox.put(topic, Received(payload, time.time(), bool(message.retain)))
            for address in [address for address in self._watched if payloads.topic_of(address) == topic]:
                if reading := payloads.decode(address, payload, time.time(), self._link.units.get(address, "")):
                    self._update(address, replace(reading, retained=bool(message.retain)))
            if topic == self._mode_topic and not message.retain:  # a retained one would undo later changes
                self._change_mode(payload.decode(errors="replace").strip().lower())
            elif topic in self._requests.topics and self._speaks:
                self._requests.take(topic, payload, bool(message.retain))
            elif topic == self._config_topic and message.retain:
                with suppress(ValueError, LookupError, TypeError, AttributeError):
                    self._announced = _platforms(json.loads(payload))
            elif (topic, payload) in ((self._birth_topic, b"online"), (self._availability, b"offline")):
                # Home Assistant has started, or the last will of a connection that died earlier has come late.
                self._published.clear()
                with suppress(LinkError):
                    await self._show()

    def _change_mode(self, mode: str) -> None:
        if mode not in discovery.MODES:
            _LOG.warning("ignored a message on %s: it is none of %s", self._mode_topic, ", ".join(discovery.MODES))
        elif self.on_mode:
            self.on_mode(mode)

    async def _show(self) -> None:
        async with self._showing:
            if not (self._speaks and self._summary and self.connected):
                return
            config = discovery.config(self._link.base_topic, self._summary)
            messages = [
                (self._config_topic, json.dumps(config)),
                (f"{self._link.base_topic}/state", json.dumps(discovery.state(self._summary))),
                (f"{self._link.base_topic}/overrides", json.dumps(list(self._summary.overrides))),
                (self._availability, "online"),
            ]
            # An entity is removed by announcing it once with nothing but its platform.
            if gone := {key: {"platform": p} for key, p in self._announced.items() if key not in config["components"]}:
                messages.insert(
                    0, (self._config_topic, json.dumps(config | {"components": config["components"] | gone}))
                )
            for topic, payload in messages:
                if self._published.get(topic) != payload:
                    await self._publish(topic, payload, retain=True)
                    self._published[topic] = payload
            self._announced = _platforms(config)

    async def _publish(self, topic: str, payload: str, retain: bool = False) -> None:
        if self._client is None:
            raise LinkError(f"the broker is not connected: {self.problem}")
        try:
            await self._client.publish(topic, payload, qos=1, retain=retain)
        except (aiomqtt.MqttError, ValueError) as error:
            raise LinkError(f"could not publish to '{topic}' ({error})") from None


def _platforms(config: dict[str, Any]) -> dict[str, str]:
    return {key: entity["platform"] for key, entity in config["components"].items()}
