"""Closures, generators, comprehensions, match, recursion and loops that make garbage."""

from tests.compiler.programs.templates import Topic

FUNCTIONS = Topic(
    definitions="""
        def accumulator(start):
            total = [start]
            def add(amount):
                total[0] += amount
                return total[0]
            return add
        def weigh(first, second=2, *rest, scale=1):
            return (first - second + len(rest)) * scale
        def depth(m):
            return `0 | 0.5` if m <= 0 else 1 + depth(m - 1)
        def fib(m):
            return m if m < 2 else fib(m - 1) + fib(m - 2)
        def descend(m, trail):
            if m > 0:
                trail.append(m); descend(m - 2, trail); trail.append(-m)
            return trail
    """,
    methods="""
        def step_up(self, amount):
            self.calls += 1
            return self.calls + amount
    """,
    setup="""
        self.adder = accumulator(`0 | 0.5`)
        self.calls = 0
        self.actions = [self.step_up, lambda x: x * self.calls, abs]
    """,
    statements="""
        self.adder($number)
        near = lambda x: abs(x - self.calls); self.calls += 1; $log.append(near(k))
        def shifted(x):
            return x + v + self.step_up(0)
        ; $log.append(shifted(k) - shifted(n))
        self.actions[k % 3](n)
        self.actions.reverse()
        if (found := self.step_up(k)) % 2:
            $log.append(found)
    """,
    rarities="""
        late = lambda: k; k = (k + 1) % 9; $log.append(late())
        early = lambda x=k: x; k = (k + 1) % 9; $log.append(early())
    """,
    values="""
        weigh($number` | , k | , k, n, n | , scale=v`) ; depth(k * `1 | 20`) ; fib(k)
        weigh(second=self.step_up(0), first=self.step_up(k)) ; weigh(*(k, v)) ; descend(k, [])
        self.actions[k % 3](v) ; self.step_up(0) < self.step_up(k) < self.step_up(v)
        {self.step_up(0): self.step_up(1)} ; self.calls + self.step_up(0) + self.calls
    """,
    ints="self.step_up(k) ; fib(n % 6)",
    numbers="self.adder(k)",
)

ITERATION = Topic(
    definitions="""
        def stages(model, count):
            for j in range(count):
                model.pulled += 1
                if j == 4:
                    return
                yield `j | j / 2`
            model.pulled += 100
    """,
    setup="""
        self.pulled = 0
        self.loads = [2, 0, 5, 1]
    """,
    statements="""
        for x in $series:
            if x > v:
                `break | continue`
            self.pulled += 1
        else:
            self.loads[0] = k
        for j, x in `enumerate( | zip(range(2),` $series):
            self.loads[j % 4] = x % 7
        lazy = (x + self.pulled for x in self.loads); self.pulled = n; self.loads = [n, 1, k, 3]
        ; $log.append(sum(lazy))
        j = -1
        ; for j in range(k):
            $statement
        ; $log.append(j)
    """,
    values="""
        `list | sum | any | all | sorted`($series) ; `min | max`($series, default=-1)
        [x * $number for x in $series if x != k] ; {x % 2: x for x in $series} ; 2 in $series
        [(a, b) for a in range(k % 3) for b in $series] ; list(zip($series, $series))
        next((x for x in $series if x > v), None) ; ([k for k in self.loads], k)
        list(itertools.`accumulate | pairwise`($series)) ; list(itertools.islice($series, 2))
        list(itertools.`chain | product`($series, (k, n))) ; math.prod($series)
        functools.reduce(operator.`add | sub`, $series, v)
        list(itertools.`combinations | permutations`(self.loads, 2))
    """,
    ints="self.pulled ; sum(j * $int for j in range(3))",
    rules={
        "series": """stages(self, k) ; stages(self, k) ; self.loads ; range(k, n % 5, `1 | -2`)
            reversed(self.loads) ; map(abs, self.loads) ; filter(None, stages(self, k))
            itertools.takewhile(lambda x: x < v, stages(self, n))""",
    },
)

PATTERNS = Topic(
    definitions="""
        @dataclass
        class Move:
            by: float
            to: int = 0
    """,
    setup="self.inbox = [$subject, $subject, $subject]",
    statements="""
        match self.inbox[k % 3]:
            case $pattern:
                $log.append(n)
            case $pattern if $truth:
                $log.append(k)
            case other:
                self.inbox[n % 3] = `other | $subject`
        match k % 3, $number:
            case 0, x:
                $log.append(x)
            case (1 | 2) as j, `int() | float() | 2`:
                $log.append(j)
        self.inbox[k % 3] = $subject
    """,
    values="self.inbox[k % 3] `== 1 | is None` ; isinstance(self.inbox[k % 3], `int | tuple`)",
    rules={
        "subject": '1 ; 1.0 ; True ; None ; "ab" ; (1, 2) ; [1, 2, 3] ; Move(1) ; Move(0.5, 2)',
        "pattern": """1 ; True ; None ; 0|"ab" ; int() ; float(x) ; str() ; (a, b) ; [1, *rest]
            Move(1, x) ; Move(to=2) ; [*_, 3]""",
    },
)

GARBAGE = Topic(
    definitions="""
        class Node:
            def __init__(self, load, parent):
                self.load, self.parent = load, parent or self
    """,
    setup="""
        self.tour = list(range(`8 | 200`))
        self.best = self.tour
        self.root = Node(0, None)
    """,
    statements="""
        for j in range($ROUNDS):
            trial = self.tour[:]; trial[j % 8] = j + k
            if j % 97 == n:
                self.`best | tour` = trial
        node = self.root
        ; for j in range($ROUNDS):
            node = Node(j + v, node if j % 5 else self.root)
        ; self.root.parent = node
        first = [k, n]
        ; for j in range($ROUNDS):
            spare = {j: first, -1: [j] * 50}
        ; self.root = Node(spare[j][0], None); $log.append(spare[j] is first)
    """,
    values="self.best is self.tour ; self.root.parent.load ; sum(self.best)",
    rules={"ROUNDS": "20 ; 300 ; 10000 if n == 5 else 3"},
)
