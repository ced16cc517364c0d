"""Microsoft's compound file, which holds an .xls: a small file system, as [MS-CFB] lays it out."""

import struct

import numpy as np

_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128


class CompoundFile:
    """A damaged one raises `struct.error`, `IndexError` or `ValueError`."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        shift, tables, directory, self._small_table, more = struct.unpack_from("<30xH12xII8xI4xI", data)
        if shift not in (9, 12) or tables > len(data) >> shift:
            raise ValueError("no compound file")
        self._size = 1 << shift
        sectors = list(struct.unpack_from("<109I", data, 76))
        while len(sectors) < tables:
            *listed, more = struct.unpack_from(f"<{self._size // 4}I", data, (more + 1) * self._size)
            sectors += listed
        self._next = _numbers(self._joined([(at + 1) * self._size for at in sectors[:tables]], self._size))
        entries = self._joined(self._sectors(directory), self._size)
        self.streams: dict[str, tuple[int, int]] = {}
        for at in range(0, len(entries), _ENTRY):
            name, length, start, size = struct.unpack_from("<64sH50xII", entries, at)
            self.streams.setdefault(name[: max(length - 2, 0)].decode("utf-16-le", "replace"), (start, size))

    def read(self, name: str) -> bytes:
        stream = self._joined(*self._pieces(name))[: self.streams[name][1]]
        if len(stream) < self.streams[name][1]:
            raise ValueError("cut short")
        return stream

    def with_stream(self, name: str, stream: bytes) -> bytes:
        """The whole file, with a stream of the same length in place of this one."""
        data, (places, size) = bytearray(self._data), self._pieces(name)
        for count, place in enumerate(places):
            piece = stream[count * size : (count + 1) * size]
            data[place : place + len(piece)] = piece
        return bytes(data)

    def _pieces(self, name: str) -> tuple[list[int], int]:
        """Where each piece of a stream starts in the file, and their size."""
        start, size = self.streams[name]
        if size >= _SMALL_STREAM:
            return self._sectors(start), self._size
        homes = self._sectors(next(iter(self.streams.values()))[0])
        chain = _chain(start, _numbers(self._joined(self._sectors(self._small_table), self._size)))
        places = (divmod(at * _SMALL_SECTOR, self._size) for at in chain)
        return [homes[home] + within for home, within in places], _SMALL_SECTOR

    def _sectors(self, start: int) -> list[int]:
        return [(at + 1) * self._size for at in _chain(start, self._next)]

    def _joined(self, places: list[int], size: int) -> bytes:
        if max(places, default=0) >= len(self._data):
            raise ValueError("cut short")
        return b"".join(self._data[place : place + size] for place in places)


def _numbers(data: bytes) -> list[int]:
    return np.frombuffer(data, "<i4", len(data) // 4).tolist()


def _chain(at: int, following: list[int]) -> list[int]:
    chain: list[int] = []
    while 0 <= at < 2**31:
        if len(chain) > len(following):
            raise ValueError("a chain of sectors has no end")
        chain.append(at)
        at = following[at]
    return chain
