"""Edge costs as integers over a common power of ten."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from decimal import MAX_PREC, Context, Decimal, InvalidOperation, localcontext
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcedp_lp.errors import InputError

Array = NDArray[Any]
Exact = int | Decimal

#: Path costs below this leave 64-bit code room for sums of distances and potentials.
SPAN_LIMIT = 2**59
#: Decimals with more significant digits than this are "long": they may be rounded down.
EXACT_DIGITS = 12
#: The largest gap, as a share of the summed absolute value of an answer's long costs.
GAP_SHARE = Fraction(1, 10**9)
#: The most digits, and the largest exponent, of a decimal cost.
MAX_DIGITS = 1000

# A decimal below this many units survives the trip through a float, and so does 10**22.
_FLOAT_UNITS = 10**15
_FLOAT_DECIMALS = 22
#: Adds decimals without rounding, whatever context the user's program has set.
_EXACT = Context(MAX_PREC, Emin=-10 * MAX_DIGITS, Emax=10 * MAX_DIGITS, clamp=0, traps=[])


class Costs:
    """The costs of a graph's edges. Edge `e` costs `units[e] / 10**decimals`, unless `rounded`.

    When `rounded`, the units are the true costs rounded down, so a lower bound computed from them
    is still a lower bound. `value` and `total` always give true costs. The units are int64 where
    every path's cost is below `SPAN_LIMIT`, and Python integers otherwise.
    """

    def __init__(self, units: Array, decimals: int, hops: int, true: Array | None = None) -> None:
        """`hops` bounds the edges on a path; `true` holds the costs if the units are rounded."""
        lowest, highest = (int(units.min()), int(units.max())) if len(units) else (0, 0)
        self.decimals = decimals
        self.hops = hops
        self.negative = lowest < 0
        self.rounded = true is not None
        #: The largest absolute value among the units.
        self.largest = max(highest, -lowest)
        #: A bound on the absolute cost of any path, in units.
        self.span = _span(units, self.largest, hops)
        self.units = units.astype(np.int64 if self.span < SPAN_LIMIT else object, copy=False)
        self.units.flags.writeable = False
        self._true = true

    @classmethod
    def of(cls, values: Iterable[Any], hops: int) -> Costs:
        """Hold integers, floats, `Decimal`s, decimal `Fraction`s or numerals. Copies its input."""
        if not isinstance(values, np.ndarray):
            values = list(values)
            if all(type(value) is float for value in values) and values:
                values = np.array(values, dtype=np.float64)
        if isinstance(values, np.ndarray):
            if values.ndim != 1:
                raise InputError(f"costs must be one-dimensional, not of shape {values.shape}")
            if np.ma.is_masked(values):
                raise InputError(f"edge {np.ma.getmaskarray(values).argmax()}: cost is missing")
            if values.dtype.kind in "iu":
                wide = values.dtype == np.uint64
                return cls(np.array(values, dtype=object if wide else np.int64), 0, hops)
            if values.dtype.kind == "f" and values.dtype.itemsize <= 8:
                return _from_floats(np.asarray(values), hops)
        return _from_exact(_parse_all(values), hops)

    def __len__(self) -> int:
        return len(self.units)

    @property
    def scale(self) -> int:
        """Units per 1 of cost."""
        return int(10**self.decimals)

    @property
    def whole(self) -> bool:
        """Whether every cost is a whole number."""
        return self.decimals == 0

    def value(self, edge: int) -> Fraction:
        """The true cost of one edge."""
        if self._true is None:
            return Fraction(int(self.units[edge]), self.scale)
        return Fraction(parse_cost(self._true[edge]))

    def total(self, edges: Sequence[int] | Array) -> Fraction:
        """The true cost of some edges together."""
        units, scale = self.true_units(edges)
        return Fraction(sum(units.tolist()), scale)

    def true_units(self, edges: Sequence[int] | Array) -> tuple[Array, int]:
        """The true costs of some edges, as integers and the scale that they share.

        The array is new, and the sum along any path fits in it.
        """
        edges = np.asarray(edges, dtype=np.intp)
        if self._true is None:
            return self.units.take(edges), self.scale
        return _as_units(self._true_values(edges))

    def run_totals(self, edges: Array, starts: Array, skipped: Array) -> tuple[Array, int]:
        """As `true_units`, but for each run of edges together, without the `skipped` positions."""
        if self._true is None:
            units = self.units.take(edges)
            units[skipped] = 0
            return np.add.reduceat(units, starts), self.scale
        values = np.fromiter(self._true_values(edges), dtype=object, count=len(edges))
        values[skipped] = 0
        with localcontext(_EXACT):
            return _as_units(np.add.reduceat(values, starts).tolist())

    def _true_values(self, edges: Array) -> list[Exact]:
        assert self._true is not None
        true = self._true.take(edges).tolist()
        floats = self._true.dtype == np.float64
        return [*map(Decimal, map(repr, true))] if floats else _parse_all(true)

    def allowed_gap(self, edges: Sequence[int] | Array) -> Fraction:
        """The largest gap of an answer made of these edges: zero unless some have long costs."""
        units, scale = self.true_units(edges)
        long = sum(abs(amount) for amount in units.tolist() if _is_long(amount, scale))
        return GAP_SHARE * Fraction(long, scale)

    def number(self, total: Fraction) -> int | float:
        """A sum of costs as users see it: an int if all costs are whole, else the nearest float."""
        if self.whole:
            return total.numerator
        try:
            return total.numerator / total.denominator
        except OverflowError:
            return math.inf if total > 0 else -math.inf

    @property
    def exact(self) -> Costs:
        """The same costs with nothing rounded."""
        return self._unrounded if self.rounded else self

    @cached_property
    def _unrounded(self) -> Costs:
        assert self._true is not None
        units, decimals = _common_scale(_parse_all(self._true.tolist()))
        return Costs(np.array(units, dtype=object), decimals, self.hops)

    def coarsened(self, decimals: int) -> Costs:
        """The same costs, rounded down to fewer decimals."""
        true = self._true
        if true is None:
            values = (to_decimal(Fraction(units, self.scale)) for units in self.units.tolist())
            true = np.fromiter(values, dtype=object, count=len(self))
        return Costs(self.units_at(decimals), decimals, self.hops, true)

    def units_at(self, decimals: int) -> Array:
        """The costs in units of `10**-decimals`, rounded down."""
        if decimals == self.decimals:
            return self.units
        if decimals < self.decimals:
            divisor = 10 ** (self.decimals - decimals)
            units = self.units if divisor < SPAN_LIMIT else self.units.astype(object)
            return np.asarray(units // divisor)
        if self.rounded:
            return self.exact.units_at(decimals)
        return np.asarray(self.units.astype(object) * 10 ** (decimals - self.decimals))


def parse_cost(value: Any) -> Exact:
    """Return a cost as an exact number. A float means its shortest decimal form."""
    if type(value) is int:
        return value
    if isinstance(value, bool | np.bool_) or value is None:
        raise InputError(f"cost {value} is not a number")
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Fraction):
        return to_decimal(value)
    if not isinstance(value, float | np.floating | Decimal | str):
        raise InputError(f"cost {value!r} is not a number")
    text = str(value)
    shown = text if len(text) <= 40 else text[:37] + "..."
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise InputError(f'cost "{shown}" is not a number') from None
    if not number.is_finite():
        raise InputError(f'cost "{shown}" is not a finite number')
    if len(text) > 2 * MAX_DIGITS or abs(number.adjusted()) > MAX_DIGITS:
        raise InputError(f'cost "{shown}" is past the limit of {MAX_DIGITS} digits or exponent')
    return number


def to_decimal(value: Fraction) -> Exact:
    """Return a fraction as an int or a `Decimal` with all its digits."""
    if value.denominator == 1:
        return value.numerator
    decimals = _decimals_for(value.denominator)
    units, rest = divmod(value.numerator * 10**decimals, value.denominator)
    if rest:
        raise InputError(f"cost {value} has no finite decimal form; scale the costs or use floats")
    sign, digits, _ = Decimal(units).as_tuple()
    return Decimal((sign, digits, -decimals))


def format_cost(value: Fraction) -> str:
    """Write a cost with all its digits and no exponent."""
    return format(Decimal(to_decimal(value)), "f")


def _decimals_for(denominator: int) -> int:
    """The fewest decimals that clear the twos and fives of a denominator."""
    twos = (denominator & -denominator).bit_length() - 1
    fives = 0
    while denominator % 5 == 0:
        denominator //= 5
        fives += 1
    return max(twos, fives)


def _is_long(units: int, scale: int) -> bool:
    if units % scale == 0:
        return False
    while units % 10 == 0:
        units //= 10
    return bool(abs(units) >= 10**EXACT_DIGITS)


def _any_long(values: Sequence[Exact]) -> bool:
    units, decimals = _common_scale(values)
    return any(_is_long(amount, 10**decimals) for amount in units)


def _span(units: Array, largest: int, hops: int) -> int:
    span = largest * max(1, min(hops, len(units)))
    if span < SPAN_LIMIT:
        return span
    if units.dtype == object:
        return min(span, int(np.abs(units).sum()))
    return min(span, int(np.abs(units.astype(np.float64)).sum() * (1 + 1e-6)))


def _parse_all(values: Iterable[Any]) -> list[Exact]:
    parsed: list[Exact] = []
    try:
        for value in values:
            parsed.append(parse_cost(value))
    except InputError as error:
        raise InputError(f"edge {len(parsed)}: {error}") from None
    return parsed


def _common_scale(values: Sequence[Exact]) -> tuple[list[int], int]:
    ratios = [value.as_integer_ratio() for value in values]
    decimals = _decimals_for(math.lcm(*{denominator for _, denominator in ratios}))
    scale = 10**decimals
    return [top * (scale // bottom) for top, bottom in ratios], decimals


def _as_units(values: Sequence[Exact]) -> tuple[Array, int]:
    units, decimals = _common_scale(values)
    return np.array(units, dtype=object), 10**decimals


def _from_exact(values: list[Exact], hops: int) -> Costs:
    units, decimals = _common_scale(values)
    costs = Costs(np.array(units, dtype=object), decimals, hops)
    if costs.span < SPAN_LIMIT or not _any_long(values):
        return costs
    kept = decimals - math.ceil(math.log10(costs.span // SPAN_LIMIT + 1) + 1e-6)
    if kept < 1:
        return costs
    return Costs(costs.units_at(kept), kept, hops, true=np.array(values, dtype=object))


def _from_floats(values: Array, hops: int) -> Costs:
    if not len(values):
        return Costs(np.zeros(0, dtype=np.int64), 0, hops)
    if values.dtype != np.float64:
        # Widening would turn a 32-bit 0.1 into 0.10000000149; its own numeral does not.
        values = values.astype(str).astype(np.float64)
    largest = max(float(values.max()), -float(values.min()))
    if not math.isfinite(largest):
        edge = int(np.isfinite(values).argmin())
        raise InputError(f'edge {edge}: cost "{values[edge]}" is not a finite number')
    sample = values[:: len(values) // 64 + 1]
    decimals = 0
    while decimals <= _FLOAT_DECIMALS and largest * 10.0**decimals < _FLOAT_UNITS:
        scale = 10.0**decimals
        if np.array_equal(np.rint(sample * scale) / scale, sample):
            units = np.rint(values * scale)
            misses = values[units / scale != values]
            if not len(misses):
                costs = Costs(units.astype(np.int64), decimals, hops)
                if costs.span < SPAN_LIMIT:
                    return costs
                break
            sample = misses[:: len(misses) // 64 + 1]
        decimals += 1
    return _round_floats(values, largest, hops) or _from_exact(_parse_all(values.tolist()), hops)


def _round_floats(values: Array, largest: float, hops: int) -> Costs | None:
    """Round computed floats down, in bulk, to as many decimals as 64 bits allow."""
    if not 1e-9 < largest < 1e12:
        return None
    if not _any_long(_parse_all(values[:: len(values) // 64 + 1].tolist())):
        return None
    span = min(largest * min(hops, len(values)), float(np.abs(values).sum()))
    room = min(_FLOAT_UNITS / largest, SPAN_LIMIT / max(span, largest))
    decimals = min(int(math.log10(room * 0.99)), _FLOAT_DECIMALS)
    if decimals < 1:
        return None
    # Division rounds correctly and rounding keeps order, so comparing `units / scale` with the
    # float tells on which side of the float's shortest decimal the nearest unit lies.
    scale = 10.0**decimals
    units = np.rint(values * scale)
    units -= units / scale > values
    return Costs(units.astype(np.int64), decimals, hops, true=values.copy())
