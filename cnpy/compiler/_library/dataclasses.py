"""The functions of ``dataclasses``."""

import dataclasses

from cnpy.compiler._emit._values import Emitter, Value, constant
from cnpy.compiler._registry import lowers
from cnpy.compiler._translate import _attributes, _calls


@lowers(dataclasses.replace)
def _replace(out: Emitter, subject: Value, /, **changes: Value) -> Value:
    def case(one: Value) -> Value:
        if not dataclasses.is_dataclass(one.atom.cls):
            out.trap()
        names = [field.name for field in dataclasses.fields(one.atom.cls) if field.init]
        fields = {name: _attributes.get(out, one, name) for name in names} | changes
        return _calls.call(out, constant(one.atom.cls), **fields)

    return out.split(subject, case)
