"""NumPy's scalars and elements of arrays, of all widths, among Python's numbers."""

from tests.compiler.programs.templates import Topic

WIDE = Topic(
    setup="""
        self.counts = np.array([3, 1, -2, `7 | 7 | 2**53 + 1`])
        self.levels = np.array([0.5, -1.5, 2.5, `0.1 | 0.1 | 1e300`])
        self.flags = np.array([True, False, True, True])
        self.mean = `np.mean([0.0, 1.0]) | np.int64(2) | 0 | 0.5`
    """,
    statements="""
        self.mean = `$wide | $wide if $truth else k | self.mean / 2 + $wide | max(v, $wide)`
        self.mean `+= | -=` `$wide | $number`
        self.counts[k % 4] `= | += | -=` `$int | v | self.flags[n % 4]`
        self.levels[k % 4] `= | += | *=` `$number | self.counts[n % 4]`
        self.flags[k % 4] = `$truth | k | not self.flags[n % 4] | $wide > v`
        for x in self.`counts | levels | flags`:
            self.mean += x
        if n == 9:
            $log.append(`$wide | self.mean | k` `/ | // | %` (self.`counts | levels`[0] * 0))
        if n == 9:
            $log.append(self.counts[k % 4] `* 2**62 % 11 | ** -1 | + 2**63 | << 70 | / 0`)
    """,
    rarities="""
        $log.append(`round($wide * 1.5, 1) | -self.flags[k % 4] | self.counts[0] == [1, 3]`)
    """,
    changes="self.mean = `np.float64(4) | 4.0`",
    values="""
        $wide ; $wide `+ | * | < | == | >=` `$wide | $number | $truth` ; $number `+ | - | *` $wide
        $wide `/ | // | %` `(k or 2) | 0.3` ; $number `/ | // | %` ($wide or 1) ; $wide ** 2
        `abs | int | float | bool | math.floor`($wide) ; round(self.levels[k % 4])
        `min | max`($wide, $number) ; `sum | min | max | sorted | list`(self.`counts | levels`)
        self.`counts | levels | flags`.`min | max | argmax | any | all`() ; sum(self.flags)
        self.`counts | flags`.sum() ; isinstance($wide, `int | float | bool`) ; ($wide > 0) is True
        self.flags[k % 4] `+ | * | & | ^` `self.flags[n % 4] | $truth | k` ; ~self.flags[k % 4]
        self.counts[k % 4] `& | >> | << | **` (n % 3) ; divmod(self.counts[k % 4], k or 2)
        sum([$wide, 0.1, 1e16, v, -1e16]) ; {1: k, 0.5: n}.get($wide) ; f"{self.mean}"
        np.`exp | sqrt | floor`(abs(v)) ; self.counts[k % 4] `== | >` 2.0**53
    """,
    ints="self.counts[k % 3]",
    numbers="self.levels[k % 3] ; self.counts[k % 3]",
    truths="self.flags[k % 4] ; $wide > v",
    rules={"wide": "self.counts[k % 4] ; self.levels[n % 4] ; self.flags[k % 4] ; self.mean"},
)

NARROW = Topic(
    setup="""
        self.small = np.array([1, 2, 5, 9], np.$WHOLE)
        self.other = np.array([3, 1, 4, 2], np.$whole)
        self.single = np.array([0.1, -2.5, 1 / 3, `7 | 16777216`], np.float32)
        self.kept = np.`$WHOLE | float32`(3)
        self.top = np.$WHOLE(np.iinfo(np.$WHOLE).max - 1)
    """,
    statements="""
        self.small[k % 4] `= | +=` `n % 3 | True | self.other[n % 4]`
        self.small[k % 4] = `abs(v) | self.single[0] | $int % 100`
        self.single[k % 4] `= | += | *= | -=` `$number | $narrow`
        self.kept = `$narrow | $narrow if $truth else k | self.kept + 1 | self.kept / 2`
        if n == 9:
            $log.append(`self.top + 2 | self.top * self.top | $narrow - 10 | $narrow + 70000`)
        if n == 9:
            `self.small[0] = 2**33 | self.small[0] = -1 | self.single[0] = 1e39 | self.kept /= 0`
    """,
    values="""
        $narrow ; $narrow `+ | * | /` `$narrow | (n % 3 + 1) | 0.1 | True | np.float64(2)`
        `v | 20 | np.int64(3)` `+ | - | /` $narrow ; $narrow `< | == | >=` `$narrow | $number`
        self.single[k % 4] `== | <` `0.1 | 16777217` ; self.top `< | ==` `-1 | 2**40 | 2.0**64`
        `abs | int | float | bool | round | math.sqrt`(abs($narrow)) ; -self.single[k % 4]
        `sum | min | max | sorted`(self.`small | single`) ; `min | max`($narrow, $number)
        self.`small | single`.`min | max | argmin`() ; self.small.sum() ; (k, n)[self.other[1]]
        isinstance($narrow, `int | float`) ; self.top - self.small[k % 4]
    """,
    ints="int(self.small[k % 4])",
    numbers="float(self.single[k % 4]) ; self.single[k % 4]",
    truths="$narrow > v",
    rules={
        "whole": "int8 ; int16 ; int32 ; int64 ; uint8 ; uint16 ; uint32 ; uint64",
        "WHOLE": "$whole",
        "narrow": "self.small[k % 4] ; self.other[n % 4] ; self.single[k % 4] ; self.kept",
    },
)
