"""A small language for writing vector code as LLVM instructions.

Numba's auto-vectoriser does not keep a tile of sums in registers. LLVM's own vector types do, and
compile for any processor. Everything here runs while a kernel is compiled, not while it runs.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

FEATURES = frozenset(cpu_target.target_context.codegen().magic_tuple()[2].split(","))
"""The instruction sets that Numba compiles for, such as ``+avx2``."""
LANES = 16 if "+avx512f" in FEATURES else 8 if "+avx" in FEATURES else 4
"""Float32 values in one vector register."""
HAS_BYTE_PRODUCTS = ("+avx512vnni" if LANES == 16 else "+avxvnni") in FEATURES
"""Whether ``Value.plus_byte_products`` can be compiled."""

INDEX = ir.IntType(64)
FLOATS = ir.VectorType(ir.FloatType(), LANES)
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTS = ir.VectorType(ir.IntType(32), LANES)
BYTES = ir.VectorType(ir.IntType(8), LANES)

Operand: TypeAlias = "Value | float"


class Value:
    """A scalar, vector or pointer. Operators emit instructions; Python numbers are constants."""

    def __init__(self, builder: Any, raw: Any) -> None:
        self.builder = builder
        self.raw = raw

    def constant(self, number: float, kind: Any = None) -> "Value":
        """``number`` with this value's type, or with ``kind``."""
        kind = kind or self.raw.type
        content = [number] * kind.count if isinstance(kind, ir.VectorType) else number
        return self._new(ir.Constant(kind, content))

    def __add__(self, other: Operand) -> "Value":
        if isinstance(self.raw.type, ir.PointerType):
            offset = other if isinstance(other, Value) else self.constant(other, INDEX)
            return self._new(self.builder.gep(self.raw, [offset.raw], inbounds=True))
        return self._binary("fadd" if self._is_float else "add", other)

    def __sub__(self, other: Operand) -> "Value":
        return self._binary("fsub" if self._is_float else "sub", other)

    def __mul__(self, other: Operand) -> "Value":
        return self._binary("fmul" if self._is_float else "mul", other)

    def __floordiv__(self, other: Operand) -> "Value":
        """Integer division, rounded towards zero."""
        return self._binary("sdiv", other)

    def __neg__(self) -> "Value":
        return self._new(self.builder.fneg(self.raw))

    def __and__(self, other: "Value") -> "Value":
        return self._binary("and_", other)

    def __lt__(self, other: Operand) -> "Value":
        return self._compare("<", other)

    def __le__(self, other: Operand) -> "Value":
        return self._compare("<=", other)

    def equals(self, other: Operand) -> "Value":
        return self._compare("==", other)

    def choose(self, if_true: "Value", if_false: Operand) -> "Value":
        """Select by this condition, lane by lane."""
        return self._new(self.builder.select(self.raw, if_true.raw, if_true._raw(if_false)))

    def min(self, other: Operand) -> "Value":
        return self._extreme("<", other)

    def max(self, other: Operand) -> "Value":
        return self._extreme(">", other)

    def plus_product(self, left: "Value", right: "Value") -> "Value":
        """``self + left * right``, fused where the processor can."""
        return self.call(f"llvm.fmuladd.v{LANES}f32", left, right, self)

    def plus_byte_products(self, unsigned: "Value", signed: "Value") -> "Value":
        """Add to each 32-bit lane the four products of the bytes in the same lane."""
        return self.call(f"llvm.x86.avx512.vpdpbusd.{32 * LANES}", self, unsigned, signed)

    def sqrt(self) -> "Value":
        return self.call(f"llvm.sqrt.v{LANES}f32", self)

    def call(self, name: str, *arguments: "Value") -> "Value":
        """Call an LLVM intrinsic whose result has this value's type."""
        raws = [argument.raw for argument in arguments]
        signature = ir.FunctionType(self.raw.type, [raw.type for raw in raws])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self._new(self.builder.call(function, raws))

    def cast(self, instruction: str, kind: Any) -> "Value":
        """Convert to ``kind`` by an instruction such as ``sitofp`` or ``bitcast``."""
        return self._new(getattr(self.builder, instruction)(self.raw, kind))

    def spread(self) -> "Value":
        """This scalar in every lane. Integers become 32 bits wide."""
        scalar = self.raw if self._is_float else self.builder.trunc(self.raw, INTS.element)
        empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
        first = self._new(self.builder.insert_element(empty, scalar, INTS.element(0)))
        return first.shuffle(first, [0] * LANES)

    def shuffle(self, other: "Value", lanes: list[int]) -> "Value":
        """Pick ``lanes`` from this vector followed by ``other``."""
        return self._new(self.builder.shuffle_vector(self.raw, other.raw, ir.Constant(INTS, lanes)))

    def load(self, kind: Any = None) -> "Value":
        """Read one element at this pointer, or a vector of ``kind``."""
        pointer = self.builder.bitcast(self.raw, kind.as_pointer()) if kind else self.raw
        return self._new(self.builder.load(pointer, align=1 if kind else None))

    def store(self, value: "Value") -> None:
        pointer = self.builder.bitcast(self.raw, value.raw.type.as_pointer())
        self.builder.store(value.raw, pointer, align=1)

    @property
    def _is_float(self) -> bool:
        scalar = getattr(self.raw.type, "element", self.raw.type)
        return isinstance(scalar, ir.FloatType | ir.DoubleType)

    def _new(self, raw: Any) -> "Value":
        return Value(self.builder, raw)

    def _raw(self, other: Operand) -> Any:
        return (other if isinstance(other, Value) else self.constant(other)).raw

    def _binary(self, instruction: str, other: Operand) -> "Value":
        return self._new(getattr(self.builder, instruction)(self.raw, self._raw(other)))

    def _compare(self, operator: str, other: Operand) -> "Value":
        compare = self.builder.fcmp_ordered if self._is_float else self.builder.icmp_signed
        return self._new(compare(operator, self.raw, self._raw(other)))

    def _extreme(self, operator: str, other: Operand) -> "Value":
        if self.raw.type != FLOATS:
            return self._compare(operator, other).choose(self, other)
        # Floats order as their bits do unless both are negative, which costs never are. The
        # integer instruction is quicker and leaves the multipliers free.
        bits = self._new(self._raw(other)).cast("bitcast", INTS)
        return self.cast("bitcast", INTS)._extreme(operator, bits).cast("bitcast", FLOATS)


