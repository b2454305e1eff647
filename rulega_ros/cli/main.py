"""The entry point of ``rulega``."""

from __future__ import annotations

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence

from rulega_ros import __version__
from rulega_ros.cli import arguments, commissioning, remote
from rulega_ros.cli.sheet_options import as_command
from rulega_ros.formats.sheets.questions import Advice
from rulega_ros.model.errors import InputError
from rulega_ros.views.dashboard.link import NoAnswer
from rulega_ros.views.dashboard.words import printable

_EXAMPLES = """\
examples:
  rulega plan parts.xlsx --robots 2 --gantt plan.png
  rulega plan parts.xlsx --robots 1-4
  rulega check task.yaml --cell cell.yaml
  rulega simulate task.yaml --cell cell.yaml --scenario scenario.yaml
  rulega submit task.yaml --count 10
  rulega status --watch

'rulega COMMAND --help' has the options of each. Bad input exits 2."""

_UNREACHABLE, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


class _NoteFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"note: {printable(record.getMessage())}"


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name must not crash an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(argv)
    notes = logging.StreamHandler()
    notes.setFormatter(_NoteFormatter())
    logging.getLogger("rulega_ros").addHandler(notes)
    logging.getLogger("rulega_ros.formats").setLevel(logging.INFO)
    try:
        code = int(args.run(args))
        sys.stdout.flush()
        return code
    except InputError as error:
        for mistake in error.mistakes:
            typed = sys.argv[1:] if argv is None else argv
            text = as_command(mistake, typed) if isinstance(mistake, Advice) else str(mistake)
            print(f"error: {printable(text)}", file=sys.stderr)
        return _BAD_INPUT
    except NoAnswer as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return _UNREACHABLE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    finally:
        logging.getLogger("rulega_ros").removeHandler(notes)
        logging.getLogger("rulega_ros.formats").setLevel(logging.NOTSET)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rulega",
        description="Plan, simulate and run the work of a multi-robot assembly cell.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"rulega {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    arguments.add_commands(commands)
    remote.add_commands(commands)
    commissioning.add_commands(commands)
    return parser


if __name__ == "__main__":
    raise SystemExit(main())
