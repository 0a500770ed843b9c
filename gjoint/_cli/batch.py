"""What `compile` and `check` share: several programs in one call, and the files that they must not overwrite."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any

import typer

from gjoint._cli.output import say, show_error
from gjoint._errors import Diagnostic, GjointError, UsageError

ProgramsArgument = Annotated[
    list[str], typer.Argument(metavar="PROGRAM...", help="One or more G-code files, or - for standard input.")
]


def _identity(path: str) -> object:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def require_apart(inputs: Iterable[str], outputs: Iterable[str]) -> None:
    """No output may replace an input, or another output."""
    from gjoint._table.write import is_stream

    read, written = {_identity(path) for path in inputs if path != "-"}, set()
    for path in outputs:
        if path != "-" and is_stream(path):
            continue
        identity = path if path == "-" else _identity(path)
        if identity in read:
            raise UsageError(Diagnostic("the output would replace this input", path, remedy="choose another name"))
        if identity in written:
            name = "standard output" if path == "-" else path
            raise UsageError(Diagnostic(f"two outputs would both go to {name}", remedy="give each a name of its own"))
        written.add(identity)


def run_each(programs: Sequence[str], work: Callable[[str], Mapping[str, Any]], summary_path: str | None) -> None:
    """One program's failure does not stop the next. The summary, a list for several, is written if all went well."""
    from gjoint._table.summary import summary_parts
    from gjoint._table.write import output_file, require_writable

    if summary_path:
        require_writable(summary_path)
    summaries, statuses = [], []
    for program in programs:
        try:
            summary = work(program)
            summaries += [summary] if summary_path else []
        except GjointError as error:
            statuses.append(show_error(error))
    if statuses:
        if len(programs) > 1:
            say(f"gjoint: {len(statuses)} of {len(programs)} programs failed")
        raise typer.Exit(max(statuses))
    if summary_path:
        with output_file(summary_path) as file:
            is_list = len(programs) > 1
            for at, summary in enumerate(summaries):
                file.write((b"," if at else b"[") * is_list)
                file.writelines(summary_parts(summary))
            file.write(b"]\n" * is_list)
