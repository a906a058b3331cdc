"""Settings, from flags, then OFFBLOCK_* variables, then a TOML file."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, IPvAnyNetwork, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from ..feeds.parsing import read_settings
from ..models.common.errors import FieldError, InputError, explain, unknown
from ..models.common.events import Event
from ..models.common.fields import Closed, Name


class Topics(NamedTuple):
    flights: str
    resources: str
    control: str
    journal: str
    state: str
    plans: str
    assignments: str
    rejected: str

    @property
    def inputs(self) -> tuple[str, str, str]:
        return self.flights, self.resources, self.control

    def for_event(self, event: Event | type[Event]) -> str:
        return str(getattr(self, event.topic))


class User(Closed):
    """Someone who may use the dashboard. Without a token, they are known only through a trusted proxy."""

    role: Literal["viewer", "controller"] = "viewer"
    token: SecretStr | None = None


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="OFFBLOCK_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    kafka: str = "127.0.0.1:9092"
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")] = "offblock"
    partitions: Annotated[int, Field(ge=1, le=1000)] = 6
    #: None is three, or as many as the cluster has brokers.
    replication: Annotated[int, Field(ge=1, le=100)] | None = None

    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    username: str | None = None
    password: SecretStr | None = None
    #: For OAUTHBEARER: where `username` and `password` get a token as a client's credentials, or a file that has one.
    oauth_url: Annotated[str, Field(pattern=r"^(https://|http://(127\.0\.0\.1|localhost)[:/])\S+$")] | None = None
    oauth_token_file: Path | None = None
    oauth_scope: str = ""
    oauth_extensions: dict[str, str] = {}

    clock: Literal["wall", "event"] = "wall"
    seed: int = 0
    effort: Annotated[float, Field(ge=0, le=1000)] = 1.0
    window_every: Annotated[int, Field(ge=1)] = 30
    window_ahead: Annotated[int, Field(ge=1)] = 240
    #: Seconds after which a repair's search stops, and after which a revision is given up for a safe one.
    deadline: Annotated[float, Field(gt=0)] = 1.0
    give_up: Annotated[float, Field(gt=0)] = 30.0
    #: Hours by which one event may move an event clock.
    max_leap: Annotated[float, Field(gt=0)] = 24
    #: Seconds after which a broker that has not answered is given up for another.
    request_timeout: Annotated[float, Field(ge=1, le=300)] = 4
    #: Seconds without the broker, or outside the group, after which a worker starts afresh; or, at first, exits.
    patience: Annotated[float, Field(gt=0)] = 120
    session_timeout: Annotated[float, Field(ge=6, le=30)] = 6

    http_host: str = "127.0.0.1"
    #: None is the first free port from 9464.
    http_port: Annotated[int, Field(ge=0, le=65535)] | None = None
    log_format: Literal["json", "text"] = "json"
    #: A token for the dashboard that all controllers share.
    token: SecretStr | None = None
    users: dict[Name, User] = {}
    #: The header in which a proxy names the user whom it has signed in, and the addresses from which that is believed.
    proxy_header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{1,100}$")] | None = None
    proxy_addresses: list[IPvAnyNetwork] = []
    #: Where phones reach the dashboard. None is the address at which the controller has opened it.
    public_url: Annotated[str, Field(pattern=r"^https?://[^\s?#]{1,300}$")] | None = None

    @field_validator("kafka")
    @classmethod
    def _addresses(cls, value: str) -> str:
        servers = [server.strip() for server in value.split(",")]
        for server in servers:
            match = re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", server)
            if not match or not 0 < int(match[2]) < 65536:
                # Not quoted, since an address may have been given with a password in it.
                raise FieldError("", "...", "write HOST:PORT, or several with commas between")
        return ",".join(servers)

    @field_validator("password", "token", mode="before")
    @classmethod
    def _text(cls, value: object) -> object:
        return value if value is None or isinstance(value, str | SecretStr) else str(value)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.sasl == "OAUTHBEARER") != (bool(self.oauth_url) != bool(self.oauth_token_file)):
            raise FieldError("sasl", self.sasl, "OAUTHBEARER goes with one of oauth_url and oauth_token_file")
        if self.sasl and not (self.username and self.password) and not self.oauth_token_file:
            raise FieldError("sasl", self.sasl, "give OFFBLOCK_USERNAME and OFFBLOCK_PASSWORD too")
        if self.password and not self.sasl:
            raise FieldError("sasl", None, "a password is set, so name a mechanism, such as SCRAM-SHA-512")
        if self.proxy_header and not self.proxy_addresses:
            raise FieldError("proxy_addresses", [], 'name the proxy that may send that header, such as ["127.0.0.1"]')
        return self

    @property
    def links_topic(self) -> str:
        """It is the dashboards' own, so workers need no right to it."""
        return f"{self.prefix}.links"

    @property
    def rebookings_topic(self) -> str:
        """A worker that may not create it works without, so an upgrade needs no new topic."""
        return f"{self.prefix}.rebookings"

    @property
    def topics(self) -> Topics:
        return Topics(*(f"{self.prefix}.{name}" for name in Topics._fields))

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert or self.tls_key)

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
                    f"settings: {place}: give a `role`, viewer or controller, and a `token` as text"
                ) from None
            raise InputError(f"settings: {explain(error)}") from None
        except SettingsError as error:
            raise InputError(f"settings: {error}; write the variable as JSON") from None


def _read(file: Path) -> dict[str, Any]:
    values = read_settings(file)
    for name in values.keys() - Settings.model_fields.keys():
        raise InputError(f"{file}: {unknown('a setting', name, 'setting', Settings.model_fields)}")
    return values
