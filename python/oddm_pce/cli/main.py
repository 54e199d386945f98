"""The table of commands, and the one place where errors become messages and exit statuses."""

import contextlib
import importlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence

from .._checks import choice
from .._version import __version__
from .parser import Parser
from .terminal import report

# A command is the module of the same name, with add_arguments(parser) and run(args) -> status.
COMMANDS = {
    "ber": "simulate bit and frame error rates",
    "plot": "draw the curves of one or more results files",
    "export": "convert a results file to CSV or MATLAB format",
    "replay": "run one frame of a results file again",
    "analyse": "predict thresholds, error rates and complexity",
    "paper": "draw the paper's result figures",
    "plan": "choose a frame for a band, a channel and a packet size",
    "send": "turn a file into a recording of bursts",
    "impair": "pass a recording through a channel and a radio's faults",
    "receive": "recover a file from a recording",
    "doctor": "check the installation",
}
_ALIASES = {"analyze": "analyse"}

BAD_INPUT = 2
INTERRUPTED = 130


def command_parser(name: str) -> Parser:
    """The parser of one command. Only that command's module is imported."""
    summary = COMMANDS[name]
    parser = Parser(f"oddm-pce {name}", f"{summary[0].upper()}{summary[1:]}.")
    module = importlib.import_module(f".{name}", __package__)
    module.add_arguments(parser)
    parser.set_defaults(run=module.run)
    return parser


def _overview() -> str:
    commands = "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items())
    return (
        f"usage: oddm-pce COMMAND [--help] ...\n       oddm-pce --version\n\n{commands}\n\n"
        "Exit status: 0 done, 1 data could not be recovered whole, 2 bad usage or input."
    )


def _dispatch(words: list[str]) -> int:
    if not words:
        print(_overview(), file=sys.stderr)
        return BAD_INPUT
    if words[0] == "--version":
        print(f"oddm-pce {__version__}")
        return 0
    if words[0] in ("-h", "--help", "help"):
        if len(words) == 1:
            print(_overview())
            return 0
        words = [words[1], "--help"]
    parser = command_parser(choice("the command", words[0], COMMANDS, _ALIASES))
    try:
        args = parser.parse(words[1:])
    except SystemExit:  # how argparse ends after --help
        return 0
    return int(args.run(args))


def _describe(error: Exception) -> str:
    if isinstance(error, BrokenPipeError):
        return "the output was closed by its reader before everything was written"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory for these settings"
    return str(error)


def _drop_unwritable_output() -> None:
    """Python flushes at exit, and would print a traceback for a closed pipe or a full disk."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


@contextlib.contextmanager
def _terminal_manners() -> Iterator[None]:
    """Warnings take one line, any text can be printed, and `kill` cleans up as Ctrl-C does."""
    with contextlib.ExitStack() as undo:
        undo.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda message, *_, **__: report(f"warning: {message}")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            undo.callback(signal.signal, signal.SIGTERM, before)
        yield


def main(argv: Sequence[str] | None = None) -> int:
    """Run `oddm-pce` with these arguments and return its exit status."""
    words = [str(word) for word in (sys.argv[1:] if argv is None else argv)]
    return exit_status(lambda: _dispatch(words))


def exit_status(command: Callable[[], int]) -> int:
    """Run a command. A user's mistake or an interrupt gives one line and a status of its own."""
    try:
        with _terminal_manners():
            status = command()
            if sys.stdout:
                sys.stdout.flush()
        return status
    except KeyboardInterrupt as interrupt:
        message, status = str(interrupt) or "interrupted", INTERRUPTED
    except (ValueError, OSError, ImportError, MemoryError) as error:
        message, status = f"error: {_describe(error)}", BAD_INPUT
    with contextlib.suppress(OSError):
        report(message)
    _drop_unwritable_output()
    return status
