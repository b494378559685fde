"""Fuzzy automata as data: the built-in network, and what a user adds to it."""

import tomllib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, model_validator

from ...arrays import Array
from ...settings import Settings
from .references import Label

FORMAT = 1
Input: TypeAlias = Literal["r", "o", "u", "s", "v", "n", "dip", "rise"]
Region: TypeAlias = Literal["anchor", "before", "between", "after"]
INPUTS: tuple[Input, ...] = get_args(Input)
REGIONS: tuple[Region, ...] = get_args(Region)
_State: TypeAlias = Annotated[int, Field(ge=0, le=31)]


class Transition(Settings):
    """A path between two states, which reads a run of frames."""

    states: tuple[_State, _State]
    """The states that it leads from and to. An automaton starts in state 0 and ends in its highest
    state."""
    on: dict[Input, Annotated[float, Field(ge=0, le=1)]] = Field(min_length=1)
    """The inputs that it reads, each with the highest possibility that it can give."""
    ms: tuple[float, ...]
    """Its length: possible from a, fully from b, and optionally fully until c, and until d."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.states[0] >= self.states[1]:
            raise ValueError(f"states cannot be {list(self.states)}: a path leads to a higher one")
        if len(self.ms) not in (2, 4) or list(self.ms) != sorted(self.ms):
            raise ValueError(f"ms cannot be {list(self.ms)}: give two or four rising lengths")
        return self

    def length_degrees(self, lengths_ms: Array) -> Array:
        start, full, *end = self.ms
        degrees = 1 - (full - lengths_ms) / max(full - start, 1e-6)
        if end:
            degrees = np.minimum(degrees, 1 - (lengths_ms - end[0]) / max(end[1] - end[0], 1e-6))
        return np.clip(degrees, 0, 1)


class Automaton(Settings):
    """A fuzzy automaton that accepts one realisation of a class."""

    label: Label
    """The class that the automaton outputs."""
    where: tuple[Region, ...] = ("before", "between", "after")
    """Where it applies: as an anchor, before the first anchor, between two, or after the last."""
    follows: tuple[Label, ...] = ()
    """If any are given, the segment before must be one of them. A clip starts after UC."""
    paths: tuple[Transition, ...] = Field(min_length=1)
    """Its transitions, each of which reads one run of frames."""

    @model_validator(mode="after")
    def _can_end(self) -> Self:
        reached = {0}
        for source, target in sorted(path.states for path in self.paths):
            if source not in reached:
                raise ValueError(f"no path leads from state 0 to state {source}")
            reached.add(target)
        return self


class Network(Settings):
    """The automata by name. Yours are added to the built-in ones, or change those of their name."""

    model_config = ConfigDict(extra="allow")

    __pydantic_extra__: dict[str, Automaton] = Field(init=False)

    def identity(self) -> list[Any]:
        return [[name, automaton.identity()] for name, automaton in self]


class Automata(Settings):
    """The network that turns named frames into segments."""

    file: str = ""
    """A TOML file of further automata. It is read at once, and its content joins the network."""
    dip_db: float = Field(2.5, gt=0)
    """A frame that lies this far under the amplitude on both sides, within 30 ms, is a "dip" with
    possibility 0.5."""
    rise_db: float = Field(6.0, gt=0)
    """A frame that lies this far above the amplitude of 20 ms earlier is a "rise" with possibility
    0.5."""
    segment_cost: float = Field(0.3, ge=0)
    """The insertion penalty: what a further segment must gain, in possibility summed over
    frames."""
    exact_ties: bool = False
    """Of equally possible segmentations, take the first. Otherwise the processor's rounding picks
    one, which is how the first release's models were trained."""
    network: Network

    @model_validator(mode="before")
    @classmethod
    def _with_every_automaton(cls, given: Any) -> Any:
        """The settings hold the automata themselves, so cache keys and saved models do too."""
        own = given.get("network", {}) if isinstance(given, dict) else None
        if not isinstance(own, dict | Network):
            return given
        network = dict(_built_in())
        from_file = _read(str(given["file"])) if given.get("file") else {}
        for name, table in (*dict(own).items(), *from_file.items()):
            if isinstance(table, Automaton):
                table = table.model_dump()
            changes = isinstance(table, dict) and isinstance(network.get(name), dict)
            network[name] = network[name] | table if changes else table
        checked = {name: _checked(name, network[name]) for name in sorted(network)}
        return given | {"file": "", "network": checked}


def _checked(name: str, table: Any) -> Automaton:
    try:
        return Automaton.model_validate(table)
    except ValidationError as error:
        finding = error.errors()[0]
    place = " ".join(
        str(p + 1 if isinstance(p, int) else p) for p in finding["loc"] if p != "[key]"
    )
    value = "" if isinstance(finding["input"], dict) else f", not {finding['input']!r}"
    reason = finding["msg"].removeprefix("Value error, ")
    raise ValueError(f"the automaton {name!r} is faulty{place and f' at {place}'}: {reason}{value}")


@cache
def _built_in() -> dict[str, Any]:
    return _parsed(resources.files(__package__).joinpath("automata.toml").read_text("utf-8"))


def _read(file: str) -> dict[str, Any]:
    try:
        return _parsed(Path(file).expanduser().read_text("utf-8-sig"))
    except OSError as error:
        raise ValueError(f"{file} cannot be read ({error.strerror}): check the path") from None
    except ValueError as error:
        raise ValueError(f"{file} is not a TOML file of automata: {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    tables = tomllib.loads(text)
    if (found := tables.pop("format", FORMAT)) != FORMAT:
        raise ValueError(f"it has format {found!r}, and this version reads format {FORMAT}")
    return tables
