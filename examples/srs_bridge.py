"""Follows a growing log of SRS channel estimates, and appends each slot to an AP's agent.

The log is CSV with the columns frame,slot,rnti,ant_rx,port_tx,rb,real,imag, and a slot's rows are
together. This bridge has met no real stack: it is tested only on logs that the tests write.
The agent's token is CELLFREE_FRONTHAUL_TOKEN.
"""

import argparse
import cmath
import csv
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import cellfree

COLUMNS = ["frame", "slot", "rnti", "ant_rx", "port_tx", "rb", "real", "imag"]
Slot = dict[tuple[str, int, int], complex]
"""Estimates by RNTI, resource block and antenna."""


def lines_of(log: Path, follow: bool) -> Iterator[tuple[int, str]]:
    """Whole lines and their numbers, from the start, and again if the log is cut or replaced."""
    while True:
        with log.open("rb") as file:
            number, line = 0, b""
            while True:
                line += file.readline()
                if line.endswith(b"\n"):
                    number += 1
                    yield number, line.decode("utf-8-sig", errors="replace").strip()
                    line = b""
                elif not follow:
                    if line.strip():
                        warn(f"line {number + 1} has no end, so it may be half written. Skipped")
                    return
                elif is_new(log, file.fileno(), file.tell()):
                    break
                else:
                    time.sleep(0.02)


def is_new(log: Path, opened: int, position: int) -> bool:
    try:
        present = log.stat()
    except FileNotFoundError:
        return False
    return present.st_size < position or not os.path.samestat(present, os.fstat(opened))


def slots_of(lines: Iterable[tuple[int, str]], antennas: int, port: int) -> Iterator[Slot]:
    """A slot is whole once the next one starts. Frame numbers wrap, so they are never ordered."""
    header: list[str] = []
    slot: Slot = {}
    moment = None
    for number, line in lines:
        if not line.strip(", ") or line.startswith("#"):
            continue
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
            if set(COLUMNS) <= set(names := [cell.lower() for cell in cells]):
                header = names
                continue
            if not header:
                sys.exit(f"line {number}: expected the header {','.join(COLUMNS)}")
            if len(cells) != len(header):
                raise ValueError(f"it has {len(cells)} cells, and the header has {len(header)}")
            row = dict(zip(header, cells, strict=True))
            now, its_port = (int(row["frame"]), int(row["slot"])), int(row["port_tx"])
            key = row["rnti"], int(row["rb"]), int(row["ant_rx"])
            value = complex(float(row["real"]), float(row["imag"]))
            if not (row["rnti"] and cmath.isfinite(value)):
                raise ValueError("the RNTI is missing, or the estimate is not finite")
        except (ValueError, csv.Error) as error:
            warn(f"line {number}: {error}. Skipped")
            continue
        if not 0 <= key[2] < antennas:
            sys.exit(
                f"line {number}: ant_rx is {key[2]}, but --antennas allows 0 to {antennas - 1}"
            )
        if its_port != port:
            continue
        # After a wrap-around, a slot can follow one that has the same numbers.
        if slot and (now != moment or key in slot):
            yield slot
            slot = {}
        moment, slot[key] = now, value
    if slot:
        yield slot


def arrays_of(slot: Slot, antennas: int) -> Iterator[tuple[np.ndarray, list[str]]]:
    """(resource blocks, antennas, UEs) and the RNTIs, for each bandwidth that UEs have sounded."""
    blocks = defaultdict(list)
    for rnti, rb in dict.fromkeys(key[:2] for key in slot):
        values = [slot.get((rnti, rb, antenna)) for antenna in range(antennas)]
        if None in values:
            warn(f"RNTI {rnti}, rb {rb}: there is no ant_rx {values.index(None)}. Skipped")
        else:
            blocks[rnti].append(values)
    for count in sorted({len(own) for own in blocks.values()}):
        rntis = [rnti for rnti, own in blocks.items() if len(own) == count]
        yield np.stack([blocks[rnti] for rnti in rntis], axis=2), rntis


def warn(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("agent", help="the agent's URL")
    parser.add_argument("--name", help="the AP; by default the agent's --ap-name")
    parser.add_argument("--antennas", type=int, required=True)
    parser.add_argument("--noise-power", type=float, required=True, help="in the log's units²")
    parser.add_argument("--error-var", type=float, help="of an estimate, over the noise")
    parser.add_argument("--unheard-gain", type=float, help="over the noise")
    parser.add_argument("--port", type=int, default=0, help="the one port_tx to use")
    parser.add_argument("--once", action="store_true", help="stop at the end of the log")
    args, sent = parser.parse_args(), 0
    units = {name: getattr(args, name) for name in ("noise_power", "error_var", "unheard_gain")}
    with cellfree.Radio(args.agent, args.name, **units) as radio:
        for slot in slots_of(lines_of(args.log, not args.once), args.antennas, args.port):
            for estimates, rntis in arrays_of(slot, args.antennas):
                try:
                    radio.append(estimates, rntis)
                    sent += 1
                except cellfree.Unavailable as error:
                    warn(f"{error}. Skipped a slot")
    if not sent:
        sys.exit(f"{args.log}: nothing of port_tx {args.port} was appended")


if __name__ == "__main__":
    try:
        main()
    except (cellfree.CellfreeError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
