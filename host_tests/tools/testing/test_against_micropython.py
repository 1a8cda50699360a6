"""The stand-ins for asyncio and for files print what the real MicroPython prints."""

import pytest

from host_tests.micropython import run_micropython
from host_tests.virtual_boards import make, run

TASKS = """
    import asyncio

    async def work(name, ms=0, error=None):
        try:
            await asyncio.sleep_ms(ms)
        except asyncio.CancelledError:
            print(name, "cancelled")
            raise
        print(name, "done")
        if error:
            raise error
        return name

    async def attempt(awaitable):
        try:
            print("got", await awaitable)
        except (Exception, asyncio.CancelledError) as error:
            print("raised", type(error).__name__)

    async def hold(name, lock):
        async with lock:
            print(name, "has it")
            await asyncio.sleep(0)

    async def wait(name, event):
        await event.wait()
        print(name, "woke")

    async def main():
        await attempt(asyncio.gather(work("a", 60), work("b"), work("c")))
        await attempt(asyncio.gather(work("d", 0, KeyError()), work("e", 60)))
        await asyncio.sleep_ms(150)
        await attempt(asyncio.gather(work("f", 0, KeyError()), return_exceptions=True))
        await attempt(asyncio.wait_for(work("g", 900), 0.01))
        await attempt(asyncio.wait_for_ms(work("h"), 900))
        await attempt(asyncio.wait_for_ms(work("i", 0, KeyError()), 900))
        await asyncio.sleep_ms(20)

        for make in (
            lambda: attempt(asyncio.create_task(work("j", 900))),
            lambda: asyncio.gather(work("k", 900), work("l", 900)),
            lambda: asyncio.wait_for(work("m", 900), 9),
        ):
            task = asyncio.create_task(make())
            await asyncio.sleep_ms(20)
            print(task.cancel(), task.done())
            await asyncio.sleep_ms(20)
            await attempt(task)
        task = asyncio.create_task(work("never begun"))
        task.cancel()
        await attempt(task)

        lock = asyncio.Lock()
        await lock.acquire()
        tasks = [asyncio.create_task(hold(name, lock)) for name in "nopq"]
        await asyncio.sleep(0)
        tasks[2].cancel()
        lock.release()
        tasks[0].cancel()
        await asyncio.sleep_ms(20)
        print(lock.locked())

        event, flag = asyncio.Event(), asyncio.ThreadSafeFlag()
        for name, each in (("r", event), ("s", event), ("t", flag)):
            asyncio.create_task(wait(name, each))
        await asyncio.sleep(0)
        event.set()
        event.clear()
        await asyncio.sleep_ms(20)
        flag.set()
        await asyncio.sleep_ms(20)
        await attempt(asyncio.wait_for_ms(flag.wait(), 10))

    asyncio.create_task(work("early"))
    asyncio.run(main())
"""
FILES = """
    import os

    def attempt(call, *arguments):
        try:
            print(call(*arguments))
        except OSError as error:
            print("errno", error.errno, error.args[0])

    os.mkdir("d")
    os.chdir("d")
    with open("a", "w") as file:
        print(file.write("one\\ntwo\\n"))
    with open("a", "ab") as file:
        file.write(b"three")
    with open("a", "r+b") as file:
        file.seek(4)
        file.write(b"T")
        print(file.tell(), file.readline())
    print(list(open("a")), os.stat("a")[6], os.stat("../d")[0] & 0xF000)
    os.rename("a", "b")
    for call, name in ((open, "a"), (os.stat, "a"), (os.listdir, "x"), (os.mkdir, "b")):
        attempt(call, name)
    attempt(open, "x/y", "w")
    print(os.listdir())
    os.remove("b")
    print(os.listdir())
"""


@pytest.mark.parametrize("source", [TASKS, FILES], ids=["tasks", "files"])
def test_both_print_the_same(source):
    assert run(make(), source, 5) == run_micropython(source).splitlines()


def test_a_flag_that_an_interrupt_sets_wakes_its_task_at_once():
    board = make()
    board.drive(4, 1, at_s=0.25)
    source = """
        import asyncio, machine, time
        flag = asyncio.ThreadSafeFlag()
        machine.Pin(4).irq(lambda pin: flag.set(), hard=True)
        asyncio.run(asyncio.wait_for(flag.wait(), 9))
        print(time.ticks_ms())
    """
    assert run(board, source) == ["250"]
