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
    model_config = SettingsConfigDict(
        env_prefix="CLEARBOOK_", env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )

    home: Path = Path(".clearbook")
    """The folder of the embedded PostgreSQL, which holds the book unless there is a database URL.
    """
    book: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]{0,39}$")] = "main"
    """The name of the book. Its topics are `clearbook.<book>.*`, and its schema is
    `clearbook_<book>`.
    """
    database_url: SecretStr | None = None
    """The address of a PostgreSQL of your own, as `postgresql://user:password@host:5432/name`. It
    may name several hosts or a pooler.
    """
    database_password: SecretStr | None = None
    """The password of that database. Unlike one in the URL, it needs no escaping."""
    kafka: str | None = None
    """Kafka's bootstrap servers, with commas between them. Without them, the logs are tables in the
    database.
    """
    kafka_tls: bool = False
    """Whether to encrypt the connection to Kafka. The broker's certificate and name are then always
    checked.
    """
    kafka_ca_file: Path | None = None
    """The authority that signed the brokers' certificates. By default the system's are trusted."""
    kafka_cert_file: Path | None = None
    """A client certificate in PEM, for brokers that ask for one."""
    kafka_key_file: Path | None = None
    """The private key of that certificate, in PEM."""
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    """This is `SCRAM-SHA-512`, `SCRAM-SHA-256` or, only with TLS, `PLAIN`."""
    kafka_username: str | None = None
    """The user name for Kafka. Setting it and the password turns SASL on."""
    kafka_password: SecretStr | None = None
    """The password for Kafka."""
    actor_secret: SecretStr | None = None
    """The services and commands of a book on Kafka share this secret, so that the engine believes
    whom they name as an event's actor. It needs 32 characters or more. While you replace it, give
    the new and the old one with a comma between them.
    """
    replication_factor: Annotated[int, Field(ge=1)] | None = None
    """The number of copies of a new topic. By default it is three, or the number of brokers if
    there are fewer.
    """
    tick_seconds: Annotated[int, Field(ge=1, le=3600)] = 60
    """The scheduler moves a live book's clock on at this interval."""
    max_clock_skew_seconds: Annotated[float, Field(gt=0, le=86_400)] = MAX_CLOCK_SKEW_SECONDS
    """A live book is held if the log's clock is further than this from the engine's."""
    timeout_seconds: Annotated[float, Field(gt=0)] = 30
    """How long to wait for a server, an engine or a projector that makes no progress. A large book
    needs more.
    """
    webhook_timeout_seconds: Annotated[float, Field(gt=0, le=300)] = 15
    """How long the receiver of a webhook may take to answer."""
    snapshots: Path | None = None
    """The folder of this host's checkpoints. By default it is `snapshots` in the home folder."""
    snapshot_bytes: Annotated[int, Field(ge=1)] = 16_000_000
    """Between closes, a checkpoint is written whenever the journal has grown by this much. An
    engine that starts reads that part again.
    """
    warm_book: bool = True
    """Whether `serve` keeps the book in memory, so that trying a trade need not load it. That takes
    as much memory as an engine.
    """
    signing_key_file: Path | None = None
    """The file of the private key with which heads are signed. Without one, they are not signed."""
    monitor_host: str = "127.0.0.1"
    """The address on which a service answers `/healthz`, `/readyz` and `/metrics`."""
    monitor_port: Annotated[int, Field(ge=1, le=65535)] | None = None
    """The port on which it answers them. Without one, it does not listen."""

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
