"""The standard containers, also changed while a loop goes through them."""

from tests.compiler.programs.templates import Topic

LISTS = Topic(
    setup="self.items = `[1, 2.5, 0] | [3, 1, 2] | [0.5, -0.0, 0.0] | [1, 1.0, True]`",
    statements="""
        self.items = self.items[-4:] + [$number]
        self.items[$int % len(self.items)] = $number
        self.items.`append( | insert(k, `$number); self.items.pop(` | 0 | k % 3`)
        self.items.`sort() | reverse() | sort(key=abs, reverse=True) | sort(key=lambda x: x // 2)`
        self.items[`k:n | 1:1 | k:k + 1 | 9:`] = [v, k]; del self.items[`5: | :-5`]
        self.items.extend(self.items); del self.items[`::2 | 1::2 | 4:`]
        for x in `self.items | reversed(self.items)`:
            if len(self.items) > 2 and x `< | >` v:
                self.items.`remove(x) | pop() | pop(0)`
        ; self.items.append(k)
        for j, x in enumerate(self.items):
            if len(self.items) < 7 and x > k:
                self.items.`append( | insert(0, | insert(j,` x - 2)
        ; del self.items[4:]
    """,
    changes="self.items.append(`4 | 0.75`)",
    values="""
        self.items[`k: | :k | ::-1 | k:n:2 | n:k:-1`] ; `sum | min | max | sorted`(self.items)
        sorted(self.items, key=lambda x: x % 2, reverse=$truth) ; self.items.count($number)
        self.items.index(self.items[-1]) ; self.items `< | ==` [$number, 2] ; [k] * k
        [*self.items[:2], $number] ; `min | max`(self.items[k:], default=None)
    """,
    ints="len(self.items)",
    numbers="self.items[k % len(self.items)] ; max(self.items)",
    truths="$number in self.items",
)

DEQUES = Topic(
    setup="self.ring = deque([1, 2], `3 | 4 | None`)",
    statements="""
        self.ring.`append | appendleft`($number)
        self.ring.`extend | extendleft`(`[k, n] | range(k % 6)`)
        self.ring.rotate($int)
        self.ring.append(k); self.ring.`popleft() | reverse() | remove(k)`
        self.ring[k % len(self.ring)] = $number
        self.ring = deque(`self.ring | [k, v, n]`, maxlen=k % 3 + 1)
        while len(self.ring) > 1 and self.ring[0] < $number:
            self.ring.popleft()
        for x in self.ring:
            if n == 9:
                self.ring.`append(x) | rotate() | reverse() | rotate(0) | extend([])`
                `break | pass`
    """,
    values="""
        `list | sum | max | sorted | len`(self.ring) ; self.ring.count(k) ; self.ring.maxlen
        list(reversed(self.ring)) ; self.ring.copy() ; self.ring == self.peer.ring
    """,
    numbers="self.ring[`0 | -1`]",
    truths="k in self.ring",
)

DICTS = Topic(
    setup="self.table = `dict | dict | OrderedDict`({$FIRST: 2})",
    statements="""
        self.table[$index] = $number
        self.table[$index] = self.table.`get | pop`($index, 0) + 1
        self.table.setdefault($index, v)
        self.table.update({$index: k, $index: n})
        self.table[$index] = n; self.table.`popitem() | pop($index, None)`
        self.table = {key: x + 1 for key, x in self.table.items() if x < 9}
        for key in self.table:
            self.table[key] += 1
        for key in list(self.table):
            if self.table[key] < $number:
                del self.table[key]
        ; self.table[$index] = k
        for key in self.table`.items() | .values() | `:
            if n == 9:
                self.table`.clear() | .popitem() | [$index] = 0`
                `break | pass`
    """,
    values="""
        self.table.get($index` | , v`) ; list(self.table` | .items() | .values()`)
        `min | max`(self.table, key=self.table.get, default=None) ; sum(self.table.values())
        next(`iter | reversed`(self.table), None) ; self.table.copy() ; self.table|{$index: k}
    """,
    ints="len(self.table)",
    numbers="self.table.get($index, v)",
    truths="$index in self.table",
    rules={
        "FIRST": '1 ; 1.0 ; (0, 1) ; "a"',
        "INDEX": 'k % 4 ; k / 2 ; (k % 2, n % 2) ; "abc"[k % 3] ; k > 2 ; round(v)',
        "index": "$INDEX ; $INDEX ; $INDEX ; $FIRST ; n % 3",
    },
)

