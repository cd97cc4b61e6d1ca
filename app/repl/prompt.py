"""The line editor: its keys, its looks, and its menu of completions."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.buffer import CompletionState
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.filters import has_focus
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.output import create_output

from ...dsl.diagnostics import printable
from .highlighting import STYLE, Highlighter
from .history import TolerantHistory, history_path
from .inputs import open_brackets
from .interrupts import Loading

if TYPE_CHECKING:
    from .dialogue import Dialogue

PROMPT, CONTINUATION = "grid> ", "  ... "
_INDENT = "    "


class ModelCompleter(Completer):
    def __init__(self, dialogue: "Loading[Dialogue]") -> None:
        self._dialogue = dialogue

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        text, is_asked_for = document.text_before_cursor, complete_event.completion_requested
        is_invited = text[-1:].isalnum() or text.endswith(("_", ".", "[", ":", "@", "/", ": ", "{ ", "~ "))
        if not is_asked_for and not (is_invited and self._dialogue.is_done):
            return
        typed, terms = self._dialogue.result().completions(text)
        for term in terms:
            yield Completion(term.name, -len(typed), printable(term.name), printable(term.description))


def _keys() -> KeyBindings:
    keys = KeyBindings()
    is_editing = has_focus("DEFAULT_BUFFER")  # and not searching the history

    @keys.add("enter", filter=is_editing)
    def enter_or_go_on(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        lines = buffer.document.lines
        has_given_up = len(lines) > 2 and not "".join(lines[-2:]).strip()
        if has_given_up or not open_brackets(buffer.text):
            buffer.validate_and_handle()
        else:
            new_line(event)

    @keys.add("escape", "enter", filter=is_editing)
    def new_line(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        buffer.insert_text("\n" + _INDENT * open_brackets(buffer.document.text_before_cursor))

    @keys.add("tab", filter=is_editing)
    def complete(event: KeyPressEvent) -> None:
        # The standard key completes later, and so is lost on someone who types on at once.
        buffer = event.current_buffer
        if buffer.complete_state is None or not buffer.complete_state.completions:
            found = list(buffer.completer.get_completions(buffer.document, CompleteEvent(completion_requested=True)))
            buffer.complete_state = CompletionState(buffer.document, found) if found else None
        if buffer.complete_state and len(buffer.complete_state.completions) == 1:
            buffer.apply_completion(buffer.complete_state.completions[0])
        else:
            buffer.complete_next()

    @keys.add("}", filter=is_editing)
    def close_block(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        margin = buffer.document.current_line_before_cursor
        if margin.isspace() and margin.endswith(_INDENT):
            buffer.delete_before_cursor(len(_INDENT))
        buffer.insert_text("}")

    return keys


class Prompt:
    def __init__(self, dialogue: "Loading[Dialogue]") -> None:
        self._history = TolerantHistory(history_path())
        # With the answers redirected, the prompt goes to standard error. Only the default suits a dumb terminal.
        self._output = None if sys.stdout.isatty() else create_output(always_prefer_tty=True)
        self._editor: PromptSession[str] = PromptSession(
            [("class:prompt", PROMPT)],
            multiline=True,
            prompt_continuation=[("class:prompt", CONTINUATION)],
            lexer=Highlighter(),
            style=STYLE,
            include_default_pygments_style=False,
            completer=ModelCompleter(dialogue),
            history=self._history,
            auto_suggest=AutoSuggestFromHistory(),
            search_ignore_case=True,
            key_bindings=_keys(),
            enable_suspend=True,
            output=self._output,
        )
        self._editor.app.after_render += lambda _: dialogue.start()

    def read(self) -> str:
        """Raises `EOFError` on Ctrl-D, and `KeyboardInterrupt` on Ctrl-C."""
        text = self._editor.prompt()
        while self._history.warnings:
            print(self._history.warnings.pop(), file=sys.stderr)
        return text

    def confirm(self, question: str) -> bool:
        try:
            answer = PromptSession[str](output=self._output).prompt(printable(f"{question} [y/N] "))
        except EOFError:
            return False
        return answer.strip().lower() in ("y", "yes")
