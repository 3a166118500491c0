from collections.abc import Iterator

from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings

from clearbook.settings import Settings
from clearbook.web.auth.oidc import OidcSettings

from . import commands
from .markdown import described, link, paragraph, table

_HEADINGS = ("Variable", "Default", "Meaning")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    return "" if value is None else f"`{str(value).lower() if isinstance(value, bool) else value}`"


def _rows(model: type[BaseSettings]) -> Iterator[tuple[str, str, str]]:
    for name, field in model.model_fields.items():
        variable = f"{model.model_config['env_prefix']}{name.upper()}"
        yield f"`{variable}`", _default(field), described(variable, field.description)


def page() -> Iterator[str]:
    yield "# Settings"
    yield paragraph(
        """Clearbook is configured by environment variables, and this page lists them all for
        whoever runs a [book](../glossary.md#book). A variable that is empty counts as not set. The
        figures of the rules are not settings: they are [parameters](events.md#parameters), which
        an event changes."""
    )
    yield "## Every command and service"
    yield table(_HEADINGS, _rows(Settings))
    yield "## The server"
    yield "Each of these stands in for an option of a command."
    yield table(
        _HEADINGS,
        (
            (
                f"`{option.envvar}`",
                "" if option.default is None else f"`{option.default}`",
                f"{described(name, option.help)} It is `{option.opts[0]}` of "
                f"{link(name, 'commands.md')}.",
            )
            for name, command in commands.every()
            for option in command.params
            if option.envvar
        ),
    )
    yield "## Sign-in with OpenID Connect"
    yield paragraph(
        """These let people [sign in](../access.md) to the console through the house's identity
        provider. Set all that are required, or none at all."""
    )
    yield table(_HEADINGS, _rows(OidcSettings))
