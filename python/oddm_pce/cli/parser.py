"""An argument parser that takes what people type and says in one line what it cannot take."""

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import Any, NoReturn

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf)")


class Parser(argparse.ArgumentParser):
    """Raises ValueError for bad usage. Abbreviations are refused: a new flag could break them."""

    def __init__(self, prog: str, description: str) -> None:
        super().__init__(prog=prog, description=description, allow_abbrev=False, add_help=False)
        self._flags: dict[str, argparse.Action] = {}
        self._note_flags_of(self)
        self.add_argument("-h", "--help", action="help", help="show this help message and exit")

    def _note_flags_of(self, container: Any) -> Any:
        """Notes each flag added to the parser or a group of it; argparse has no public list."""
        add = container.add_argument

        def add_and_note(*names: str, **settings: Any) -> argparse.Action:
            action: argparse.Action = add(*names, **settings)
            self._flags |= dict.fromkeys(action.option_strings, action)
            return action

        def noting(make_group: Any) -> Any:
            return lambda *given, **named: self._note_flags_of(make_group(*given, **named))

        container.add_argument = add_and_note
        container.add_argument_group = noting(container.add_argument_group)
        container.add_mutually_exclusive_group = noting(container.add_mutually_exclusive_group)
        return container

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def flags(self) -> dict[str, argparse.Action]:
        """Every flag's spellings, and what each does."""
        return dict(self._flags)

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        """Like `parse_args`, but `--max_frames` and `--snr -3:1:2` work too."""
        flags = self.flags()
        tidy: list[str] = []
        latest: argparse.Action | None = None
        for position, word in enumerate(words):
            if word == "--":
                return self.parse_args([*tidy, *words[position:]])
            negative = _NEGATIVE_NUMBER.match(word)
            if negative and latest and latest.nargs == "+":
                tidy.append(f" {word}")  # the space keeps argparse from taking it for a flag
            elif negative and latest and latest.nargs in (None, "?") and tidy[-1] in flags:
                tidy[-1] += f"={word}"
            elif word.startswith("--"):
                flag, equals, value = word.partition("=")
                tidy.append(self._known(flag) + equals + value)
            else:
                tidy.append(word)
            latest = flags.get(tidy[-1], latest)
        return self.parse_intermixed_args(tidy)

    def _known(self, typed: str) -> str:
        flags = list(self.flags())
        flag = typed.lower().replace("_", "-")
        if flag in flags:
            return flag
        near = [known for known in flags if known.startswith(flag)]
        near = near or difflib.get_close_matches(flag[:100], flags, n=1, cutoff=0.7)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        self.error(f"there is no flag {typed[:100]}{hint}")
