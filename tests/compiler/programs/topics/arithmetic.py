"""Python's own numbers, and variables that hold several types."""

from tests.compiler.programs.templates import Topic

INTEGERS = Topic(
    setup="""
        self.i = 1
        self.lcg = `12345 | 2**40 + 1`
        self.big = `2**53 - 5 | 2**62 | -(2**63) + 40 | 2**63 - 12`
    """,
    statements="""
        self.i = $int % 1000
        self.i `+= | -= | ^= | |= | &=` $int % 50
        self.peer.i, k = k, self.i % 9
        k = max(-9, min(9, $int))
        self.lcg = (self.lcg * `48271 | 6364136223846793005` + n) `% 2147483647 | & (2**64 - 1)`
        self.big += `k % 3 | -1 | (n == 9) * 100`
    """,
    changes="self.i = `2**40 | True`",
    values="""
        $int `+ | - | * | & | ^` $int ; $int `// | % | /` ($int or 2) ; divmod($int, k or -3)
        $int `<< | >>` n % 9 ; $int ** (n % 4) ; (k or 2) ** (k % 4 - 2) ; pow(k, n, 7)
        self.big `== | < | >=` float(self.big) ; self.big `/ | // | %` (k or 7) ; self.big + v
        self.lcg `>> 33 | / 2**64 | % 10` ; round($int * 25, -1) ; math.gcd($int, $int)
        $truth `+ | - | * | & | ^` $truth ; `- | + | abs`($truth) ; $truth `+ | *` $number
    """,
    ints="""
        self.i ; self.peer.i ; $int `+ | - | &` $int ; $int * $int % 101 ; $int // ($int or 2)
        $int % 5 ; $int ^ $int >> 1 ; -$int ; abs($int) ; `int | round | math.floor`($number)
        int($truth) ; $int if $truth else $int ; ($int, $int)[k % 2]
    """,
    truths="$int == $number ; $int <= $number < $int ; not $truth ; $truth `and | or` $truth",
)

FLOATS = Topic(
    definitions="""
        def clamp(value, limit=1000):
            return max(-limit, min(limit, value))
    """,
    setup="""
        self.x = 0.25
        self.either = 0
        self.maybe = None
    """,
    statements="""
        self.x = clamp($number `* | + | -` $number)
        self.x `+= | -= | *=` `v | 0.1 | -0.0`
        self.either = clamp($number) if $truth else `k | True`
        self.peer.either = `k | v`
        self.maybe = clamp($number) if $truth else None
        self.x, v = v, self.x
        v = clamp($number)
        while self.rng.uniform() < 0.5:
            self.x += 0.1
    """,
    changes="self.x = `3 | np.float64(0.5)`",
    values="""
        $number `+ | - | *` $number ; $number `/ | // | %` ($number or 3) ; $number ** 2
        divmod($number, `-2.5 | 0.3`) ; `min | max`($number, $int, $number) ; abs($number) ** v
        `round | int | abs | bool | math.ceil | math.trunc`($number) ; round($number, `0 | 2`)
        math.`sin | atan | tanh | erf | expm1`($number) ; math.copysign(1, $number * 0)
        math.`sqrt | log | log2 | log1p`(abs($number) + 0.5) ; math.`atan2 | hypot`(v, $number)
        self.maybe `or | and` $number ; isinstance(self.either, `int | float | bool`)
        sum([$number, 0.1, 1e16, $number, -1e16]) ; ($int, $number) < ($int, $number)
    """,
    numbers="""
        self.x ; self.either ; self.rng.uniform() ; $number `+ | -` $number ; $number * 0.3
        $number / (k or 3) ; $number % 2.5 ; $number // 0.3 ; `min | max`($number, $number)
        $number if $truth else $int ; self.maybe or $number ; math.sqrt(abs($number))
        self.maybe if self.maybe is not None else $number
    """,
    truths="$number < $number ; self.maybe is None ; bool($number)",
)
