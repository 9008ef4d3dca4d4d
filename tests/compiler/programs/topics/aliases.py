"""Several names for one object."""

from tests.compiler.programs.templates import Topic

SHARED = Topic(
    definitions="""
        COMMON = [0, 1]
        def bump(items, amount):
            items[0] += amount
            return items
        def remember(value, memory=[0]):
            memory[0] += value
            return memory[0]
        class Registry:
            entries = `COMMON | [5, 6]`
    """,
    setup="""
        self.left = `[1, 2] | COMMON`
        self.right = `self.left | self.left | self.left[:]`
        self.rows = `[self.left] * 2 | [[0, 0]] * 2 | [self.left, [3, 4]]`
        self.holder = (self.left, {"items": self.right})
    """,
    statements="""
        $alias[k % 2] `= | +=` $int
        self.`left | right` = `$alias | $alias[:] | list($alias) | $alias + [] | [k, n]`
        self.left, self.right = self.right, $alias
        self.right `+= [k] | *= 2 | = self.right + [k]`; del self.right[3:]
        bump($alias, k)[1] = $alias[0]
        self.rows = `[self.rows[1], $alias] | [[k, n]] * 2 | self.rows.copy()`
        held = $alias; self.left = [n, k]; held[0] += 1
        $alias[0] += bump($alias, 1)[0] % 3
    """,
    changes="self.right = `self.left | [8, 9]`",
    values="$alias ; $alias `is | is not | == | <` $alias ; $alias[0] + bump($alias, 1)[0]",
    readings="self.left is self.right",
    ints="$alias[k % 2] ; remember(k)",
    truths="$alias is $alias",
    rules={
        "alias": """self.left ; self.right ; self.peer.left ; COMMON ; self.rows[k % 2]
            self.holder[0] ; self.holder[1]["items"] ; Registry.entries"""
    },
)

GLOBALS = Topic(
    definitions="""
        TOTAL = `0 | 0.5`
        SCALE = `2 | 1.5`
        SETTINGS = {"rate": 1}
        def add_up(amount):
            global TOTAL
            TOTAL += amount
            return TOTAL
        class Config:
            def __init__(self, values, shared):
                if shared:
                    self.__dict__ = values
                else:
                    vars(self).update(values)
    """,
    setup="""
        self.params = `SETTINGS | dict(SETTINGS)`
        self.config = Config(self.params, shared=`True | False | False`)
    """,
    statements="""
        add_up($number)
        `SETTINGS | self.params | self.peer.params`["rate"] `= | +=` $int
        self.`config | peer.config`.rate += SCALE
        self.params = `SETTINGS | self.params.copy() | {"rate": k}`
    """,
    changes="""
        global SCALE; SCALE = `3 | 0.25`
        SETTINGS["rate"] = 9
    """,
    values="""
        TOTAL + add_up(k) + TOTAL ; (self.config.rate, self.params["rate"]) ; SCALE * $number
        self.params is `SETTINGS | self.peer.params` ; SETTINGS["rate"]
    """,
    numbers="TOTAL ; SCALE ; add_up(k)",
)

VIEWS = Topic(
    definitions='FIELD = np.arange(12, dtype="`int64 | float64`").reshape(3, 4)',
    setup="""
        self.grid = `FIELD | FIELD.copy() | np.asfortranarray(FIELD)`
        self.same = self.grid`.T | .T.copy() |  |  |  | `
        self.line = `self.grid | FIELD.copy() | FIELD.copy()``[1] | [:, 2] | [0, ::-1]`
    """,
    statements="""
        $cell `= | += | -=` `k | $cell % 50`
        $cell, $cell = $cell, $cell
        row = self.grid[k % 3]; row[n % 3] += 1
        self.grid, self.same = self.same, self.grid
        self.line.fill(k)
        for x in self.line:
            self.line[-1] = x % 9 + 1
    """,
    rarities="$log.append(self.grid is `self.same | FIELD`)",
    changes="self.grid[1, 2] = 77",
    values="""
        $cell ; self.line.`max | argmin`() ; self.same.shape
    """,
    numbers="$cell",
    rules={
        "cell": """self.grid[k % 3, n % 3] ; self.same[n % 3][-1] ; self.line[k % 3]
            FIELD[1, 2] ; self.peer.grid[1, k % 4]"""
    },
)
