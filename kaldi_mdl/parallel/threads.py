"""Running independent pieces of work in threads. The pieces never depend on the thread count."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def map_in_threads(
    work: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int
) -> list[Result]:
    """The results, in order. The calling thread works too, so one thread costs nothing."""
    if min(threads, len(pieces)) <= 1:
        return [work(piece) for piece in pieces]
    results: dict[int, Result] = {}
    failures: list[BaseException] = []
    queue = iter(range(len(pieces)))

    def serve() -> None:
        try:
            while not failures and (number := next(queue, None)) is not None:
                results[number] = work(pieces[number])
        except BaseException as failure:
            failures.append(failure)

    helpers = [threading.Thread(target=serve) for _ in range(min(threads, len(pieces)) - 1)]
    for helper in helpers:
        helper.start()
    serve()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return [results[number] for number in range(len(pieces))]
