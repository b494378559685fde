"""``wordbench systems``."""

import click


@click.command("systems")
@click.argument("name", metavar="[NAME|RECIPE.toml|module:Class]", required=False)
def systems_command(name: str | None) -> None:
    """List the systems, or print one as a recipe with every setting explained."""
    if name is not None:
        from ..config.explanation import explained

        click.echo(explained(name), nl=False)
        return
    from ..config import plugins, recipes
    from ..reports.terminal import console, table

    groups = {"system": plugins.RECOGNIZERS, "preselector": plugins.PRESELECTORS}
    built_in = {
        "system": recipes.built_in("systems"),
        "preselector": recipes.built_in("preselectors"),
    }
    for noun, group in (groups | {"front end": plugins.FRONT_ENDS}).items():
        rows = {name: f"The plug-in {path}" for name, path in plugins.installed(group).items()}
        own = {name: r.get("description", "") for name, r in built_in.get(noun, {}).items()}
        made = table([noun, ""], [])
        made.columns[0].no_wrap = True
        for row in [*own.items(), *(row for row in rows.items() if row[0] not in own)]:
            made.add_row(*row)
        if made.rows:
            console().print(made, "")
    click.echo("Any system can preselect too. `wordbench systems NAME` prints its settings.")
