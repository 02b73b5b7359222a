"""What all operators share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from ...errors import NURBError, collect_warnings


@contextmanager
def showing_progress() -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work that is done."""
    manager = bpy.context.window_manager
    manager.progress_begin(0, 1)
    try:
        yield manager.progress_update
    finally:
        manager.progress_end()


class NURBOperator(bpy.types.Operator):
    """Subclasses write `run`. A `NURBError` becomes an error report, and warnings are reported."""

    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: bpy.types.Context) -> set[str] | None:
        """Do the work. Returning nothing means `{'FINISHED'}`."""
        raise NotImplementedError

    def execute(self, context: bpy.types.Context) -> set[str]:
        return self.reporting(lambda: self.run(context))

    def reporting(self, work: Callable[[], set[str] | None]) -> set[str]:
        """Call `work` as `execute` calls `run`; for use in `invoke` and `modal`."""
        with collect_warnings() as messages:
            try:
                result = work() or {"FINISHED"}
            except NURBError as error:
                self.report({"ERROR"}, str(error))
                return {"CANCELLED"}
        for message in messages:
            self.report({"WARNING"}, message)
        return result
