"""Typer offers any option that shares a few letters with an unknown one; this keeps the close."""

from typing import Any

from typer.core import TyperCommand

from simharq.scenario.problems import nearest


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            # The class of this error is Click's or a private one of Typer's, by version.
            if getattr(error, "possibilities", None):
                _keep_close_options(error)
            raise


def _keep_close_options(error: Any) -> None:
    typed = error.option_name.lstrip("-")
    names = [option.lstrip("-") for option in error.possibilities]
    close = nearest(typed, names)
    error.possibilities = [f"--{name}" for name in names if name == close or name.startswith(typed)]
