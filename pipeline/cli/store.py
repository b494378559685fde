"""``wordbench store list``, ``verify`` and ``prune``."""

import re
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from ...stages.errors import InputError
from ..common.messages import closest, counted, listed
from .options import store_option

if TYPE_CHECKING:
    from ...storage.upkeep import Holding

_UNITS = ("B", "kB", "MB", "GB", "TB")
_DAY_S = 86_400


@click.group("store")
def store_command() -> None:
    """List, verify or prune the store of audio, features, models and costs."""


@store_command.command("list")
@store_option
@click.option("--entries", is_flag=True, help="Print a line for every entry, not for each kind.")
def list_command(store: str | None, entries: bool) -> None:
    """Show what a store holds and its size."""
    from ...storage.store import KINDS, Store
    from ...storage.upkeep import take_inventory

    opened = Store.existing(store)
    inventory = take_inventory(opened)
    finished = [holding for holding in inventory.holdings if holding.finished]
    if entries:
        groups = {holding.key: [holding] for holding in finished}
    else:
        groups = {kind: [h for h in finished if h.kind == kind] for kind in KINDS}
    groups["unfinished"] = [holding for holding in inventory.holdings if not holding.finished]
    rows = {name: group for name, group in groups.items() if group}
    width = max(map(len, ["total", *rows]))
    click.echo(f"Store: {opened.location}")
    click.echo(f"{'':<{width}}  {'entries':>9}  {'size':>9}  last used")
    for name, own in [*rows.items(), ("total", inventory.holdings)]:
        used = time.localtime(max((holding.used for holding in own), default=0))
        when = time.strftime("%Y-%m-%d %H:%M", used) if own else ""
        click.echo(f"{name:<{width}}  {len(own):>9,}  {_size(own):>9}  {when}".rstrip())
    if inventory.running:
        click.echo(f"In use by {counted(inventory.running, 'run')}.")
    if inventory.others:
        click.echo(f"Not the store's own, and never pruned: {listed(inventory.others, 3)}")


@store_command.command("verify")
@store_option
def verify_command(store: str | None) -> None:
    """Check every entry against its checksums; exit with 1 if one is damaged."""
    from ...storage.store import Store
    from ...storage.upkeep import find_damage, take_inventory

    opened = Store.existing(store)
    finished = [holding for holding in take_inventory(opened).holdings if holding.finished]
    damage = find_damage(opened, finished)
    for problem in damage.values():
        click.echo(problem)
    click.echo(f"Checked {_entries(finished)}: {len(damage) or 'none'} damaged.")
    if damage:
        click.echo("A run recomputes what it needs; `wordbench store prune --damaged` removes it.")
        raise click.exceptions.Exit(1)


@store_command.command("prune")
@store_option
@click.option(
    "--older-than",
    type=click.FloatRange(0),
    metavar="DAYS",
    help="Remove what no run has used for this long.",
)
@click.option(
    "--max-size",
    metavar="SIZE",
    help="Remove the least recently used entries, down to a size such as 20GB.",
)
@click.option("--damaged", is_flag=True, help="Remove what fails its checksums.")
@click.option("--all", "everything", is_flag=True, help="Remove all that no running job uses.")
@click.option(
    "--kind",
    multiple=True,
    metavar="KIND",
    help="Remove only entries of this kind, such as audio. It can be repeated.",
)
@click.option("--dry-run", is_flag=True, help="Say what would go, and remove nothing.")
def prune_command(
    store: str | None,
    older_than: float | None,
    max_size: str | None,
    damaged: bool,
    everything: bool,
    kind: tuple[str, ...],
    dry_run: bool,
) -> None:
    """Free space. With no option, remove only what killed runs left unfinished."""
    from ...storage import upkeep
    from ...storage.store import KINDS, Store

    for name in set(kind) - set(KINDS):
        raise InputError(f"A store has no kind {name!r}; {closest(name, KINDS)}")
    most_bytes = None if max_size is None else _bytes(max_size)
    days = 0 if everything else older_than
    opened = Store.existing(store)
    inventory = upkeep.take_inventory(opened)
    chosen = upkeep.choose(
        inventory,
        damaged=upkeep.find_damage(opened, inventory.holdings) if damaged else (),
        unused_s=None if days is None else days * _DAY_S,
        most_bytes=most_bytes,
        kinds=kind or KINDS,
    )
    removed = chosen if dry_run else upkeep.prune(opened, chosen)
    gone = {holding.key for holding in removed}
    left = [holding for holding in inventory.holdings if holding.key not in gone]
    verb = "Would remove" if dry_run else "Removed"
    click.echo(f"{verb} {_entries(removed)}, leaving {_entries(left)}.")
    if in_use := [holding for holding in left if holding.in_use]:
        click.echo(f"Spared {_entries(in_use)} in use by {counted(inventory.running, 'run')}.")
    elif left and days is None and most_bytes is None and not damaged:
        click.echo("To remove finished entries, give --older-than, --max-size or --all.")


def _entries(holdings: Sequence["Holding"]) -> str:
    return f"{len(holdings):,} {'entry' if len(holdings) == 1 else 'entries'} ({_size(holdings)})"


def _size(holdings: Sequence["Holding"]) -> str:
    size = sum(holding.size for holding in holdings)
    power = min((len(str(size)) - 1) // 3, len(_UNITS) - 1)
    return f"{size / 1000**power:.{min(power, 1)}f} {_UNITS[power]}"


def _bytes(text: str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([kmgt])(i?)b?|b)", text.strip().lower())
    if not found:
        raise InputError(f"--max-size cannot be {text!r}: give a size such as 500MB or 20GB.")
    power = " kmgt".index(found[2] or " ")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)
