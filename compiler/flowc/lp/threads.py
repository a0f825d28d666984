"""Keeps HiGHS to one core where other work needs the rest. Its idle threads spin, which slows many small solves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


def use_one_highs_thread() -> None:
    """Limits HiGHS to one thread for the calling thread. It must come before that thread's first solve."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.run()


@contextmanager
def one_highs_thread() -> Iterator[None]:
    """Limits HiGHS to one thread within a block, even if the calling thread has solved before."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)  # despite its name, this thread's own
    use_one_highs_thread()
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
