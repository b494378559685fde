"""An experiment (what decides the numbers) and its execution (where they are computed)."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self, TypeAlias

import tomli_w
from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...stages.settings import Settings
from ...storage import locations
from ...storage.documents import read_toml
from .recipes import anchored_name, flatten, parse_value, with_paths_from
from .validation import validated

EXPERIMENT_FORMAT = 2
DEFAULT_FAR = 0.05
DEFAULT_EPISODES = 10
_PLACES = ("threads", "workers", "scheduler", "cluster")
_PATHS = (
    *("corpus", "test", "lexicon", "vocabulary", "train_noise", "test_noise"),
    *("out", "store", "performance_report"),
)


def _text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _several(value: Any) -> Any:
    return [_text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _pairs(value: Any) -> dict[str, Any]:
    """Settings by dotted name, from a table or from ``KEY=VALUE`` texts."""
    if isinstance(value, Mapping):
        return flatten(value)
    pairs = {}
    for text in _several(value):
        key, equals, rest = str(text).partition("=")
        if not equals or not key.strip():
            raise ValueError(f"{text!r} should read KEY=VALUE, such as templates.count=8")
        pairs[key.strip()] = _Typed(rest.strip())
    return pairs


class _Typed(str):
    """A value as it was typed on the command line."""


Location: TypeAlias = Annotated[str, BeforeValidator(_text), Field(min_length=1)]


class Experiment(Settings):
    """The options of ``evaluate`` that decide its numbers; docs/experiments.md explains each."""

    corpus: Location
    test: Location | None = None
    system: Annotated[tuple[str, ...], BeforeValidator(_several)] = ()
    protocol: str | None = None
    pattern: str | None = None
    encoding: str | None = None
    channel: int | None = Field(None, ge=1)
    speaker_labels: Literal["auto", "trust", "ignore"] | None = None
    lexicon: Location | None = None
    vocabulary: Location | None = None
    language: str = "en-us"
    preselect: str | None = None
    adapt: bool = False
    train_noise: Location | None = None
    test_noise: Location | None = None
    snr: tuple[Annotated[float, Field(ge=-50, le=150)], ...] = ()
    seed: int = Field(0, ge=0, lt=2**63)
    strict: bool = False
    open_set: bool = False
    far: float | None = Field(None, gt=0, lt=1)
    shots: tuple[Annotated[int, Field(ge=1)], ...] = ()
    episodes: int | None = Field(None, ge=1, le=1000)
    set: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    recipes: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @field_validator("snr", "shots", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return value.split(",") if isinstance(value, str) else _several(value)

    @field_validator("shots")
    @classmethod
    def _rising(cls, shots: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted({*shots}))

    @field_validator("far", mode="before")
    @classmethod
    def _share(cls, value: Any) -> Any:
        if not isinstance(value, str | int | float):
            return value
        text = str(value).strip()
        with suppress(ValueError):
            if (
                0
                < (share := float(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
                < 1
            ):
                return share
        raise ValueError("it should be a percentage such as 5%, or a share such as 0.05")

    @field_validator("set", mode="before")
    @classmethod
    def _overrides(cls, value: Any) -> Any:
        pairs = _pairs(value)
        return {k: parse_value(v) if isinstance(v, _Typed) else v for k, v in pairs.items()}

    @field_validator("sweep", mode="before")
    @classmethod
    def _sweeps(cls, value: Any) -> Any:
        def values(given: Any) -> list[Any]:
            if isinstance(given, _Typed):
                return [parse_value(text.strip()) for text in given.split(",") if text.strip()]
            return list(given) if isinstance(given, range) else list(_several(given))

        return {key: values(given) for key, given in _pairs(value).items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.test and self.protocol:
            raise ValueError("test takes the place of a protocol, so give only one of the two")
        if both := self.set.keys() & self.sweep.keys():
            raise ValueError(f"{min(both)} is both set and swept; choose one")
        if self.open_set and not self.vocabulary:
            raise ValueError("--open-set needs --vocabulary, the list of the keywords")
        if self.far and not self.open_set:
            raise ValueError("--far sets the threshold of an open set, so add --open-set")
        if self.episodes and not self.shots:
            raise ValueError("--episodes repeats the draw of --shots, so add that")
        return self

    @property
    def false_accept_rate(self) -> float | None:
        """The rate that thresholds aim at; None for a closed set."""
        return (self.far or DEFAULT_FAR) if self.open_set else None

    @property
    def episode_count(self) -> int:
        return (self.episodes or DEFAULT_EPISODES) if self.shots else 1

    @property
    def snrs_db(self) -> tuple[float, ...]:
        return self.snr or (20.0,)

    def to_toml(self) -> str:
        options = self.model_dump(exclude_none=True)
        filled = {name: value for name, value in options.items() if value not in ((), {})}
        return tomli_w.dumps({"format": EXPERIMENT_FORMAT, **filled})


class Execution(Settings):
    """The options of ``evaluate`` that never change its numbers."""

    out: Location | None = None
    store: Location | None = None
    threads: int | None = Field(None, ge=1, le=1024)
    workers: int | None = Field(None, ge=1, le=1024)
    scheduler: Location | None = None
    cluster: dict[str, Any] = Field(default_factory=dict)
    wait: float | None = Field(None, gt=0, le=10**7)
    chunk_size: int = Field(256, ge=1)
    performance_report: Location | None = None
    audio: bool = True

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if len(self.places) > 1:
            raise ValueError(f"{' and '.join(self.places)} each say where to run; give only one")
        if self.threads and self.performance_report:
            raise ValueError("a performance report is about workers, so give workers, not threads")
        return self

    @property
    def places(self) -> list[str]:
        """Those of the options that say where to run that were given."""
        return [name for name in _PLACES if getattr(self, name)]


class _Options(Experiment, Execution):
    """Both kinds at once, so that a mistyped name is compared with all the names there are."""


def parse_options(options: Mapping[str, Any], where: str) -> tuple[Experiment, Execution]:
    """Check the options, None meaning "not given", and make their paths absolute."""
    given = {name: value for name, value in options.items() if value is not None}
    checked = anchored(dict(validated(_Options, given, where)), os.getcwd())
    return (
        Experiment(**{name: checked[name] for name in Experiment.model_fields}),
        Execution(**{name: checked[name] for name in Execution.model_fields}),
    )


def read_options(location: str, encoding: str | None = None) -> dict[str, Any]:
    """An experiment file's options. Its paths are relative to the file."""
    document = read_toml(locations.absolute(location), EXPERIMENT_FORMAT, encoding)
    return anchored(document, locations.parent(location))


