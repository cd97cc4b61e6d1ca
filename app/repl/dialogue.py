"""Answers each input, whether a command or statements. No mistake in one ends the session."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ...compiler.plan import PlannedStudy
from ...dsl.diagnostics import Diagnostic, InputError, choices
from ...dsl.source import Source, Span
from ...dsl.text import read_source
from ...dsl.tokens import statements
from ..status import BAD_INPUT, DONE, NOT_COMPUTED
from .completion import completions
from .help import help_on
from .inputs import is_command
from .saving import Confirm, Saver
from .session import Session
from .show import show
from .vocabulary import COMMANDS, Term

_COMMAND = re.compile(r'\s*(:\w*)\s*((?:"[^"\n]*"?|[^#"\n])*)')
_MEANT_AS_COMMANDS = {"exit": ":quit", "q": ":quit"} | {name[1:]: name for name in COMMANDS}


class Dialogue:
    def __init__(self, session: Session, confirm: Confirm | None = None) -> None:
        self.session = session
        self.status = DONE  # the worst so far
        self.has_ended = False
        self._saver = Saver(session, confirm)

    def start_from(self, file: str) -> bool:
        """Run a script or read a network file. False if it has errors, and so nothing of it was run."""
        source = read_source(Path(file), file)
        self._attempt(lambda: self.session.enter(source, is_script=True))
        return bool(self.session.kept) or self.status != BAD_INPUT

    def respond(self, source: Source) -> None:
        self._attempt(lambda: self._command(source) if is_command(source.text) else self._statements(source))

    def completions(self, text: str) -> tuple[str, list[Term]]:
        return completions(text, self.session.compiler)

    def _attempt(self, action: Callable[[], int]) -> None:
        terminal = self.session.terminal
        try:
            status = action()
        except InputError as error:
            status = BAD_INPUT
            for diagnostic in error.diagnostics:
                terminal.diagnostic(diagnostic)
        except BrokenPipeError:
            raise
        except Exception as error:
            if os.environ.get("GRIDRISK_TRACEBACK"):
                raise
            status = NOT_COMPUTED
            hint = "this is a fault in gridrisk; set GRIDRISK_TRACEBACK=1 for details to report"
            terminal.diagnostic(Diagnostic(None, f"internal error: {type(error).__name__}: {error}", hint))
        self.status = max(self.status, status)

    def _statements(self, source: Source) -> int:
        self._refuse_command_without_colon(source)
        latest = self.session.compiler.latest_study
        try:
            status = self.session.enter(source)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(*self._reminders(source, latest)) from None
        for reminder in self._reminders(source, latest) if status >= BAD_INPUT else ():
            self.session.terminal.diagnostic(Diagnostic(None, reminder, severity="warning"))
        return status

    def _reminders(self, source: Source, latest: PlannedStudy | None) -> Iterator[str]:
        """After a study that came to nothing, an earlier study's answers must not be taken for its own."""
        has_study = any(run.tokens[0].kind == "study" for run in statements(source))
        if has_study and latest is not None and latest is self.session.compiler.latest_study:
            yield f"questions still go to the earlier study `{latest.name}`"

    def _refuse_command_without_colon(self, source: Source) -> None:
        editor = self.session.compiler.editor
        match = re.fullmatch(r"\s*(\w+)(\(\))?\s*", source.text)
        if match is None or match[1] not in _MEANT_AS_COMMANDS:
            return
        if match[1] not in editor.scope and not any(match[1] in named for named in editor.draft.entries.values()):
            hint = f"did you mean `{_MEANT_AS_COMMANDS[match[1]]}`?"
            raise InputError(Span(source, *match.span(1)), f"`{match[1]}` is not known", hint)

    def _command(self, source: Source) -> int:
        match = _COMMAND.match(source.text)
        assert match is not None
        name, session = match[1].lower(), self.session
        argument = Span(source, match.start(2), match.start(2) + len(match[2].rstrip()))
        if not argument.text:
            argument = Span(source, match.end(1), match.end(1))
        if name not in COMMANDS:
            meant = _MEANT_AS_COMMANDS.get(name[1:])
            hint = f"did you mean `{meant}`?" if meant else choices(name, COMMANDS, "the commands are")
            raise InputError(Span(source, *match.span(1)), f"there is no command `{match[1]}`", hint)
        if argument.text and not COMMANDS[name].argument:
            raise InputError(argument, f"`{name}` takes nothing after it")
        match name:
            case ":help":
                for line in help_on(argument, session.compiler):
                    session.say(line)
            case ":show":
                show(argument, session)
            case ":undo":
                session.say(f"undid {_in_brief(session.undo())}")
            case ":save":
                self._saver.save(argument)
            case ":quit":
                self.has_ended = True
        return DONE


def _in_brief(source: Source) -> str:
    if source.path is not None:
        return f"all of {source.name}"
    first, *rest = source.text.strip().split("\n")
    return f"`{first}{' ...' if rest else ''}`"
