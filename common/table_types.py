"""Named tuples of arrays reach kernels by reference.

Numba would hand every array's address, shape and strides to each function that gets the tuple: hundreds of arguments,
which take most of the time of compiling. Here the tuple is unpacked once for each call from Python, and functions
share a pointer to it. A kernel reads such a table's fields by name. It must not return them, as it only borrows them.
"""

from hashlib import sha256
from itertools import accumulate
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

WORD = ir.IntType(64)


class TableType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        *starts, self.words = accumulate(map(_words, fields.values()), initial=0)
        self.starts = dict(zip(fields, starts, strict=True))
        """The fields lie one after the other, and so do those of an inner table."""
        # Numba tells types apart by name, and puts that in every symbol. So it is complete, yet short.
        super().__init__(f"{name}_{sha256(repr(fields).encode()).hexdigest()[:16]}")


def _words(field: Any) -> int:
    """An array is its owner, its Python object, its size, its items' size, its address, its shape and its strides."""
    if isinstance(field, TableType):
        return field.words
    return 5 + 2 * field.ndim if isinstance(field, types.Array) else 1


def pass_by_reference(annotation: Any) -> None:
    """From now on, if this is a class of named tuples."""
    if isinstance(annotation, type) and issubclass(annotation, tuple) and hasattr(annotation, "_fields"):
        typeof_impl.register(annotation, _type_of)


def _type_of(value: Any, context: Any) -> Any:
    if not (isinstance(value, tuple) and hasattr(value, "_fields")):
        return typeof_impl(value, context)
    fields = {name: _type_of(own, context) for name, own in zip(value._fields, value, strict=True)}
    if not all(
        isinstance(own, TableType | types.Array | types.Float | types.Integer | types.Boolean)
        for own in fields.values()
    ):
        return typeof_impl.dispatch(tuple)(value, context)
    return TableType(type(value).__name__, fields)


@register_model(TableType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, table: TableType) -> None:
        super().__init__(manager, table, WORD.as_pointer())

    def from_argument(self, builder: Any, start: Any) -> Any:
        """Tell the compiler that no write to an array changes the table, so it may read the fields ahead of a loop."""
        start.add_attribute("noalias")
        start.attributes.dereferenceable = 8 * self.fe_type.words
        return start


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = TableType

    def generic_resolve(self, table: TableType, name: str) -> Any:
        return table.fields.get(name)


def _address(context: Any, builder: Any, table: TableType, start: Any, name: str) -> Any:
    address, field = builder.gep(start, [WORD(table.starts[name])], inbounds=True), table.fields[name]
    if isinstance(field, TableType):
        return address
    return builder.bitcast(address, context.get_value_type(field).as_pointer())


@lower_getattr_generic(TableType)
def _read_field(context: Any, builder: Any, table: TableType, start: Any, name: str) -> Any:
    address, field = _address(context, builder, table, start, name), table.fields[name]
    if isinstance(field, TableType):
        return address
    value = builder.load(address)
    # With no owner in sight, the compiler drops the counting of references.
    return builder.insert_value(value, value.type.elements[0](None), 0) if isinstance(field, types.Array) else value


@unbox(TableType)
def _unpack(table: TableType, source: Any, call: Any) -> NativeValue:
    start = cgutils.alloca_once(call.builder, WORD, size=table.words)
    return NativeValue(start, is_error=_fill(table, source, call, start))


def _fill(table: TableType, source: Any, call: Any, start: Any) -> Any:
    """Returns whether that failed."""
    builder, failed = call.builder, cgutils.false_bit
    borrower = call.context.subtarget(enable_nrt=False).get_python_api(builder)
    for place, (name, field) in enumerate(table.fields.items()):
        item, address = call.pyapi.tuple_getitem(source, place), _address(call.context, builder, table, start, name)
        if isinstance(field, TableType):
            failure = _fill(field, item, call, address)
        elif isinstance(field, types.Array):
            code = borrower.numba_array_adaptor(item, builder.bitcast(address, cgutils.voidptr_t))
            failure = cgutils.is_not_null(builder, code)
        else:
            number = call.unbox(field, item)
            builder.store(number.value, address)
            failure = number.is_error
        failed = builder.or_(failed, failure)
    return failed
