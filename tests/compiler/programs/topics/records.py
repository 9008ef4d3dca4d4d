"""Enums, tuples, named tuples and events with fields."""

from tests.compiler.programs.templates import Topic

ENUMS = Topic(
    definitions="""
        UNIT = [0]
        class Mode(`enum.Enum | enum.IntEnum`):
            OFF, LOW, HIGH = 0, 1, 2
            IDLE = 0
            `pass | pass | def __str__(self): return f"m{self.value + UNIT[0]}"`
            def following(self):
                return Mode((self.value + 1) % 3)
            @property
            def power(self):
                return self.value * 1.5
        class Grade(enum.IntEnum):
            POOR, FAIR, GOOD = 0, 1, 2
        class Colour(`enum.StrEnum | str, enum.Enum`):
            RED, BLUE = "red", "blue"
    """,
    setup="""
        self.mode = Mode.OFF
        self.grade = Grade.FAIR
        self.colour = Colour.RED
        self.spent = {`Mode.LOW | 1 | "red"`: 0}
    """,
    statements="""
        self.mode = `Mode($int % 3) | self.mode.following() | Mode.IDLE if $truth else Mode.HIGH`
        self.grade = `Grade(k % 3) | max(self.grade, k % 3) | Grade.GOOD if $truth else 0`
        self.colour = Colour.BLUE if $truth else `Colour.RED | Colour("red") | "red"`
        self.spent[$member] = self.spent.get($member, 0) + 1
        UNIT[0] = n; $log.append(`f"{self.mode}" | str(self.mode)`)
        match self.mode:
            case Mode.OFF:
                self.mode = Mode.LOW
            case `Mode.LOW | 1` if k > 2:
                self.mode = Mode.HIGH
            case _:
                self.mode = Mode.IDLE
    """,
    values="""
        $member `== | !=` `$member | 1 | "red"` ; self.mode.`value | name | power` ; bool($member)
        f"{$member` | !s | !r | :>9`}" ; str($member) ; self.grade `+ | * | < | &` k ; -self.grade
        (v, k, n)[self.grade] ; [m.value for m in Mode] ; isinstance($member, `int | str | Mode`)
        self.colour < "green" ; $member in (Mode.LOW, "blue", 2) ; `abs | round | int`(self.grade)
    """,
    ints="self.grade ; self.mode.value",
    truths="self.mode is Mode.OFF",
    rules={"member": "self.mode ; self.grade ; self.colour"},
)

TUPLES = Topic(
    definitions="""
        class Point(NamedTuple):
            across: float
            up: int = 0
            def norm(self):
                return abs(self.across) + abs(self.up)
        class Stop(namedtuple("Stop", "across up")):
            `pass | __slots__ = ()`
            `pass | pass | def __bool__(self): return self.up > 0`
            `pass | pass | def __lt__(self, other): return self.up < other[1]`
            def norm(self):
                return self.across - self.up
    """,
    setup="""
        self.spot = $TUPLE(0.5, 1)
        self.route = [$TUPLE(0, 0), self.spot]
        ; if hasattr(self.route[0], "__dict__"):
            self.route[0].tag = "depot"
        self.path = ()
    """,
    statements="""
        self.spot = `$TUPLE($number, k) | $TUPLE(up=k, across=v) | self.route[k % 2]`
        self.spot = self.spot._replace(`up=k | across=v`)
        self.route.append(`self.spot | $TUPLE(k, n) | Point(v)`)
        self.route.sort(reverse=$truth)
        a, b = self.spot; self.spot = $TUPLE(b, a)
        a, *rest = self.route; self.route = rest + [a]
        self.path = `(k, v) | (k,) if $truth else () | self.spot[:1] | tuple([k, n])`
    """,
    rarities="""
        self.path = `self.path[-2:] + (k,) | () if k in self.path else self.path + (k,)`
        $log.append(self.spot + (k,))
    """,
    values="""
        self.spot `== | < | >=` `(0.5, k) | self.route[k % 2]` ; self.spot.norm() ; bool(self.spot)
        self.spot[`k % 2 | -1 | ::-1`] ; `sum | max | tuple | list`(self.spot)
        `min | max`(self.route) ; isinstance(self.spot, `tuple | Point`) ; self.path
        {self.spot: k}.get((0.5, 1)) ; k in self.`spot | path` ; (k, 0) in self.route
    """,
    readings='[getattr(each, "tag", None) for each in self.route]',
    numbers="self.spot.`across | up`",
    rules={"TUPLE": "Point ; Stop"},
)

EVENTS = Topic(
    definitions="""
        class Order(Event):
            amount: float
            extra: object = None
            def doubled(self):
                return 2 * self.amount
        class Rush(Order):
            fee: int = 1
    """,
    methods="""
        @on(Order)
        def take(self, event):
            self.taken.append(`event | event.doubled() | event.extra | (self.now, self.sender)`)
    """,
    setup="""
        self.order = Order(1)
        self.taken = []
        self.ticket = 0
    """,
    statements="""
        self.send($order, to=self.peer, delay=`0 | k % 3 | abs(v) | self.rng.uniform()`)
        self.send($order, `at=self.now + 1 | delay=k % 2`, priority=$int % 3 - 1)
        self.cancel(self.ticket); self.ticket = self.send($order, delay=k % 3)
        self.order = `$order | self.order.replace(amount=v)`
        if n == 9:
            self.stop()
        match $order:
            case Rush(amount, fee=1) | Order(amount, None):
                $log.append(amount)
    """,
    values="""
        $order ; self.order `== | !=` $order ; isinstance(self.order, Rush) ; event
        self.order.`amount | extra | doubled()` ; self.sender is self ; event == Tick(n, k, k)
    """,
    rules={"order": "Order($number) ; Order(k, (n, v)) ; Rush(v, fee=k) ; Order(1, [k])"},
)
