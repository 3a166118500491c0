"""The CloudEvents that the ledger itself publishes: alerts and outcomes."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from ..facts.alerts import Alert
from . import AlertView, Container, Moment, OutcomeView
from .alerts import GrowthNotice

Data = TypeVar("Data", AlertView, GrowthNotice, OutcomeView)


class Message(Container, Generic[Data]):
    specversion: Literal["1.0"] = "1.0"
    id: str
    source: str
    type: str
    subject: str | None = None
    time: Moment
    datacontenttype: Literal["application/json"] = "application/json"
    data: Data


AlertMessage = Message[AlertView]
GrowthMessage = Message[GrowthNotice]
OutcomeMessage = Message[OutcomeView]


def alert_view(alert: Alert, time: datetime) -> AlertView:
    fields = {name: getattr(alert, name) for name in AlertView.model_fields if name != "time"}
    return AlertView(time=time, **fields)


def alert_message(book: str, alert: Alert, time: datetime) -> bytes:
    return news_message(book, alert_view(alert, time))


def news_message(book: str, news: AlertView | GrowthNotice) -> bytes:
    envelope: dict[str, Any] = {
        "id": news.id,
        "source": f"clearbook/{book}",
        "subject": news.member,
        "time": news.time,
    }
    message = (
        AlertMessage(**envelope, type=news.type, data=news)
        if isinstance(news, AlertView)
        else GrowthMessage(**envelope, type="alert.grown", data=news)
    )
    # CloudEvents has no empty subject.
    return message.model_dump_json(exclude=None if news.member else {"subject"}).encode()


def outcome_message(book: str, outcome: OutcomeView, time: datetime) -> bytes:
    message = OutcomeMessage(
        id=f"entry-{outcome.entry}" if outcome.offset is None else f"offset-{outcome.offset}",
        source=f"clearbook/{book}",
        type="event.decided",
        subject=outcome.id,
        time=time,
        data=outcome,
    )
    # CloudEvents has no null attributes.
    return message.model_dump_json(exclude=None if outcome.id else {"subject"}).encode()
