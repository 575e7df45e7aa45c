"""A token or password, which a site file points to and never holds."""

import os
import re
from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict, model_validator

from ems_core.errors import InputError
from ems_core.settings import Settings, SitePath, mistake

_CURE = "Write `{env: NAME}` for an environment variable, or `{file: PATH}`."


class Secret(Settings):
    """Where a secret is kept: give one of the two keys."""

    model_config = ConfigDict(hide_input_in_errors=True)

    env: str | None = None
    """The environment variable that holds it."""
    file: SitePath | None = None
    """The file that holds it."""

    @model_validator(mode="before")
    @classmethod
    def _holds_no_secret(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise mistake("", "a secret does not belong in the site file", _CURE)
        if (given.get("env") is None) == (given.get("file") is None):
            raise mistake("", "exactly one of `env` and `file` is needed", _CURE)
        if given.get("env") is not None and not re.fullmatch(r"[A-Za-z_]\w{0,63}", str(given["env"])):
            raise mistake("env", "this is not the name of a variable", "Give its name, not its value.")
        return given

    def reveal(self) -> str:
        """Read the secret. Keep the result out of logs, errors and reprs."""
        if self.file is None:
            if secret := os.environ.get(self.env or "", "").strip():
                return secret
            raise InputError(f"the environment variable {self.env} is not set", cure="Set it to the secret.")
        try:
            secret = self.file.read_text(encoding="utf-8-sig").strip()
        except (OSError, UnicodeError) as error:
            why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"cannot read the secret: {why}", cure="Save it there as text.", file=self.file) from None
        if not secret:
            raise InputError("the file is empty", cure="Save the secret in it.", file=self.file)
        return secret
