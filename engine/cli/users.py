"""`tapewatch users`: the dashboard's accounts."""

import sys
from typing import Annotated

import typer
from typer import Argument, Option

from engine.cli.options import open_workspace
from engine.cli.output import note, show

app = typer.Typer(rich_markup_mode=None)

Name = Annotated[str, Argument(metavar="NAME", help="The name to sign in with.")]
_ROLES = "viewer, analyst or admin."


@app.callback(invoke_without_command=True)
def users(ctx: typer.Context) -> None:
    """Manage the dashboard's accounts. With any account, everyone must sign in."""
    if ctx.invoked_subcommand is None:
        list_accounts(ctx)


@app.command("list")
def list_accounts(ctx: typer.Context) -> None:
    """Print the accounts."""
    import pandas as pd

    accounts = open_workspace(ctx).accounts.all()
    show(pd.DataFrame(accounts, columns=["name", "role", "has_password"]), None)


@app.command()
def add(
    ctx: typer.Context,
    name: Name,
    role: Annotated[str, Option("--role", metavar="ROLE", help=_ROLES)] = "analyst",
    no_password: Annotated[
        bool, Option("--no-password", help="For a name that a reverse proxy signs in.")
    ] = False,
) -> None:
    """Add an account. The password is asked for, or read from a pipe."""
    open_workspace(ctx).accounts.add(name, role, None if no_password else _new_password())
    note(f"{name} has the role {role}.")


@app.command()
def password(ctx: typer.Context, name: Name) -> None:
    """Set an account's password, and end its sessions."""
    open_workspace(ctx).accounts.change(name, password=_new_password())
    note(f"{name} has a new password.")


@app.command()
def role(
    ctx: typer.Context, name: Name, role: Annotated[str, Argument(metavar="ROLE", help=_ROLES)]
) -> None:
    """Set an account's role."""
    open_workspace(ctx).accounts.change(name, role=role)
    note(f"{name} has the role {role}.")


@app.command()
def remove(ctx: typer.Context, name: Name) -> None:
    """Remove an account. Its labels keep its name."""
    open_workspace(ctx).accounts.remove(name)
    note(f"{name} was removed.")


def _new_password() -> str:
    if sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    return sys.stdin.readline().rstrip("\r\n")
