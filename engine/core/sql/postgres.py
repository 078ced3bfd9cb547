"""A psycopg connection with a limit on silence. A frozen server cannot keep statement_timeout."""

import time
from typing import Any, Self, TypeVar

import psycopg
from psycopg.abc import PQGen

T = TypeVar("T")


class ImpatientConnection(psycopg.Connection[Any]):
    _seconds: int

    @classmethod
    def open(cls, seconds: int, options: dict[str, Any]) -> Self:
        connection = cls.connect(**options)
        connection.prepare_threshold = None  # prepared statements do not survive PgBouncer
        connection._seconds = seconds
        return connection

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        return super().wait(self._limited(gen), *arguments, **options)

    def _limited(self, exchange: PQGen[T]) -> PQGen[T]:
        """The driver resumes an exchange several times a second, with 0 if nothing has come."""
        heard = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self._seconds:
                    self.close()
                    raise psycopg.OperationalError(f"no answer for {self._seconds} seconds")
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result
