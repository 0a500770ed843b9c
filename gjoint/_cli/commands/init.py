"""`gjoint init`."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gjoint._cli.options import examples
from gjoint._cli.output import say
from gjoint._errors import Diagnostic, UsageError
from gjoint._files import whole_file


def register(app: typer.Typer) -> None:
    epilog = examples(
        "gjoint init mine.yaml --family rotary-delta",
        "gjoint init ur5.yaml --urdf ur5.urdf --maker ur",
        "gjoint compile part.nc --robot mine.yaml",
    )
    app.command("init", epilog=epilog)(init)


def _complete_family(incomplete: str) -> list[str]:
    from gjoint._kinematics.registry import family_names

    return [name for name in family_names() if name.startswith(incomplete)]


def init(
    file: Annotated[str, typer.Argument(metavar="FILE.yaml", help="The file to write, or - for standard output.")],
    family: Annotated[
        str | None,
        typer.Option(
            "--family",
            metavar="FAMILY",
            help="The kind of mechanism. Leave it out to see the list.",
            autocompletion=_complete_family,
        ),
    ] = None,
    urdf: Annotated[
        str | None, typer.Option("--urdf", metavar="FILE", help="The URDF or xacro file of a UR, KUKA or ABB arm.")
    ] = None,
    maker: Annotated[str | None, typer.Option("--maker", metavar="MAKER", help="With --urdf: ur, kuka or abb.")] = None,
    packages: Annotated[
        list[str] | None,
        typer.Option("--package", metavar="NAME=FOLDER", help="With --urdf: where a ROS package lies. Repeatable."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    no_schema: Annotated[bool, typer.Option("--no-schema", help="Write no JSON Schema beside the file.")] = False,
) -> None:
    """Write a commented robot file to start from, and the JSON Schema that gives editors completion."""
    from gjoint._kinematics.registry import family_names
    from gjoint._robot.schema import SCHEMA_NAME, schema_text
    from gjoint._robot.starter import starter_text

    own, folder = None, Path(file).parent
    poses: list[str] = []
    if urdf or maker or packages:
        own, poses = _arm_keys(family, urdf, maker, packages or [], folder)
        family = "urdf"
    if family is None:
        raise UsageError(Diagnostic("--family is missing", remedy=f"name one of {', '.join(family_names())}"))
    if file == "-":
        sys.stdout.buffer.write(starter_text(family, "my-robot", own=own).encode("utf-8"))
        return
    path = Path(file)
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(Diagnostic("this is a folder" if path.is_dir() else "its folder does not exist", file))
    if os.path.lexists(path) and not force:
        raise UsageError(Diagnostic("the file exists", file, remedy="choose another name, or add --force"))
    name = "".join(c if c.isprintable() else "_" for c in path.stem).strip() or "my-robot"
    texts = {} if no_schema else {path.with_name(SCHEMA_NAME): schema_text()}
    texts[path] = starter_text(family, name, None if no_schema else SCHEMA_NAME, own, folder)
    for target, text in texts.items():
        with whole_file(target) as output:
            output.write(text.encode("utf-8"))
    say(f"wrote {file}" + ("" if no_schema else f", and {SCHEMA_NAME} for your editor"))
    say(f"put in your machine's numbers, then use it with --robot {file}")
    if poses:
        say("before the first run, compare the flange in the base with the pendant:\n  " + "\n  ".join(poses))


def _arm_keys(
    family: str | None, urdf: str | None, maker: str | None, packages: list[str], folder: Path
) -> tuple[dict[str, Any], list[str]]:
    from gjoint._export.arms.starter import arm_keys
    from gjoint._robot.controller import MAKERS

    if not urdf or not maker or maker.lower() not in MAKERS or family not in (None, "urdf"):
        remedy = f"give --urdf FILE and --maker {', '.join(MAKERS)}; for any other arm, only --family urdf"
        raise UsageError(Diagnostic("--urdf and --maker go together, for an industrial arm", remedy=remedy))
    if not Path(urdf).is_file():
        raise UsageError(Diagnostic("no such file", urdf))
    if not all("=" in package for package in packages):
        raise UsageError("--package takes NAME=FOLDER")
    places = {name: Path(place) for name, _, place in (package.partition("=") for package in packages)}
    return arm_keys(Path(urdf), maker.lower(), places, folder)
