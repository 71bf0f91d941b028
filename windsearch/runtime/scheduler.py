"""Which task runs next and which results are kept, for either back end.

This is bookkeeping only. It runs nothing, takes no lock and never looks inside a result.
"""

import heapq
import itertools
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from windsearch.runtime.base import TaskStatistics
from windsearch.runtime.graph import Work

# Charging tiny results this much bounds the number of entries as well as their bytes.
SMALLEST_CHARGE = 32 * 1024
CLOCK_TICK_SECONDS = 0.05


@dataclass(eq=False, slots=True)
class Node:
    """One key, from the moment it is wanted until it leaves the cache."""

    key: str
    rank: int
    """The number of the request that first wanted it; lower runs sooner."""
    seen_by: int
    state: Literal["waiting", "ready", "running", "done", "dropped"] = "waiting"
    work: Any = None
    """Its `Work` until it is done: a cached result must not keep its arguments alive."""
    try_disk: bool = False
    """The next run only looks in the disk cache, and needs no inputs."""
    inputs: list["Node"] = field(default_factory=list)
    missing: int = 0
    users: dict["Node | Request", Work] = field(default_factory=dict)
    """Who needs the result, each with the recipe for making it again."""
    value: Any = None
    size: int = 0
    deaths: int = 0
    """Runs during which the worker died."""
    losses: int = 0
    """Runs that found an input gone."""


@dataclass(eq=False, slots=True)
class Request:
    """One call of an executor. ``notify`` is called once, with ``values`` or ``error`` set."""

    notify: Callable[[], object]
    seconds_left: float | None
    inputs: list[Node] = field(default_factory=list)
    missing: int = 0
    values: list[Any] = field(default_factory=list)
    error: BaseException | None = None


