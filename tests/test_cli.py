"""Every command can explain itself. Some pairs of Typer and Click fail only here."""

import pytest
import typer.main

from jhmodel.cli import _build_app


def commands(command, words=()):
    yield words
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*words, word))


@pytest.mark.parametrize("words", list(commands(typer.main.get_command(_build_app()))), ids=" ".join)
def test_help_and_an_unknown_option(cli, words):
    status, printed, _ = cli(*words, "--help")
    assert (status, printed.split()[: 2 + len(words)]) == (0, ["Usage:", "jhmodel", *words])
    status, _, error = cli(*words, "--no-such-option")
    assert status == 2 and "--no-such-option" in error


def test_a_missing_argument_is_named(cli):
    status, _, error = cli("run")
    assert status == 2 and "CASE" in error
