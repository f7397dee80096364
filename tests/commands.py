"""The command line's commands, for the tests that look at each."""

from typer.main import get_command

from colloc.cli.app import app


def commands(name="colloc", command=None):
    """A command and all those under it, by the words that call them."""
    command = command or get_command(app)
    found = {name: command}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(f"{name} {word}", inner)
    return found
