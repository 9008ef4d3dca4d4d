"""Attributes that run code: properties, cached ones and descriptors."""

from tests.compiler.programs.templates import Topic

PROPERTIES = Topic(
    definitions="""
        class Tank:
            def __init__(self):
                self._level, self.reads, self.peak = 1.0, 0, 0
            @property
            def level(self):
                `pass | self.reads += 1`
                return self._level
            @level.setter
            def level(self, value):
                self._level = `value | max(0, value) | value % 5`
                if value > self.peak:
                    self.peak = value
            @`functools.cached_property | property`
            def volume(self):
                self.reads += 10
                return 2 * self._level
        class Sealed(Tank):
            @Tank.level.getter
            def level(self):
                return super().level + 1
        class Checked:
            def __set_name__(self, owner, name):
                self.name = name
            def __set__(self, owner, value):
                vars(owner)[self.name] = abs(value)
        class Valve:
            opening = `Checked() | 1 | 1`
            def __init__(self):
                self.opening = 0
    """,
    methods="""
        @property
        def backlog(self):
            return self._backlog
        ; @backlog.setter
        ; def backlog(self, value):
            self._backlog = min(value, 20)
    """,
    setup="""
        self.tank = `Tank | Tank | Sealed`()
        ; `self.tank.volume | pass`
        self._backlog = 0
        self.valve = Valve()
    """,
    statements="""
        self.tank.level `= | += | -=` $number
        self.tank.level = self.peer.tank.level = v
        self.tank.level, self.backlog = self.backlog, self.tank.level
        self.tank.`level | volume`
        self.backlog += $int
        if k > 5:
            self.tank = `Tank | Sealed`()
    """,
    changes='vars(self.tank).pop("volume", None)',
    values="""
        self.tank.`level | volume` ; self.tank.reads + self.tank.`level | volume` + self.tank.reads
        0 < self.tank.level < 3 ; hasattr(self.tank, "level") ; getattr(self.tank, "level", 0)
        self.peer.backlog ; bool(self.valve.opening)
    """,
    numbers="self.tank.level ; self.backlog",
)