class Variable:
    """A value that changes within a loop. LLVM keeps it in a register."""

    def __init__(self, initial: Value) -> None:
        self._builder = initial.builder
        self._slot = cgutils.alloca_once(self._builder, initial.raw.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(self._builder, self._builder.load(self._slot))

    @value.setter
    def value(self, value: Value) -> None:
        self._builder.store(value.raw, self._slot)


@contextmanager
def loop(start: Operand, stop: Value, step: int = 1) -> Iterator[Value]:
    """Emit ``for index in range(start, stop, step)`` around the body of the ``with``."""
    first = start if isinstance(start, Value) else stop.constant(start)
    with cgutils.for_range_slice(stop.builder, first.raw, stop.raw, INDEX(step)) as (index, _):
        yield Value(stop.builder, index)


@contextmanager
def when(condition: Value) -> Iterator[None]:
    """Emit ``if condition`` around the body of the ``with``, laid out as the rarer case."""
    with condition.builder.if_then(condition.raw, likely=False):
        yield


def vector_code(emit: Callable[..., None]) -> Callable[..., None]:
    """Let kernels call the code that ``emit`` writes, with numbers and arrays as its values."""

    def typed(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            emit(*unpacked(context, builder, kinds, arguments[0]))

        return types.void(types.StarArgTuple(kinds)), generate

    compiled: Callable[..., None] = intrinsic(typed)
    return compiled


def unpacked(context: Any, builder: Any, kinds: Any, arguments: Any) -> list[Value]:
    """An intrinsic's tuple of arguments, with each array as a pointer to its data."""
    items = [builder.extract_value(arguments, position) for position in range(len(kinds))]
    return [
        Value(builder, context.make_array(kind)(context, builder, raw).data)
        if isinstance(kind, types.Array)
        else Value(builder, raw)
        for kind, raw in zip(kinds, items, strict=True)
    ]


def transpose(rows: list[Value]) -> list[Value]:
    """Transpose a square of ``LANES`` vectors by repeated interleaving."""
    half = LANES // 2
    low = [lane // 2 + LANES * (lane % 2) for lane in range(LANES)]
    high = [lane + half for lane in low]
    for _ in range(half.bit_length()):
        rows = [rows[k].shuffle(rows[k + half], part) for k in range(half) for part in (low, high)]
    return rows
