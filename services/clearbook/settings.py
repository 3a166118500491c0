"""Configuration, from environment variables that start with CLEARBOOK_."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from .errors import ClearbookError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CLEARBOOK_", env_ignore_empty=True, frozen=True)

    # The folder of the embedded PostgreSQL, unless there is a `database_url`.
    home: Path = Path(".clearbook")
    # Part of topic and schema names.
    book: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]{0,39}$")] = "main"
    database_url: SecretStr | None = None
    # Bootstrap servers. Without them the logs are tables in the database.
    kafka: str | None = None
    # Of new topics. By default three, or as many as there are brokers.
    replication_factor: Annotated[int, Field(ge=1)] | None = None
    tick_seconds: Annotated[int, Field(ge=1, le=3600)] = 60
    # How long a command waits for a server, an engine or a projector that makes no progress.
    timeout_seconds: Annotated[float, Field(gt=0)] = 30

    @model_validator(mode="after")
    def _kafka_needs_a_database(self) -> Self:
        if self.kafka and not self.database_url and "home" not in self.model_fields_set:
            raise ValueError(
                "with CLEARBOOK_KAFKA, set CLEARBOOK_DATABASE_URL or CLEARBOOK_HOME "
                "for the projections"
            )
        return self

    @property
    def schema_name(self) -> str:
        return f"clearbook_{self.book}"

    def topic(self, name: str) -> str:
        return f"clearbook.{self.book}.{name}"


def from_environment() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            "".join(f"CLEARBOOK_{str(name).upper()}: " for name in fault["loc"])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise ClearbookError(f"Bad configuration: {'; '.join(faults)}.") from None
