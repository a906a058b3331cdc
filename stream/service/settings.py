"""Settings, from flags, then OFFBLOCK_* variables, then a TOML file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, IPvAnyNetwork, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from ...feeds.parsing import read_settings
from ...models.common.errors import FieldError, InputError, explain, unknown
from ...models.common.fields import Closed, Name
from ..kafka.settings import KafkaSettings, Secret


class User(Closed):
    """Someone who may use the dashboard. Without a token, they are known only through a trusted proxy."""

    role: Literal["viewer", "controller", "feed"] = "viewer"
    token: SecretStr | None = None


class Settings(KafkaSettings, BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="OFFBLOCK_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    http_host: str = "127.0.0.1"
    #: None is the first free port from 9464.
    http_port: Annotated[int, Field(ge=0, le=65535)] | None = None
    log_format: Literal["json", "text"] = "json"
    #: A token for the dashboard that all controllers share.
    token: Secret = None
    #: A token with which other systems feed events over HTTP, and can do nothing else.
    feed_token: Secret = None
    users: dict[Name, User] = {}
    #: The header in which a proxy names the user whom it has signed in, and the addresses from which that is believed.
    proxy_header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{1,100}$")] | None = None
    proxy_addresses: list[IPvAnyNetwork] = []
    #: Where phones reach the dashboard. None is the address at which the controller has opened it.
    public_url: Annotated[str, Field(pattern=r"^https?://[^\s?#]{1,300}$")] | None = None
    #: The only hosts to which pushes are sent. `*.` stands for any subdomain, and `:PORT` may follow.
    push_services: list[Annotated[str, Field(pattern=r"^(\*\.)?[a-z0-9.-]{1,253}(:\d{1,5})?$")]] = [
        "fcm.googleapis.com",
        "*.push.apple.com",
        "*.push.services.mozilla.com",
        "*.notify.windows.com",
    ]
    #: How a push service can reach whoever runs the dashboard. None is the dashboard's own address.
    push_contact: Annotated[str, Field(pattern=r"^(mailto:|https://)\S{3,200}$")] | None = None

    @model_validator(mode="after")
    def _names_its_proxy(self) -> Self:
        if self.proxy_header and not self.proxy_addresses:
            raise FieldError("proxy_addresses", [], 'name the proxy that may send that header, such as ["127.0.0.1"]')
        return self

    @classmethod
    def load(cls, file: Path | None = None, **flags: Any) -> "Settings":
        given = {name: value for name, value in flags.items() if value is not None}
        try:
            return cls(**(_read(file) if file else {}) | EnvSettingsSource(cls)() | given)
        except ValidationError as error:
            # A user's entry may hold a token, so its value is not quoted.
            for problem in (problem for problem in error.errors() if problem["loc"][:1] == ("users",)):
                place = ".".join(map(str, problem["loc"][:2]))
                raise InputError(
                    f"settings: {place}: give a `role`, viewer, controller or feed, and a `token` as text"
                ) from None
            raise InputError(f"settings: {explain(error)}") from None
        except SettingsError as error:
            raise InputError(f"settings: {error}; write the variable as JSON") from None


def _read(file: Path) -> dict[str, Any]:
    values = read_settings(file)
    for name in values.keys() - Settings.model_fields.keys():
        raise InputError(f"{file}: {unknown('a setting', name, 'setting', Settings.model_fields)}")
    return values
