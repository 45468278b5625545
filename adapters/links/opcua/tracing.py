"""This module words OPC UA's reads, writes and method calls, and their results, for the trace.

Only numbers and Booleans are shown. Any other value could be a secret, so the trace gives just its type.
"""

from collections.abc import Iterable

from asyncua import ua

from adapters.links.opcua.nodes import TYPES

Request = ua.ReadValueId | ua.WriteValue | ua.CallMethodRequest
Result = ua.DataValue | ua.StatusCode | ua.CallMethodResult


def request_text(service: str, items: Iterable[Request]) -> str:
    """Return a request as text, such as "write ns=2;s=U1a.stage = 2"."""
    return f"{service} {', '.join(_target(item) + _given(item) for item in items)}"


def reply_text(service: str, items: Iterable[Request], results: Iterable[Result]) -> str:
    """Return the reply to a request as text, such as "read gave ns=2;s=U1.speed = 4.5"."""
    outcomes = (f"{_target(item)} {_outcome(result)}" for item, result in zip(items, results, strict=False))
    return f"{service} gave {', '.join(outcomes)}"


def _target(item: Request) -> str:
    if isinstance(item, ua.CallMethodRequest):
        return str(item.MethodId.to_string())
    attribute = "" if item.AttributeId == ua.AttributeIds.Value else f" (attribute {int(item.AttributeId)})"
    return f"{item.NodeId.to_string()}{attribute}"


def _given(item: Request) -> str:
    if isinstance(item, ua.CallMethodRequest):
        return _arguments(item.InputArguments)
    return f" = {_value(item.Value.Value)}" if isinstance(item, ua.WriteValue) else ""


def _outcome(result: Result) -> str:
    if isinstance(result, ua.StatusCode):
        return result.name
    if result.StatusCode is not None and not result.StatusCode.is_good():
        return result.StatusCode.name
    return f"= {_value(result.Value) if isinstance(result, ua.DataValue) else _arguments(result.OutputArguments)}"


def _arguments(values: Iterable[ua.Variant] | None) -> str:
    return f"({', '.join(map(_value, values or ()))})"


def _value(value: ua.Variant | None) -> str:
    value = value or ua.Variant()
    return str(value.Value) if value.VariantType in TYPES else f"<{value.VariantType.name}>"
