"""Parses the command line, runs the command, and turns its end into an exit status."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from sdmc._support.errors import InputError
from sdmc._support.version import __version__
from sdmc.cli import analyze, demo, fit, info, simulate, view
from sdmc.cli.arguments import BAD_INPUT, Parser
from sdmc.cli.terminal import say

INTERRUPTED, CLOSED_PIPE = 130, 141  # as a shell reports these signals
COMMANDS = {
    "analyze": analyze,
    "fit": fit,
    "view": view,
    "info": info,
    "simulate": simulate,
    "demo": demo,
}


def build_parser() -> Parser:
    parser = Parser(prog="sdmc", description="Do the ion channels in a patch gate independently?")
    parser.add_argument("--version", action="version", version=f"sdmc {__version__}")
    commands = parser.add_subparsers(title="commands", required=True)
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
        return int(arguments.run(arguments))
    except InputError as error:
        say(f"sdmc: error: {error}")
        return BAD_INPUT
    except MemoryError:
        say("sdmc: error: There is not enough memory. Use a shorter recording.")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("sdmc: interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
