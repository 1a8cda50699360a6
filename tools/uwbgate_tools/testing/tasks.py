"""MicroPython's asyncio in virtual time, with that one's order of tasks. It has no streams."""

import heapq
import itertools
import math
import operator
import types
from collections.abc import Callable, Generator
from contextlib import suppress
from types import ModuleType
from typing import Any, Self

from uwbgate_tools.testing.errors import PowerLost, StandIn, members, module
from uwbgate_tools.testing.processor import Processor

__tracebackhide__ = True
Waiting = Generator[None, None, Any]


class CancelledError(BaseException):
    pass


class TimeoutError(Exception):
    pass


class Task(StandIn):
    def __init__(self, loop: "Loop", coro: Any) -> None:
        self._loop, self.coro = loop, coro
        self.ticket = -1  # Only its latest entry in the loop's queue counts.
        self.to_throw: BaseException | None = None
        self.awaiting: Task | None = None
        self.waiters: list[Task] = []
        self.finished = self.retrieved = False
        self.polling = False  # It last awaited `sleep(0)`.
        self.result: Any = None
        self.error: BaseException | None = None

    def done(self) -> bool:
        return self.finished

    def cancel(self) -> bool:
        if self.finished:
            return False
        if self is self._loop.current:
            raise RuntimeError("can't cancel self")
        if self.awaiting and not self.awaiting.finished:
            return self.awaiting.cancel()
        self.to_throw = CancelledError()
        self._loop.wake(self)
        return True

    def __await__(self) -> Waiting:
        if not self.finished:
            waiter = self._loop.current_task()
            waiter.awaiting = self
            try:
                yield from self._loop.wait_in(self.waiters)
            finally:
                waiter.awaiting = None
        return self.outcome()

    __iter__ = __await__

    def outcome(self) -> Any:
        self.retrieved = True
        if self.error:
            raise self.error
        return self.result


class Loop(StandIn):
    def __init__(self, processor: Processor) -> None:
        self._processor = processor
        self.current: Task | None = None
        self.flagged = False  # A ThreadSafeFlag was set, which alone cuts a wait short.
        self._queue: list[tuple[int, int, Task]] = []  # By the millisecond at which each is due.
        self._tickets = itertools.count()
        self._unfinished: dict[Task, None] = {}
        self._stopped = False
        self._handler: Callable[[Loop, dict[str, Any]], object] | None = None
        processor.on_end.append(self._discard_tasks)

    def create_task(self, coro: Any) -> Task:
        if not hasattr(coro, "send"):
            raise TypeError("coroutine expected")
        task = Task(self, coro)
        self._unfinished[task] = None
        self.wake(task)
        return task

    def current_task(self) -> Task:
        self._processor.check_power()
        if self.current is None:
            raise RuntimeError("no running event loop")
        return self.current

    def run_until_complete(self, awaitable: Any) -> Any:
        task = self._as_task(awaitable)
        task.retrieved = True
        self._run(task.done)
        return task.outcome()

    def run_forever(self) -> None:
        self._stopped = False
        self._run(lambda: self._stopped)

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        """It does nothing on a board either."""

    def renew(self) -> Self:
        self._queue.clear()
        return self

    def set_exception_handler(self, handler: Callable[["Loop", dict[str, Any]], object]) -> None:
        self._handler = handler

    def wake(self, task: Task, after_ms: int = 0) -> None:
        task.ticket = next(self._tickets)
        heapq.heappush(self._queue, (self._now_ms() + after_ms, task.ticket, task))

    def wake_all(self, waiters: list[Task]) -> None:
        while waiters:
            self.wake(waiters.pop(0))

    @types.coroutine
    def wait_in(self, *lists: list[Task]) -> Waiting:
        """Until the task is woken."""
        task = self.current_task()
        for waiters in lists:
            waiters.append(task)
        try:
            yield
        finally:
            for waiters in lists:
                if task in waiters:
                    waiters.remove(task)

    @types.coroutine
    def sleep_ms(self, duration_ms: int) -> Waiting:
        task = self.current_task()
        task.polling = operator.index(duration_ms) <= 0
        self.wake(task, max(0, duration_ms))
        yield

    def sleep(self, seconds: float) -> Any:
        return self.sleep_ms(int(seconds * 1000))

    async def wait_for_ms(self, awaitable: Any, timeout_ms: int | None) -> Any:
        task = self._as_task(awaitable)
        if timeout_ms is None:
            return await task
        task.retrieved = True
        if not task.finished:
            self.wake(self.current_task(), timeout_ms)
            try:
                await self.wait_in(task.waiters)
            except CancelledError:
                task.cancel()
                raise
        if task.finished:
            return task.outcome()
        task.cancel()
        await self.wait_in(task.waiters)
        raise TimeoutError

    def wait_for(self, awaitable: Any, seconds: float | None) -> Any:
        return self.wait_for_ms(awaitable, None if seconds is None else int(seconds * 1000))

    async def gather(self, *awaitables: Any, return_exceptions: bool = False) -> list[Any]:
        tasks = [self._as_task(each) for each in awaitables]
        while True:
            for task in tasks:
                task.retrieved |= task.finished
                if task.error and not return_exceptions:
                    raise task.error
            if not (running := [task for task in tasks if not task.finished]):
                return [task.error or task.result for task in tasks]
            try:
                await self.wait_in(*(task.waiters for task in running))
            except CancelledError:
                for task in running:
                    task.cancel()
                raise

    def _as_task(self, awaitable: Any) -> Task:
        return awaitable if isinstance(awaitable, Task) else self.create_task(awaitable)

    def _now_ms(self) -> int:
        return self._processor.read_clock_us() // 1000

    def _run(self, is_over: Callable[[], bool]) -> None:
        queue = self._queue
        while not is_over():
            while queue and queue[0][1] != queue[0][2].ticket:
                heapq.heappop(queue)
            self.flagged = False
            now_ms = self._now_ms()
            if not queue:
                self._processor.sleep(math.inf, lambda: queue)
            elif queue[0][0] > now_ms:
                self._processor.sleep(1000 * (queue[0][0] - now_ms), lambda: self.flagged)
            elif (entry := heapq.heappop(queue))[1] == entry[2].ticket:
                self._step(entry[2])

    def _step(self, task: Task) -> None:
        task.ticket = -1
        if task.finished:
            return self._report(task)
        self.current, to_throw, task.to_throw = task, task.to_throw, None
        if not task.polling:
            self._processor.note_change()
        task.polling = False
        try:
            task.coro.throw(to_throw) if to_throw else task.coro.send(None)
            return None
        except StopIteration as stop:
            task.result = stop.value
        except (CancelledError, Exception) as error:
            task.error = error
        finally:
            self.current = None
        task.finished = True
        del self._unfinished[task]
        self.wake_all(task.waiters)
        if isinstance(task.error, Exception):
            self.wake(task)  # To be reported, unless one of those retrieves it first.
        return None

    def _report(self, task: Task) -> None:
        if task.retrieved or not isinstance(task.error, Exception):
            return
        if self._handler:
            message = "Task exception wasn't retrieved"
            self._handler(self, {"message": message, "exception": task.error, "future": task})
        else:
            self._processor.on_uncaught(task.error)

    def _discard_tasks(self) -> None:
        """Now, or the garbage collector would, and complain."""
        for task in self._unfinished:
            with suppress(PowerLost, CancelledError, Exception):
                task.coro.throw(PowerLost())


