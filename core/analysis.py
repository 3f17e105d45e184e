"""The shape of an analysis: declared parameters in, a `Result` out."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_args, get_type_hints

from core.errors import FieldError
from core.patient import Patient
from core.results import Result
from core.study import Study
from core.trace import Trace

Options = TypeVar("Options")
Default = TypeVar("Default")
Progress = Callable[[float], None]  # Takes the fraction done; raises CancelledError to stop the work.
LoadStored = Callable[[str, str, type[Any]], Any]  # (library kind, name, type) to the stored item.
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def no_progress(fraction: float) -> None:
    """For callers that show none."""


@dataclass(frozen=True, kw_only=True)
class Parameter:
    label: str
    unit: str = ""
    hint: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    library: str = ""  # The value is an item of this kind from the laboratory's library.
    accepts: Callable[[Any], bool] | None = None  # Which items of that kind are of use here, if not all.
    name: str = ""
    kind: type[Any] = str
    default: Any = None
    optional: bool = False

    @property
    def default_text(self) -> str:
        if isinstance(self.default, bool):
            return "yes" if self.default else "no"
        return "" if self.default is None else f"{self.default:g}" if self.kind is float else str(self.default)

    def parse(self, text: str, load: LoadStored) -> Any:
        text = text.strip()
        if not text and (self.optional or (self.kind is str and not self.choices)):
            return None if self.optional else ""
        if self.library:
            return load(self.library, text, self.kind)
        if self.kind is bool or self.choices:
            allowed: Mapping[str, Any] = {c.casefold(): c for c in self.choices} or _TRUTH
            if text.casefold() not in allowed:
                raise self._refusal(f"one of {', '.join(self.choices or ('yes', 'no'))}", text)
            return allowed[text.casefold()]
        return text if self.kind is str else self._number(text)

    def _number(self, text: str) -> float:
        try:
            number: float = self.kind(text.replace(",", "."))
        except ValueError:
            raise self._refusal("a whole number" if self.kind is int else "a number", text) from None
        if not math.isfinite(number):
            raise self._refusal("a finite number", text)
        if number < self.minimum:
            raise self._refusal(f"at least {self.minimum:g}", text)
        if number > self.maximum:
            raise self._refusal(f"at most {self.maximum:g}", text)
        return number

    def _refusal(self, expected: str, text: str) -> FieldError:
        return FieldError(self.name, f"{self.label} ({self.name}) must be {expected}, not “{text}”.")


def parameter(default: Default, label: str, **details: Any) -> Default:
    """Declare a field of an options dataclass; `details` are those of `Parameter`."""
    return dataclasses.field(default=default, metadata={"parameter": Parameter(label=label, **details)})


def parameters_of(options: type[Any]) -> tuple[Parameter, ...]:
    hints = get_type_hints(options)
    found = []
    for field in dataclasses.fields(options):
        kinds = get_args(hints[field.name]) or (hints[field.name],)
        found.append(
            dataclasses.replace(
                field.metadata["parameter"],
                name=field.name,
                kind=kinds[0],
                default=field.default,
                optional=type(None) in kinds,
            )
        )
    return tuple(found)


def settings_of(words: Sequence[str]) -> dict[str, str]:
    """From KEY=VALUE words."""
    if malformed := [word for word in words if "=" not in word]:
        raise FieldError("", f"Write a setting as KEY=VALUE, not “{malformed[0]}”.")
    return dict(word.split("=", 1) for word in words)


def parse_options(options: type[Options], given: Mapping[str, str], load: LoadStored) -> Options:
    """Build the options from text, as typed in a form or after --set."""
    declared = {item.name: item for item in parameters_of(options)}
    for name in given.keys() - declared.keys():
        raise FieldError(name, f"There is no setting “{name}”; the settings are: {', '.join(declared) or 'none'}.")
    return options(**{name: declared[name].parse(text, load) for name, text in given.items()})


@dataclass(frozen=True, eq=False)
class Subject:
    """What an analysis works on."""

    study: Study
    traces: tuple[Trace, ...]  # Those the user chose.
    patient: Patient | None = None
    progress: Progress = no_progress


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Options]):
    title: str
    summary: str
    options: type[Options]
    run: Callable[[Subject, Options], Result]
    modalities: tuple[str, ...] = ()  # Offered for these; empty for every study that has traces.
    protocol: str = "waveform"  # Under which the command line reads files, unless told otherwise.
    offered: Callable[[Study], bool] | None = None  # A further condition for being on offer.
    reads_uncleaned: bool = False  # Measuring on cleaned traces then leaves its result up to date.
    routine: bool = False  # Quick, and offered in the examination's summary.
    caveat: str = ""  # What to know before choosing it.

    def suits(self, study: Study) -> bool:
        if self.offered and not self.offered(study):
            return False
        return study.protocol.modality in self.modalities if self.modalities else bool(study.traces)
