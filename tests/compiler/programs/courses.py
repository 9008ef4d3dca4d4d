"""Ways to take a model through its events. Each `yield` is a run in the engine under test."""

WHOLE = """
yield sim, {"events": 60}
"""
SLICES = """
yield sim, {"events": `1 | 2 | 7`}
yield sim, {"until": `8 | 9.5`}
yield sim, {"events": 40}
"""
REWOUND = """
yield sim, {"events": `0 | 3 | 10`}
saved = sim.snapshot()
yield sim, {"events": 12}
sim.restore(saved, rewind_streams=`True | False`)
yield sim, {"events": 40}
"""
COPIED = """
yield sim, {"events": `3 | 10`}
twin = copy.deepcopy(sim)
yield twin, {"events": 12}
yield sim, {"events": 40}
"""
MIXED = """
sim.run(events=`1 | 5`, engine="python")
yield sim, {"events": 8}
sim.step()
yield sim, {"events": 40}
"""
CHANGED = """
yield sim, {"events": `4 | 10`}
sim.handlers[0].change()
yield sim, {"events": 40}
"""

COURSES = [WHOLE] * 7 + [SLICES, REWOUND, REWOUND, COPIED, MIXED, CHANGED]
