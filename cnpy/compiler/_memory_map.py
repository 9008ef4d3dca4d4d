"""The numbers that machine code and the Python side of the arena must agree on.

The arena is ``[read-only objects][kept objects][rewound objects][heap]``. A saved state is one
copy of the last two parts. Every block starts with a header: its kind, and its length in words.
"""

WORD = 8
KIND_BITS = 24
KIND_MASK = (1 << KIND_BITS) - 1
RAW = 1  # the kind of a block without pointers; kind 0 is None
POINTERS = 2  # the kind of a block with nothing else

# The words of a container, after the header.
CONTAINER_FIELDS = {
    "size": 1,
    "capacity": 2,
    "rows": 3,
    "head": 4,
    "used": 5,
    "limit": 6,
    "indexed": 7,
}
CONTAINER_WORDS = 8

# The columns of a container. Lists and deques have only the first.
ITEM = KEY = 0
VALUE = 1
LINK = 2
BUCKET = 3

# The words of the context, which every function gets a pointer to.
ZERO = 0  # stays 0, and stands in for the header of None
TOP = 1  # the first free address of the heap
TIDY = 2  # what TOP was after the last collection
CROWDED = 3  # the TOP at which to collect again
END = 4  # of the memory that may be touched
REWOUND = 5
HEAP = 6
INTERRUPT = 7  # has the bits below
STACK_LIMIT = 8
STATICS = 9
RANKS = 10  # of the strings, in sorted order
LENGTHS = 11
CALLBACK = 12
DESCRIPTORS = 13  # for each kind of block: stride, number of pointers, their offsets
STATES = 14  # for each saved state: address, bytes used, bytes allocated
STATE_COUNT = 15
SERIAL = 16
TRAP = 17  # the number of the one at which machine code gave up
STARTS = 18  # of the strings, in LETTERS
LETTERS = 19
HASHES = 20
BASE = 21  # of the addresses that the arena has reserved
RESERVED = 22  # how many
DEPTH = 23  # how many more calls Python would allow a recursion
VARIABLES_HEADER = 24  # makes this word and the next a block, for the collector to start from
VARIABLES = 25  # in mid-event: a block with the pointers that variables hold
CONTEXT_WORDS = 26

ABORT = 1  # trap in the next loop
PAUSE = 2  # return before the next event

STATE_WORDS = 3  # of a row of STATES
PAGE = 1 << 16  # a multiple of every platform's
NURSERY = 1 << 20  # bytes of garbage between collections; small enough to stay in the cache
