"""What all operators share."""

from collections.abc import Callable

import bpy

from ...errors import NURBError, collect_warnings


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
