"""ATM at the level of cells: sources, multiplexers, switches and a reference connection."""

from cnpy.models.atm._cells import ConstantRateSource, Multiplexer, OnOffSource, SSMPSource, Switch
from cnpy.models.atm._connection import ReferenceConnection
from cnpy.models.atm._last_node import LastNode
from cnpy.models.atm._loss import end_to_end_loss

__all__ = [
    "ConstantRateSource",
    "LastNode",
    "Multiplexer",
    "OnOffSource",
    "ReferenceConnection",
    "SSMPSource",
    "Switch",
    "end_to_end_loss",
]
