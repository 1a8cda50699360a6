"""Ways to keep a budget, none of them the firmware's."""

from collections import deque

SECOND = 1_000_000
HOUR = 3_600 * SECOND


class Sliding:
    """A plain list of frames. Each counts whole until it has all left the window."""

    def __init__(self, window, limit, surcharge=0):
        self.window, self.limit, self.surcharge = window, limit, surcharge
        self.frames, self.total = deque(), 0

    def wait(self, now, airtime):
        while self.frames and self.frames[0][0] + self.window <= now:
            self.total -= self.frames.popleft()[1]
        excess, ready = self.total + airtime + self.surcharge - self.limit, now
        for end, cost in self.frames:
            if excess <= 0:
                break
            excess, ready = excess - cost, end + self.window
        return ready - now

    def spend(self, now, airtime, delay=0):
        self.frames.append((now + delay + airtime + 1, airtime + self.surcharge))
        self.total += airtime + self.surcharge


class Bucket:
    """A token bucket: `depth` at once, and `earns` in each `window`."""

    def __init__(self, window, earns, depth, now, credit=0):
        self.window, self.earns, self.limit, self.stamp = window, earns, depth, now
        self.credit = credit * window

    def wait(self, now, airtime):
        self.credit = min(self.limit * self.window, self.credit + (now - self.stamp) * self.earns)
        self.stamp = now
        return max(0, -((self.credit - airtime * self.window) // self.earns))

    def spend(self, now, airtime, delay=0):
        self.credit -= airtime * self.window
