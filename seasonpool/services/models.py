"""Check a model of the user's own."""

from typing import Any

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.forecast import model_name
from seasonpool.domain.settings.lists import Names, split_names
from seasonpool.pipeline.models.catalog import find_model
from seasonpool.pipeline.models.contract import HORIZON, Contract
from seasonpool.pipeline.models.plugin import REMEDY, Plugin
from seasonpool.services.workspace import Answer


def check_model(model: Any, options: Names = (), attributes: Names = (), drivers: Names = ()) -> Answer[list[str]]:
    """Run the contract's checks, and return the promises that were tested. Raise one error for all that are broken."""
    given, name = tuple(split_names(options)), str(model_name(model))
    found = find_model(name, given, HORIZON) if isinstance(model, str) else Plugin.of(name, model, given)
    contract = Contract(found, attributes=tuple(split_names(attributes)), drivers=tuple(split_names(drivers)))
    by_fault: dict[str, list[str]] = {}
    for promise, fault in contract.broken_promises():
        by_fault.setdefault(fault.removesuffix(REMEDY).strip(), []).append(promise)
    if [len(promises) for promises in by_fault.values()] == [len(contract.checks())]:
        raise InputError(f"Every check fails for the same reason. {next(iter(by_fault))}")
    if by_fault:
        lines = [f"- {'; '.join(promises)}: {fault}" for fault, promises in by_fault.items()]
        raise InputError("\n".join([f"The model {name} fails these checks:", *lines]))
    return Answer(list(contract.checks()))
