"""`pultra token add`, `list` and `revoke`."""

import sys
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from pultra import options

token = Typer(help="Say who may use the page and the API. A change counts at once.", no_args_is_help=True)

Name = Annotated[str, Argument(help="Whose token it is, as the audit log shows it.")]


@token.command("add")
def add(
    name: Name,
    role: Annotated[
        Literal["viewer", "planner", "operator"],
        Option(help="A viewer reads, a planner changes things, and an operator reports on its lines."),
    ] = "viewer",
    line: Annotated[
        list[str] | None, Option(help="A line that an operator may report on. Give it once for each line.")
    ] = None,
    data: options.Data = None,
    database: options.Database = None,
    config: options.Config = None,
) -> None:
    """Make a token, and print it this once."""
    from data_layer.records.tokens import add_token
    from plant_model.clock import wall_clock
    from plant_model.errors import require_known
    from pultra.settings import load_settings
    from pultra.stores.read_only import seed_plant, stored_plant
    from pultra.stores.tokens import token_store

    settings = load_settings(config, data=data, database=database)
    with token_store(settings, create=True) as engine:
        if line and not stored_plant(settings) and (seed := seed_plant(settings, config)):
            require_known("line", line, seed.lines, "--line")
        print(add_token(engine, name, role, wall_clock(), line or ()))
    place = "the database" if settings.database else settings.data
    print(f"Added the {role} token {name} to {place}. Keep it now: it is not shown again.", file=sys.stderr)


@token.command("list")
def list_(
    data: options.Data = None, database: options.Database = None, config: options.Config = None
) -> None:
    """Show when each token was added, its role and its name."""
    from data_layer.records.tokens import FROM_SETTINGS, stored_tokens
    from plant_model.clock import to_datetime
    from pultra.settings import load_settings
    from pultra.stores.tokens import token_store

    settings = load_settings(config, data=data, database=database)
    with token_store(settings) as engine:
        stored = stored_tokens(engine)
    for each in stored:
        lines = f" ({', '.join(each.lines)})" if each.lines else ""
        print(f"{to_datetime(each.added_ms):%Y-%m-%d %H:%M} UTC  {each.role:7}  {each.name}{lines}")
    if settings.planner_token:
        print(f"{'':20}  planner  {FROM_SETTINGS}")
    elif not stored:
        print("There are no tokens.", file=sys.stderr)


@token.command("revoke")
def revoke(
    name: Name, data: options.Data = None, database: options.Database = None, config: options.Config = None
) -> None:
    """End a token, for good."""
    from data_layer.records.tokens import revoke_token, stored_tokens
    from plant_model.clock import wall_clock
    from pultra.settings import load_settings
    from pultra.stores.tokens import token_store

    settings = load_settings(config, data=data, database=database)
    with token_store(settings) as engine:
        revoke_token(engine, name, wall_clock())
        print(f"Revoked the token {name}.", file=sys.stderr)
        if not (settings.planner_token or stored_tokens(engine)):
            print("It was the last. On loopback the API is now open; elsewhere it is shut.", file=sys.stderr)
