"""NaN and infinity. A container finds a NaN by its identity."""

from tests.compiler.programs.templates import Topic

NANS = Topic(
    definitions='MISSING = float("nan")',
    setup="""
        self.gap = `math.nan | MISSING | float("nan") | np.float64("nan")`
        self.waits = `list | deque`([1.0, $nan, 2.0])
        self.by_wait = {$nan: 1}
        self.unknown = {$nan}
        self.readouts = np.array([1.0, np.nan, np.inf, -0.0])
    """,
    statements="""
        self.waits.append(`$nan | $odd`)
        self.waits[k % 3] = $odd
        self.by_wait[$nan] = self.by_wait.get($nan, 0) + 1
        self.by_wait.`pop | setdefault`($odd, k)
        self.unknown.`add | add | discard`($nan)
        self.gap = `$nan | self.waits[k % 3] | self.gap + 1 | max(self.gap, v) | float(self.gap)`
        self.readouts[k % 4] = $odd
        if n == 9:
            $log.append(`int | round | math.floor | math.sin`($odd))
    """,
    values="""
        $nan in self.`waits | by_wait | unknown` ; self.waits.count($nan) ; self.by_wait.get($nan)
        ($nan, k) `== | <=` ($nan, k) ; [$nan] == [$nan] ; $odd `== | != | < | >=` $odd
        `min | max`($odd, $odd) ; `min | max | sum`(self.waits) ; math.`isnan | isfinite`($odd)
        self.readouts.`min | max | argmin | argmax | all`() ; $odd `+ | - | *` $odd ; bool($odd)
        $odd `// | %` 2 ; v `/ | % | //` math.inf ; bisect.bisect(self.waits, $odd)
    """,
    readings="self.waits.count($nan) ; $nan in self.by_wait ; $nan in self.unknown",
    ints="len(self.`by_wait | unknown`)",
    truths="$nan in self.waits ; $odd < v",
    rules={
        "nan": "math.nan ; math.nan ; MISSING ; self.gap ; np.nan",
        "odd": """$nan ; v ; math.inf ; -math.inf ; self.readouts[k % 4] ; math.inf * k
            ($nan if k > 3 else v)""",
    },
)
