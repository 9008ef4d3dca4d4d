"""The functions of ``heapq``. The runtime has them, where sums on rows go unchecked."""

import heapq

from cnpy.compiler._registry import replaces
from cnpy.compiler._runtime import sorting

replaces(heapq.heappush)(sorting.heappush)
replaces(heapq.heappop)(sorting.heappop)
replaces(heapq.heapreplace)(sorting.heapreplace)
replaces(heapq.heappushpop)(sorting.heappushpop)
replaces(heapq.heapify)(sorting.heapify)