SPECIAL_DICTS = Topic(
    setup="""
        self.groups = defaultdict(`list | deque`)
        self.sums = defaultdict(`int | float | lambda: 7`)
        self.tally = Counter([1, 1, 2])
        self.cache = OrderedDict({1: 1, 2: 2, 3: 3})
    """,
    statements="""
        self.groups[$int % 3].append($number)
        self.`sums | tally`[$int % 5] `+= | -=` `1 | k | v`
        self.tally.`update | subtract`(`[k, n % 3] | {k: 2}`)
        del self.tally[k]
        self.cache[k] = n; self.cache.move_to_end(k, last=$truth)
        self.cache[n + 10] = k; self.cache.popitem(last=`True | False`)
        for key in self.cache:
            if n == 9 and key == 1:
                `self.cache.move_to_end(key) | a, b = self.cache.popitem(); self.cache[a + 1] = b`
        for key in self.sums:
            self.sums[key] += self.sums[`key | key + (n == 9)`] > 0
        ; self.sums[k] += 1
    """,
    values="""
        self.`sums | tally | groups`[k] ; self.`sums | tally | groups`.get(k)
        self.tally.`most_common(2) | most_common() | total()` ; list(self.`cache | tally`.items())
        next(`iter | reversed`(self.cache)) ; [len(group) for group in self.groups.values()]
    """,
    ints="len(self.`sums | tally | groups`)",
    truths="k in self.`sums | tally | cache`",
)

SETS = Topic(
    setup="""
        self.busy = {1, 2}
        self.idle = `set | frozenset`([2, 3, 8])
    """,
    statements="""
        self.busy.`add | add | discard`(`$int % 9 | k / 2 | k > 2`)
        self.busy `|= | &= | -= | ^=` `{k, n % 4} | self.idle`
        self.busy.`update | difference_update | intersection_update`([k, 1, 2])
        self.busy = {j + 1 for j in range(k)}
        for j in sorted(self.busy):
            self.busy.remove(j); self.busy.add((j + k) % 7)
    """,
    values="""
        `sorted | len | frozenset`(self.busy) ; `min | max`(self.busy, default=k)
        self.busy`| | & | - | ^ | <= | >= | ==`self.idle ; self.busy.isdisjoint([k, n])
        `any | all`(j > v for j in self.busy) ; sum(j * k for j in self.idle)
    """,
    ints="len(self.busy)",
    truths="$number in self.`busy | idle`",
)

ORDERS = Topic(
    setup="""
        self.heap = [(0, 1), (2.0, 0)]
        self.ranks = [0, 1.0, 1, 4]
    """,
    statements="""
        heapq.`heappush | heappushpop | heapreplace`(self.heap, ($number, k % 2))
        heapq.heappush(self.heap, (`k | k / 1`, 0)); $log.append(heapq.heappop(self.heap))
        self.heap[k % 2] = (v, n); `heapq.heapify(self.heap) | self.heap.sort() | pass`
        bisect.`insort | insort_left`(self.ranks, $number)
        bisect.insort(self.ranks, k, key=math.floor)
    """,
    rarities="$log.append(heapq.`nsmallest | nlargest`(2, self.`heap | ranks`))",
    values="""
        `min | max | sorted`(self.heap)
        bisect.`bisect | bisect_left`(self.ranks, $number` | , 1 | , 1, 3`)
        sorted(self.heap, key=operator.itemgetter(1), reverse=$truth)
    """,
    ints="bisect.bisect(self.ranks, v)",
    numbers="self.heap[0][0]",
)