class Event(StandIn):
    loop: Loop

    def __init__(self) -> None:
        self.state = False
        self._waiters: list[Task] = []

    def is_set(self) -> bool:
        return self.state

    def set(self) -> None:
        self.state = True
        self.loop.wake_all(self._waiters)

    def clear(self) -> None:
        self.state = False

    async def wait(self) -> bool:
        if not self.state:
            await self.loop.wait_in(self._waiters)
        return True


class ThreadSafeFlag(Event):
    def set(self) -> None:
        super().set()
        self.loop.flagged = True

    async def wait(self) -> bool:
        await super().wait()
        self.state = False
        return True


class Lock(StandIn):
    """A release hands it straight to the task that has waited longest."""

    loop: Loop

    def __init__(self) -> None:
        self._locked = False
        self._heir: Task | None = None
        self._waiters: list[Task] = []

    def locked(self) -> bool:
        return self._locked and self._heir is None

    async def acquire(self) -> bool:
        if self._locked:
            task = self.loop.current_task()
            try:
                await self.loop.wait_in(self._waiters)
            except CancelledError:
                if self._heir is task:
                    self._heir = None
                    self.release()
                raise
        self._locked, self._heir = True, None
        return True

    def release(self) -> None:
        if not self.locked():
            raise RuntimeError("Lock not acquired")
        self._locked = bool(self._waiters)
        if self._waiters:
            self._heir = self._waiters.pop(0)
            self.loop.wake(self._heir)

    __aenter__ = acquire

    async def __aexit__(self, *_: object) -> None:
        self.release()


def asyncio_module(processor: Processor) -> ModuleType:
    loop = Loop(processor)
    return module(
        "asyncio",
        **members(loop, "create_task current_task sleep sleep_ms wait_for wait_for_ms gather"),
        **{
            k.__name__: type(k.__name__, (k,), {"loop": loop})
            for k in (Event, ThreadSafeFlag, Lock)
        },
        run=loop.run_until_complete,
        get_event_loop=lambda: loop,
        new_event_loop=loop.renew,
        Loop=loop,
        Task=Task,
        CancelledError=CancelledError,
        TimeoutError=TimeoutError,
    )
