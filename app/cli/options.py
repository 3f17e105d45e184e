"""The option that answers a question, for messages that the window shows beside a field instead."""

from core.caution import QUESTION, Caution
from core.errors import FieldError

_OPTIONS = {
    "band_hz": "--band",
    "channels": "--channel",
    "day_first": "--dates",
    "encoding": "--encoding",
    "epoch_ms": "--epoch",
    "layout": "--layout",
    "rate_hz": "--rate",
    "reject_uv": "--reject",
    "span_s": "--span",
    "start_ms": "--start-ms",
    "traces_are": "--traces",
    "time_unit": "--time-unit",
    "triggers": "--trigger",
    "unit": "--unit",
    "variable": "--variable",
}


def with_option(message: object) -> str:
    setting = ""
    if isinstance(message, FieldError):
        setting = message.field
    elif isinstance(message, Caution) and message.code in (QUESTION, "unlike-traces"):
        setting = message.subject
    if option := _OPTIONS.get(setting):
        return f"{str(message).removesuffix('.')} ({option})."
    return str(message)
