"""Classes of the user's: their kinds, inheritance and special methods."""

from tests.compiler.programs.templates import Topic

FIELDS = Topic(
    definitions="""
        @dataclass(`eq=True | slots=True | order=True | eq=False`)
        class Box:
            weight: float
            parts: list = field(default_factory=list)
            def __post_init__(self):
                `pass | self.weight += 1`
        class Link:
            `pass | __slots__ = ("value", "after", "note")`
            def __init__(self, value, after=None):
                self.value, self.after = value, after
    """,
    setup="""
        self.box = Box(1.0, [2])
        self.boxes = [self.box, Box(2)]
        self.chain = Link(0)
    """,
    statements="""
        self.box = Box($number`, [k] | , parts=self.box.parts | `)
        self.box.weight `= | +=` $number
        self.boxes[k % 2] = `self.box | self.peer.box | Box(v)`
        self.boxes[k % 2].parts.append($int)
        self.box, self.box.weight = self.boxes[k % 2], v
        self.chain = Link($number, self.chain`.after |  | `)
        self.chain.after = `self.chain | Link(k, self.chain) | None`
        if k > 5:
            self.chain.note = $number
    """,
    changes="self.box.weight = 7",
    values="""
        self.box ; self.box `== | != | is` self.boxes[k % 2] ; Box(v) == Box(k)
        self.box in self.boxes ; self.boxes.count(Box(2)) ; sum(self.box.parts)
        `min | max`(self.boxes, key=`lambda b: b.weight * k | operator.attrgetter("weight")`)
        self.chain.after and self.chain.after.value ; hasattr(self.chain, "note")
        getattr(self.chain, "note", -1)
    """,
    numbers="self.box.weight ; self.chain.value",
)

INHERITANCE = Topic(
    definitions="""
        class Part:
            made, rate = 0, `2 | 0.5`
            def __init__(self, size):
                self.size = size
                `pass | Part.made += 1 | type(self).made += 1 | self.made += 1`
            def cost(self, extra=1):
                return self.size * self.rate + extra
            @classmethod
            def of(cls, size):
                return cls(size + cls.rate)
            @staticmethod
            def half(size):
                return size / 2
        class Gear(Part):
            `pass | rate = 3`
            def __init__(self, size):
                super().__init__(size + 1)
            def cost(self, extra=2):
                return super().cost(extra) - 1
        class Coated(Part):
            def cost(self, extra=3):
                return 2 * super(`Coated, self | `).cost(extra=extra)
        class CoatedGear(`Gear, Coated | Coated, Gear`):
            pass
    """,
    setup="""
        self.part = $kind(1)
        self.stock = [$kind(2), $kind(0.5)]
    """,
    statements="""
        self.part = $kind`.of | `($number)
        self.part = self.stock[k % 2]`.of(k) | `
        self.stock[k % 2] = `type(self.part) | $kind`(k)
        `Part | $kind | self.part | self.stock[k % 2]`.rate = `k | v`
        self.part.size += self.part.half(k)
        `Part | self.part`.made += 1
    """,
    changes="`Part | Gear | self.part`.rate = 11",
    values="""
        self.part.cost(` | k | extra=v`) ; self.stock[k % 2].cost() ; Part.cost(self.part)
        self.part.`rate | made` ; $kind.`rate | made` ; [p.rate for p in self.stock]
        isinstance(self.stock[k % 2], `$kind | (Gear, Coated)`) ; type(self.part) is $kind
    """,
    numbers="self.part.rate ; self.part.size",
    rules={"kind": "Part ; Gear ; Coated ; CoatedGear"},
)

SPECIAL_METHODS = Topic(
    definitions="""
        @functools.total_ordering
        class Job:
            def __init__(self, rank):
                self.rank, self.asked = rank, 0
            def __eq__(self, other):
                `pass | pass | self.asked += 1`
                return isinstance(other, Job) and self.rank == other.rank
            def __lt__(self, other):
                `pass | pass | self.asked += 1`
                return self.rank `< | >` other.rank
            def __len__(self):
                return self.rank % 3
            `pass | def __bool__(self): self.asked += 1; return self.rank > 2`
            def __getitem__(self, index):
                return (self.rank, 1, 2)[index]
            def __contains__(self, item):
                return item % 2
            def __call__(self, extra):
                return self.rank + extra
            def __add__(self, other):
                return Job(self.rank + other)
            def __radd__(self, other):
                return other - self.rank
            `pass | def __iadd__(self, other): self.rank += other; return self`
            def __neg__(self):
                return Job(-self.rank)
    """,
    setup="""
        self.job = Job(1)
        self.jobs = [self.job, Job(3), Job(4)]
    """,
    statements="""
        self.job = `Job($int) | self.jobs[k % 3] | -self.job | self.job or Job(k)`
        `self.job | self.jobs[k % 3]` += k
        self.jobs[k % 3].rank = $int
        self.jobs.sort(` | reverse=True`)
        heapq.`heappushpop | heapreplace`(self.jobs, Job(k))
        bisect.insort(self.jobs, Job(k)); del self.jobs[0]
        if self.job in self.jobs:
            self.jobs.remove(self.job); self.jobs.append(Job(k))
    """,
    values="""
        self.job `== | != | < | <= | > | >=` `Job(k) | self.job | self.jobs[k % 3]`
        `len | bool | not `(self.job) ; self.job `and | or` k ; `any | all | min | max`(self.jobs)
        `self.job | Job(k)` `in | not in` self.jobs ; self.jobs.count(self.job) ; k in self.job
        (self.job, k) `== | <` (self.jobs[0], n) ; [self.job] == self.jobs[:1] ; self.job[k % 3]
        `n | 0.5` + self.job ; sum(self.jobs) ; self.job(v) ; self.job == `None | k`
    """,
    truths="bool(self.job) ; self.job < Job(k)",
)

# `state_of` numbers objects as it meets them, so it must meet `keys` before `marked`, a set.
KEYS = Topic(
    definitions="""
        @dataclass(`unsafe_hash=True | unsafe_hash=True | eq=False`)
        class Packet:
            number: int
            hops: int = field(default=0, compare=`True | False`)
        class Address:
            def __init__(self, number):
                self.number, self.hops = number, 0
            def __eq__(self, other):
                return self.number == other.number
            def __hash__(self):
                return `self.number | self.number % 2 | hash((self.number, 1))`
    """,
    setup="""
        self.keys = [$KEY(0), $KEY(1), $KEY(2), $KEY(1)]
        self.marked = {self.keys[0]}
        self.routes = {self.keys[1]: 0}
    """,
    statements="""
        self.routes[$key] = $int
        self.routes.`pop | setdefault`($key, k)
        self.marked.`add | discard`(self.keys[k % 4])
        self.keys[k % 4].hops += 1
        self.routes[self.keys[k % 4]] = n; self.keys[n % 4].`hops | number` = k % 3
        p = $KEY(k); seen = {p}; p.`hops | number` += n % 2; $log.append(p in seen)
    """,
    values="$key in self.`marked | routes` ; self.routes.get($key, -1) ; len({$key, $key})",
    readings="[key in self.marked for key in self.keys]",
    ints="len(self.`marked | routes`)",
    rules={"KEY": "Packet ; Address", "key": "self.keys[k % 4] ; self.keys[n % 4] ; $KEY(k % 3)"},
)
