"""Parameters, and the arithmetic of expressions. Angles are degrees."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence

from gjoint._gcode.faults import MAX_PARAMETERS, LineError

Key = int | str
_EQUAL = 1e-4
_WHOLE = 1e-4
_LAST_LOCAL, _LAST_FREE, _LAST = 30, 5000, 5601

OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "mod": lambda a, b: a % abs(b),
    "eq": lambda a, b: float(abs(a - b) < _EQUAL),
    "ne": lambda a, b: float(abs(a - b) >= _EQUAL),
    "gt": lambda a, b: float(a > b),
    "lt": lambda a, b: float(a < b),
    "ge": lambda a, b: float(a >= b),
    "le": lambda a, b: float(a <= b),
    "and": lambda a, b: float(bool(a and b)),
    "or": lambda a, b: float(bool(a or b)),
    "xor": lambda a, b: float(bool(a) != bool(b)),
    "atan": lambda y, x: math.degrees(math.atan2(y, x)),
}
FUNCTIONS: dict[str, Callable[[float], float]] = {
    "abs": abs,
    "acos": lambda x: math.degrees(math.acos(x)),
    "asin": lambda x: math.degrees(math.asin(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "sin": lambda x: math.sin(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
    "fix": lambda x: float(math.floor(x)),
    "fup": lambda x: float(math.ceil(x)),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
}


class _Vacant(float):
    """Macro B's value of a variable that has none. Arithmetic takes it as zero, and a word that has it is left out."""

    def __neg__(self) -> float:
        return self


VACANT = _Vacant()


def whole(value: float, what: str, low: int = 0, high: int = 10**9) -> int:
    number = round(value)
    if abs(value - number) > _WHOLE or not low <= number <= high:
        span = f"from {low:,} to {high:,}" if high < 10**9 else f"of {low} or more"
        raise LineError(f"{what} must be a whole number {span}, not {value:g}")
    return number


def spelled(key: Key) -> str:
    return f"#<{key}>" if isinstance(key, str) else f"#{key}"


class Parameters:
    """`#1` to `#30` and names without a leading underscore belong to the running subroutine."""

    def __init__(self, machine: Callable[[Key], float | None]) -> None:
        self._machine = machine
        self.shared: dict[Key, float] = {"_value": 0.0, "_value_returned": 0.0}
        self.local: dict[Key, float] = {}
        self.numbers: Sequence[float] = ()
        """The running statement's."""

    @staticmethod
    def numbered(value: float) -> int:
        return whole(value, "a parameter's number", 1, _LAST)

    def _scope(self, key: Key) -> dict[Key, float]:
        is_local = key[0] != "_" if isinstance(key, str) else key <= _LAST_LOCAL
        return self.local if is_local else self.shared

    def find(self, key: Key) -> float | None:
        if (value := self._scope(key).get(key)) is not None:
            return value
        if isinstance(key, int) and key <= _LAST_FREE:
            return 0.0
        return self._machine(key)

    def read(self, key: Key) -> float:
        if key in self.local:  # A key is only ever in its own scope.
            return self.local[key]
        if (value := self.find(key)) is not None:
            return value
        if isinstance(key, str):
            raise LineError(f"{spelled(key)} has no value", "set it before this line", fatal=True)
        raise LineError(f"#{key} is a value of the controller that gjoint cannot know", "put in the number", fatal=True)

    def write(self, key: Key, value: float) -> None:
        scope = self._scope(key)
        if key not in scope:
            is_free = key[0] != "_" or self._machine(key) is None if isinstance(key, str) else key <= _LAST_FREE
            if not is_free and key not in (5599, 5600, 5601):  # These only switch the controller's messages.
                raise LineError(f"{spelled(key)} belongs to the controller and cannot be set", "set offsets with G10")
            if len(scope) >= MAX_PARAMETERS:
                raise LineError(f"more parameters than the limit of {MAX_PARAMETERS:,}", fatal=True)
        scope[key] = value


Expression = Callable[[Parameters], float]


def evaluate(value: float | Expression, parameters: Parameters) -> float:
    if isinstance(value, float):
        return value
    try:
        result = value(parameters)
    except ZeroDivisionError:
        raise LineError("division by zero", fatal=True) from None
    except ValueError:
        raise LineError("a function has no value for this argument, as SQRT[-1] has none", fatal=True) from None
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise LineError("the result of the expression is too large", fatal=True)
    return result