def merge_options(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A file's options, under those that were given with it."""
    given = {name: value for name, value in given.items() if value is not None}
    merged = dict(saved)
    for rivals in (_PLACES, ("protocol", "test")):
        if given.keys() & rivals:
            merged = {name: value for name, value in merged.items() if name not in rivals}
    for name in given.keys() & {"set", "sweep"}:
        try:
            fresh = _pairs(given[name])
            kept = {table: _pairs(merged.get(table, {})) for table in ("set", "sweep")}
        except ValueError:
            continue  # ``parse_options`` explains it.
        for table, pairs in kept.items():
            merged[table] = {key: value for key, value in pairs.items() if key not in fresh}
        given[name] = merged[name] | fresh
    return merged | given


def anchored(options: Mapping[str, Any], folder: str) -> dict[str, Any]:
    """The options with every relative path made absolute from ``folder``."""

    def anchor(path: Any) -> Any:
        if not isinstance(path, str) or not path:
            return path
        return locations.anchored(path, folder)

    moved = {name: anchor(value) if name in _PATHS else value for name, value in options.items()}
    if "system" in moved:
        names = _several(moved["system"])
        moved["system"] = [anchored_name(n, folder) if isinstance(n, str) else n for n in names]
    if str(moved.get("scheduler")).endswith(".json"):
        moved["scheduler"] = anchor(moved["scheduler"])
    if isinstance(moved.get("recipes"), Mapping):
        moved["recipes"] = {
            name: with_paths_from(table, folder) if isinstance(table, Mapping) else table
            for name, table in moved["recipes"].items()
        }
    return moved
