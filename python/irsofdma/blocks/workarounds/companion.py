"""What the block descriptions in grc/ ask of GNU Radio Companion while it edits a flowgraph.

GRC evaluates a description's expressions without telling them which block they belong to, so these functions
look for it among their callers. Where a GRC version is built otherwise, they leave it to act as it would.
"""

import re
from typing import Any

from .call_stack import callers_variable
from .harmless import harmless


def _local(function: str, name: str) -> Any:
    return callers_variable("gnuradio.grc.", name, function)


@harmless(1)
def wired_ports() -> int:
    """Return how many copies of a port to keep while the setting that counts them is invalid.

    Fault: GRC falls back to one, and deletes the others' wires for good.
    """
    port = _local("default_eval_func", "instance")
    if not hasattr(port, "clones"):
        return 1
    stored = (_local("import_data", "data") or {}).get("connections", ())  # a file that is being opened
    ends = [wire[:2] if port.is_source else wire[2:4] for wire in stored]
    used = [int(key) for block, key in ends if block == port.parent_block.name and str(key).isdigit()]
    return 1 + max([len(port.clones), *used])


@harmless()
def name_new_variable(name: str) -> None:
    """Give a variable block that was just dropped on the canvas the ID that the other blocks look for.

    Fault: a description cannot propose an ID, and GRC makes up a long one from the block's kind.
    The block keeps that ID if anything refers to it, or if `name` is in use.
    """
    block = _local("renew_namespace", "variable_block") or _local("_reload_variables", "variable_block")
    if block is None or not re.fullmatch(rf"{block.key}_\d+", block.name):
        return
    others = [other for other in block.parent_flowgraph.blocks if other is not block]
    texts = (str(param.get_value()) for other in others for param in other.params.values())
    taken = name in block.parent_flowgraph.get_imported_names() or any(other.name == name for other in others)
    if not taken and not any(block.name in text for text in texts):
        block.params["id"].set_value(name)
