"""Hold the engines against each other on the seeds from START up to, but without, STOP."""

import argparse
import faulthandler
import os
import re
import sys
import tempfile
import time
from collections import Counter

from tests.compiler.programs.verdicts import judge, share_in_machine_code
from tests.compiler.programs.writer import source_of


def parse():
    parser = argparse.ArgumentParser("python -m tests.compiler.programs", description=__doc__)
    parser.add_argument("start", type=int)
    parser.add_argument("stop", type=int, nargs="?", help="by default, START + 1")
    parser.add_argument("--source", action="store_true", help="print the programs; run nothing")
    parser.add_argument("--verbose", action="store_true", help="name each seed, in case it crashes")
    parser.add_argument("--hand-overs", action="store_true", help="count them too, which is slow")
    return parser.parse_args()


def reason_for(refusal):
    """The message without the place, the quoted line and the remedy."""
    lines = [line for line in refusal.splitlines() if not re.match(r' |.*\(file "', line)]
    return (lines or [refusal])[0].split(";")[0][:120]


def print_commonest(title, texts_by_seed):
    print(title)
    examples = {text: seed for seed, text in reversed(texts_by_seed.items())}
    for text, count in Counter(texts_by_seed.values()).most_common(12):
        print(f"{count:6}  {text} (seed {examples[text]})")


def check(seeds, options):
    verdicts, shares, start = [], [], time.perf_counter()
    for seed in seeds:
        if options.verbose:
            print(f"running seed {seed}", flush=True)
        verdicts.append(verdict := judge(seed))
        if verdict.difference:
            print(verdict, flush=True)
        elif verdict.refusal and options.verbose:
            print(verdict.refusal)
        elif verdict.compiled and options.hand_overs:
            shares.append(share_in_machine_code(seed))
    seconds = (time.perf_counter() - start) / max(1, len(seeds))

    agreed = [each for each in verdicts if not each.difference]
    refused = {each.seed: reason_for(each.refusal) for each in agreed if not each.compiled}
    ended = {each.seed: each.error.split(":")[0] for each in agreed if each.error}
    print_commonest("ended by an exception:", ended)
    print_commonest("refused:", refused)
    if options.hand_overs:
        most = sum(share >= 0.9 for share in shares)
        print(f"{most} of {len(shares)} ran at least nine events in ten in machine code")
    print(
        f"agreed {len(agreed)} (compiled {len(agreed) - len(refused)}, refused {len(refused)}), "
        f"disagreed {len(verdicts) - len(agreed)}; {seconds:.2f} s a program"
    )
    return len(agreed) == len(verdicts)


def main():
    options = parse()
    seeds = range(options.start, options.start + 1 if options.stop is None else options.stop)
    if options.source:
        print(*map(source_of, seeds), sep="\n")
        return 0
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("CNPY_CACHE", folder)  # spares the user's cache
        return 0 if check(seeds, options) else 1


if __name__ == "__main__":
    sys.exit(main())
