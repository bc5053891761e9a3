"""Named tuples of arrays that compiled functions pass to each other by address.

Numba would pass every word of every array at each call. For the solver's state that is over a
hundred arguments, and about a fifth of the time of a flight.
"""

from typing import Any, TypeVar

import numba.extending
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates

T = TypeVar("T", bound=type)

# Numba's extension interface is only partly typed.
_extending: Any = numba.extending
_types: Any = types
_templates: Any = templates
_emit: Any = cgutils


class _Address(_types.Type):  # type: ignore[misc]
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"bundle of {content}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.content.instance_class.__name__, ()


def bundle(named_tuple: T) -> T:
    """Have a named tuple passed by address. Kernels can read its fields, but not make one."""

    def type_of(value: Any, context: Any) -> _Address:
        fields = [_extending.typeof_impl(field, context) for field in value]
        return _Address(_types.NamedTuple(fields, named_tuple))

    _extending.typeof_impl.register(named_tuple, type_of)
    return named_tuple


def _model(manager: Any, address: _Address) -> Any:
    content = manager.lookup(address.content).get_value_type()
    return _extending.models.PrimitiveModel(manager, address, ir.PointerType(content))


def _unbox(address: _Address, value: Any, unboxing: Any) -> Any:
    """The content lives on the stack for as long as the call from Python lasts."""
    content = unboxing.unbox(address.content, value)
    slot = _emit.alloca_once_value(unboxing.builder, content.value)
    return _extending.NativeValue(slot, is_error=content.is_error, cleanup=content.cleanup)


class _Fields(_templates.AttributeTemplate):  # type: ignore[misc]
    key = _Address

    def generic_resolve(self, address: _Address, name: str) -> Any:
        return dict(zip(address.content.fields, address.content, strict=True)).get(name)


def _read(_context: Any, builder: Any, address: _Address, value: Any, name: str) -> Any:
    return builder.load(_emit.gep_inbounds(builder, value, 0, address.content.fields.index(name)))


_extending.register_model(_Address)(_model)
_extending.unbox(_Address)(_unbox)
_templates.infer_getattr(_Fields)
_extending.lower_getattr_generic(_Address)(_read)
