"""Labels and formatted text, kept or thrown away."""

from tests.compiler.programs.templates import Topic

LABELS = Topic(
    setup="""
        self.label = "a"
        self.names = ["up", "down", "", "é"]
        self.visits = {"a": 0, "q1": 0}
    """,
    statements="""
        self.label = `self.names[k % 4] | "a" if $truth else "c" | f"q{k}" | str(k % 2)`
        self.visits[$word] = self.visits.get($word, 0) + 1
        self.names.`sort() | reverse()`
        self.names[k % 4] = $word
        match $word:
            case "a" | "q1":
                self.label = "up"
            case other:
                self.label = other
    """,
    rarities="""
        $log.append(`f"{k > 2}" == "True" | self.label[:1] | self.label + "s"`)
    """,
    changes='self.label = "new"',
    values="""
        $word `== | !=` $word ; self.label `< | >=` "b" ; $word in self.`names | visits`
        self.label or "none" ; `min | max | sorted`(self.names) ; len(self.label)
        f"{self.label}-{k}" ; f"{k}{n}" == f"{n}{k}" ; str(k) == "1"
    """,
    truths='self.label == "a"',
    rules={"word": 'self.label ; self.names[n % 4] ; f"q{k % 3}" ; "a"'},
)

FORMATS = Topic(
    definitions="""
        logger = logging.Logger("quiet", logging.ERROR)
        class Guest:
            def __init__(self):
                self.shown = 0
            def __str__(self):
                `pass | self.shown += 1 | self.shown += 1`
                return `f"guest {self.shown}" | "guest"`
            def __repr__(self):
                return f"Guest({self.shown})"
    """,
    setup="""
        self.guest = Guest()
        self.text = ""
    """,
    statements="""
        self.text = $text
        $text
        unused = $shown
        logger.`debug | info`(`$text | $shown | "%s", self.guest`)
        self.text = $shown; self.guest.shown += 1
        assert n >= 0, $shown
        x = $number; self.text = f"{x` | !r | :.3f | :>8 | :g`}"
        if n == 9:
            `f"{v:d}" | "%d" % "a" | "%d %d" % (k,) | f"{None:3}" | logger.debug("%d" % None)`
    """,
    rarities="""
        self.text = f"{v:.{n % 4}f}"
    """,
    values="$text ; $text ; $shown ; self.text",
    rules={
        "shown": 'f"{self.guest}" ; f"<{self.guest!s}>" ; f"{self.guest!r}" ; str(self.guest)',
        "text": """f"{k`:03d | :+ | :x | :, | :.1f | =`}" ; f"{v` | :.2f | :8.3e | :.0% | !r`}"
            f"{n}: {v} {k > 2} {None}" ; f"{k > 2:d}" ; `str | repr`($number)
            "%d of %s" % (k, v) ; "`%5.2f | %d | %r`" % v ; f"{(k, v)}" """,
    },
)
