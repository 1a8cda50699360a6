"""Two-way ranging between tags and anchors, through a gated radio. `docs/ranging.md` is its manual.

    tag        poll                                     final
    anchor 1               response
    anchor 2                          response
               0           3          4       slots

It is not secure ranging: nothing proves who sent a frame, or when.
"""

from uwbgate.ranging import stock
from uwbgate.ranging.anchor import Anchor
from uwbgate.ranging.tag import Tag

__all__ = ["Anchor", "Tag", "stock"]