class Scheduler:
    """Runs each key once, earlier requests first, and keeps results in a bounded LRU cache.

    Results that a pending task or request needs are never evicted, even over the bound.
    """

    def __init__(self, cache_bytes: int, has_disk_cache: bool) -> None:
        self.cache_bytes = cache_bytes
        self.held_bytes = 0
        self.running: set[Node] = set()
        self._has_disk_cache = has_disk_cache
        self._nodes: dict[str, Node] = {}
        self._evictable: OrderedDict[str, Node] = OrderedDict()
        self._ready: dict[bool, list[tuple[int, int, Node]]] = {False: [], True: []}
        self._requests: set[Request] = set()
        self._counter = itertools.count()
        self._statistics: dict[str, TaskStatistics] = defaultdict(
            lambda: TaskStatistics(computed=0, reused=0, seconds=0.0)
        )

    def statistics(self) -> dict[str, TaskStatistics]:
        return {name: counts.copy() for name, counts in self._statistics.items()}

    def cached_values(self) -> list[Any]:
        return [node.value for node in self._nodes.values() if node.state == "done"]

    def submit(
        self, roots: Sequence[Work], notify: Callable[[], object], timeout: float | None = None
    ) -> Request:
        request = Request(notify, timeout)
        self._requests.add(request)
        self._link(request, roots, next(self._counter))
        self._advance(request)
        return request

    def take(self, queues: Iterable[bool] = (False, True)) -> Node | None:
        """Start the most urgent ready node among ``queues``: True for GPU tasks, False others."""
        heaps = []
        for gpu in queues:
            heap = self._ready[gpu]
            while heap and heap[0][2].state != "ready":
                heapq.heappop(heap)
            if heap:
                heaps.append(heap)
        if not heaps:
            return None
        node = heapq.heappop(min(heaps, key=lambda heap: heap[0]))[2]
        node.state = "running"
        self.running.add(node)
        return node

    def finish(self, node: Node, value: Any, size: int, seconds: float) -> None:
        counts = self._statistics[node.work.name]
        if node.try_disk:
            counts["reused"] += 1
        else:
            counts["computed"] += 1
            counts["seconds"] += seconds
        self.running.remove(node)
        node.state, node.work, node.value = "done", None, value
        node.size = max(size, SMALLEST_CHARGE)
        self.held_bytes += node.size
        self._unlink(node)
        self._release(node)
        for user in list(node.users):
            user.missing -= 1
            self._advance(user)
        self._evict()

    def fail(self, node: Node, error: BaseException) -> None:
        """Fail every request that needs a running ``node``. The failure is not remembered."""
        self.running.remove(node)
        node.state = "waiting"
        for request in self._requests_above([node]):
            self.abandon(request, error)
        self._release(node)
        self._advance(node)  # if it is still here, a running task lost it and may need it again

    def retry(self, node: Node) -> None:
        """Queue a running node again, to be computed: it was not on disk, or its worker died."""
        self.running.remove(node)
        node.state = "waiting"
        if node.try_disk:
            node.try_disk = False
            self._link(node, node.work.needs, node.rank)
        self._advance(node)
        self._release(node)

    def forget(self, is_lost: Callable[[Node], bool]) -> None:
        """Drop the results that ``is_lost`` picks, and compute again those still needed."""
        lost = [node for node in self._nodes.values() if node.state == "done" and is_lost(node)]
        for node in lost:
            self.held_bytes -= node.size
            self._evictable.pop(node.key, None)
            node.state, node.value = "waiting", None
            self._release(node)
            for user in node.users:
                user.missing += 1
                if isinstance(user, Node) and user.state == "ready":
                    user.state = "waiting"
        for node in lost:
            if node.state == "waiting":
                self._prepare(node, next(iter(node.users.values())))

    def abandon(self, request: Request, error: BaseException) -> None:
        """End a request, dropping the queued tasks that nobody else wants."""
        if request in self._requests:
            request.error = error
            self._close(request)
            self._evict()

    def abandon_all(self, error: BaseException) -> None:
        for request in list(self._requests):
            self.abandon(request, error)

    def charge(self, seconds: float) -> None:
        """Take ``seconds`` from each timed request that has a task running."""
        if all(request.seconds_left is None for request in self._requests):
            return
        for request in self._requests_above(self.running):
            if request.seconds_left is not None:
                request.seconds_left -= seconds
                if request.seconds_left <= 0:
                    self.abandon(request, TimeoutError("the tasks did not finish in time"))

    def _link(self, user: Node | Request, needs: Sequence[Work], rank: int) -> None:
        for work in needs:
            node = self._nodes.get(work.key)
            if node is None:
                node = self._nodes[work.key] = Node(work.key, rank, seen_by=rank)
                self._prepare(node, work)
            elif node.seen_by != rank:
                node.seen_by = rank
                self._statistics[work.name]["reused"] += 1
            self._evictable.pop(node.key, None)
            user.inputs.append(node)
            if user not in node.users:
                node.users[user] = work
                user.missing += node.state != "done"

    def _prepare(self, node: Node, work: Work) -> None:
        node.work = work
        node.try_disk = work.durable and self._has_disk_cache
        if not node.try_disk:
            self._link(node, work.needs, node.rank)
        self._advance(node)

    def _advance(self, user: Node | Request) -> None:
        if user.missing:
            return
        if isinstance(user, Request):
            user.values = [node.value for node in user.inputs]
            self._close(user)
        elif user.state == "waiting":
            user.state = "ready"
            heapq.heappush(self._ready[user.work.gpu], (user.rank, next(self._counter), user))

    def _close(self, request: Request) -> None:
        self._requests.remove(request)
        self._unlink(request)
        request.notify()

    def _unlink(self, user: Node | Request) -> None:
        inputs, user.inputs, user.missing = user.inputs, [], 0
        for node in inputs:
            if node.users.pop(user, None) is not None:
                self._release(node)

    def _release(self, node: Node) -> None:
        """If nobody needs ``node``, let the cache evict it, or cancel it if it has not begun."""
        if node.users:
            return
        if node.state == "done":
            self._evictable[node.key] = node
        elif node.state in ("waiting", "ready"):
            node.state, node.work = "dropped", None
            del self._nodes[node.key]
            self._unlink(node)

    def _evict(self) -> None:
        while self.held_bytes > self.cache_bytes and self._evictable:
            key, node = self._evictable.popitem(last=False)
            self.held_bytes -= node.size
            node.state, node.value = "dropped", None
            del self._nodes[key]

    @staticmethod
    def _requests_above(nodes: Iterable[Node]) -> list[Request]:
        """The requests that wait for any of ``nodes``."""
        pending = list(nodes)
        seen: set[Node | Request] = set(pending)
        while pending:
            for user in pending.pop().users.keys() - seen:
                seen.add(user)
                if isinstance(user, Node):
                    pending.append(user)
        return [user for user in seen if isinstance(user, Request)]
