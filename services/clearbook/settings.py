"""Configuration, from environment variables that start with CLEARBOOK_."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import unquote

from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from .errors import ClearbookError

MAX_CLOCK_SKEW_SECONDS = 60
MIN_SECRET_LENGTH = 32


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CLEARBOOK_", env_ignore_empty=True, frozen=True)

    # The folder of the embedded PostgreSQL, unless there is a `database_url`.
    home: Path = Path(".clearbook")
    # Part of topic and schema names.
    book: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]{0,39}$")] = "main"
    database_url: SecretStr | None = None
    # In place of one in the URL, where it would have to be escaped.
    database_password: SecretStr | None = None
    # Bootstrap servers. Without them the logs are tables in the database.
    kafka: str | None = None
    kafka_tls: bool = False
    # By default the system's authorities.
    kafka_ca_file: Path | None = None
    # For brokers that ask for a client certificate.
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    # Shared by the services and commands of a book on Kafka, so that the engine believes whom they
    # name as an event's actor. While it is being replaced: the new and the old, with a comma.
    actor_secret: SecretStr | None = None
    # Of new topics. By default three, or as many as there are brokers.
    replication_factor: Annotated[int, Field(ge=1)] | None = None
    tick_seconds: Annotated[int, Field(ge=1, le=3600)] = 60
    # How far the log's clock may be from the engine's before a live book is held.
    max_clock_skew_seconds: Annotated[float, Field(gt=0, le=86_400)] = MAX_CLOCK_SKEW_SECONDS
    # How long a command waits for a server, an engine or a projector that makes no progress.
    timeout_seconds: Annotated[float, Field(gt=0)] = 30
    # How long the receiver of a webhook may take to answer.
    webhook_timeout_seconds: Annotated[float, Field(gt=0, le=300)] = 15
    # By default `snapshots` in the home folder.
    snapshots: Path | None = None
    # How much journal an engine lets pass between snapshots, and so reads again when it starts.
    snapshot_bytes: Annotated[int, Field(ge=1)] = 16_000_000
    # Whether `serve` keeps the book in memory, so that trying a trade need not load it.
    warm_book: bool = True
    # The private key with which heads are signed. Without one they are not.
    signing_key_file: Path | None = None
    # Where a service answers /healthz, /readyz and /metrics. Nowhere without a port.
    monitor_host: str = "127.0.0.1"
    monitor_port: Annotated[int, Field(ge=1, le=65535)] | None = None

    @model_validator(mode="after")
    def _kafka_security_is_whole(self) -> Self:
        if bool(self.kafka_username) != bool(self.kafka_password):
            raise ValueError("set both CLEARBOOK_KAFKA_USERNAME and _PASSWORD, or neither")
        if self.kafka_key_file and not self.kafka_cert_file:
            raise ValueError("CLEARBOOK_KAFKA_KEY_FILE needs CLEARBOOK_KAFKA_CERT_FILE")
        if not self.kafka_tls and (self.kafka_ca_file or self.kafka_cert_file):
            raise ValueError("a certificate for Kafka needs CLEARBOOK_KAFKA_TLS=true")
        if not self.kafka_tls and self.kafka_password and self.kafka_sasl_mechanism == "PLAIN":
            raise ValueError("PLAIN sends the password as it is: set CLEARBOOK_KAFKA_TLS=true")
        return self

    @model_validator(mode="after")
    def _actor_secret_is_long(self) -> Self:
        if any(len(secret) < MIN_SECRET_LENGTH for secret in self.actor_secrets):
            raise ValueError(
                f"CLEARBOOK_ACTOR_SECRET needs {MIN_SECRET_LENGTH} characters or more: make one "
                "with `openssl rand -hex 32`"
            )
        return self

    @property
    def actor_secrets(self) -> list[str]:
        given = self.actor_secret.get_secret_value().split(",") if self.actor_secret else []
        return [secret.strip() for secret in given]

    @property
    def secrets(self) -> list[str]:
        """Every password, in each spelling, the longest first."""
        url = self.database_url.get_secret_value() if self.database_url else ""
        in_url = [*re.findall(r"://[^:/@]*:(.+)@", url), *re.findall(r"password=([^&]+)", url)]
        given = [s.get_secret_value() for s in (self.database_password, self.kafka_password) if s]
        given += self.actor_secrets
        return sorted({*given, *in_url, *map(unquote, in_url)}, key=len, reverse=True)

    @property
    def schema_name(self) -> str:
        return f"clearbook_{self.book}"

    def topic(self, name: str) -> str:
        return f"clearbook.{self.book}.{name}"


def from_environment(**instead: Any) -> Settings:
    try:
        return Settings(**instead)
    except ValidationError as error:
        faults = (
            "".join(f"CLEARBOOK_{str(name).upper()}: " for name in fault["loc"])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise ClearbookError(f"Bad configuration: {'; '.join(faults)}.") from None
