"""The calibration of the rock physics, on labelled arrays."""

from qscatter.notebook.calls import labelled
from qscatter.notebook.rocks import CHANGE_KEYS, CHANGE_MAPS, as_map
from qscatter.rocks import calibration

fit_rock = labelled(
    calibration.fit_rock,
    arrange=as_map,
    takes=CHANGE_MAPS,
    implies={**CHANGE_KEYS, "axes": lambda call: [dimension.axis for dimension in reversed(call.lead.dimensions)]},
    gives={},
)
