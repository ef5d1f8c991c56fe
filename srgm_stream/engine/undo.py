"""A dictionary whose latest changes can be taken back."""

from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Undoable(Generic[K, V]):
    """Read `items` directly, and change it only through `put`.

    >>> table = Undoable[str, int]()
    >>> table.put("a", 1)
    >>> saved = table.mark()
    >>> table.put("a", 2), table.put("b", 3), table.undo(saved), table.items
    (None, None, None, {'a': 1})
    """

    __slots__ = ("_saved", "items")

    def __init__(self) -> None:
        self.items: dict[K, V] = {}
        self._saved: dict[K, V | None] | None = None

    def put(self, key: K, value: V | None) -> None:
        """Set a key's value. None removes the key."""
        if self._saved is not None and key not in self._saved:
            self._saved[key] = self.items.get(key)
        if value is None:
            self.items.pop(key, None)
        else:
            self.items[key] = value

    def mark(self) -> dict[K, V | None]:
        """Start saving old values, until the next mark, in the dictionary that is returned."""
        self._saved = {}
        return self._saved

    def stop_saving(self) -> None:
        self._saved = None

    def undo(self, saved: dict[K, V | None]) -> None:
        """Go back to a mark. Later marks must have been undone first."""
        self._saved = None
        for key, value in saved.items():
            self.put(key, value)
