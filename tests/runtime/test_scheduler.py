import random

import pytest

from windsearch.runtime.graph import Work
from windsearch.runtime.scheduler import SMALLEST_CHARGE, Scheduler

UNIT = SMALLEST_CHARGE


def work(key, *needs, gpu=False, durable=False):
    return Work(key, "step", needs, gpu, durable, None)


def value_of(recipe):
    return f"{recipe.key}({','.join(map(value_of, recipe.needs))})"


def complete(scheduler, node):
    value = f"{node.key}({','.join(need.value for need in node.inputs)})"
    scheduler.finish(node, value, UNIT, 1.0)


def drain(scheduler):
    order = []
    while node := scheduler.take():
        order.append(node.key)
        complete(scheduler, node)
    return order


def submit(scheduler, *roots, timeout=None):
    return scheduler.submit(roots, lambda: None, timeout)


def test_earlier_requests_run_first_and_share_their_work():
    scheduler = Scheduler(100 * UNIT, False)
    a, b, c = work("a"), work("b"), work("c")
    first, second = submit(scheduler, work("x", a, b)), submit(scheduler, work("y", c, a))

    assert drain(scheduler) == ["a", "b", "x", "c", "y"]
    assert (first.values, second.values) == (["x(a(),b())"], ["y(c(),a())"])
    assert scheduler.statistics() == {"step": {"computed": 5, "reused": 1, "seconds": 5.0}}


def test_least_recently_used_result_is_evicted():
    scheduler = Scheduler(2 * UNIT, False)
    computed = []
    for key in "abacab":
        submit(scheduler, work(key))
        computed += drain(scheduler)
    assert computed == list("abcb")


def test_cached_task_does_not_need_its_evicted_inputs():
    scheduler = Scheduler(UNIT, False)
    root = work("x", work("a"), work("b"))
    submit(scheduler, root)
    drain(scheduler)

    assert submit(scheduler, root).values == [value_of(root)]
    assert drain(scheduler) == []


def test_inputs_of_a_durable_task_are_computed_only_after_a_disk_miss():
    scheduler = Scheduler(UNIT, True)
    submit(scheduler, work("x", work("a"), durable=True))
    probe = scheduler.take()
    assert (probe.key, probe.try_disk, scheduler.take()) == ("x", True, None)

    scheduler.retry(probe)

    assert drain(scheduler) == ["a", "x"]


def test_time_is_charged_only_to_requests_with_a_running_task():
    scheduler = Scheduler(UNIT, False)
    served = submit(scheduler, work("x", work("a")), timeout=1)
    queued = submit(scheduler, work("b"), timeout=1)
    scheduler.take()

    scheduler.charge(2)

    assert isinstance(served.error, TimeoutError)
    assert (queued.error, queued.seconds_left) == (None, 1)
    assert drain(scheduler) == ["b"]


def test_memory_is_steady_over_many_tasks():
    scheduler = Scheduler(50 * UNIT, False)
    for index in range(20_000):
        submit(scheduler, work(f"x{index}", work(f"a{index}")))
        drain(scheduler)
    assert len(scheduler.cached_values()) == len(scheduler._nodes) == 50


@pytest.mark.parametrize("seed", range(100))
def test_any_mix_of_failures_and_losses_gives_right_answers_and_leaks_nothing(seed):
    rng = random.Random(seed)
    recipes = []
    for index in range(25):
        needs = rng.sample(recipes, min(len(recipes), rng.randrange(4)))
        recipes.append(work(str(index), *needs, gpu=rng.random() < 0.2, durable=rng.random() < 0.3))
    scheduler = Scheduler(rng.choice([0, 3, 30]) * UNIT, seed % 2 == 0)
    requests, running, notified = [], {}, []

    def start():
        if node := scheduler.take():
            assert node.key not in {other.key for other in running}
            running[node] = f"{node.key}({','.join(need.value for need in node.inputs)})"
        return node

    def end(node):
        value = running.pop(node)
        if node.try_disk:
            scheduler.retry(node)
        else:
            scheduler.finish(node, value, UNIT, 0.0)

    for _ in range(400):
        dice = rng.random()
        if dice < 0.1:
            roots = rng.choices(recipes, k=rng.randrange(4))
            requests.append((roots, scheduler.submit(roots, lambda: notified.append(1))))
        elif dice < 0.5:
            start()
        elif dice < 0.53:
            scheduler.forget(lambda _: rng.random() < 0.5)
        elif dice < 0.55 and requests:
            scheduler.abandon(rng.choice(requests)[1], TimeoutError())
        elif running:
            node = rng.choice(list(running))
            if dice < 0.9:
                end(node)
            else:
                del running[node]
                scheduler.fail(node, ValueError()) if dice < 0.92 else scheduler.retry(node)
    while start() or running:
        end(next(iter(running)))

    assert len(notified) == len(requests)
    for roots, request in requests:
        assert request.error or request.values == list(map(value_of, roots))
    assert scheduler.held_bytes == UNIT * len(scheduler._nodes) <= scheduler.cache_bytes
