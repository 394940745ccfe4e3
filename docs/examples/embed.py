"""Beatline in an asyncio server of your own: `python embed.py PORT STATE_FILE`.

A device connects and sends mV at 250 Hz, a number a line, and gets its events back as JSON. When
it hangs up the detector is saved, so the next connection, or the next process, goes on from there.
"""

import asyncio
import json
import math
import sys
from pathlib import Path

from beatline import Detector

FS = 250


def sample_in(line: bytes) -> float:
    try:
        return float(line)
    except ValueError:
        return math.nan  # a missing sample, which keeps the time


async def serve(port: int, saved: Path) -> None:
    # The first detector loads the compiled code, so make it off the loop. After that, a push of a
    # second's ECG takes well under a millisecond, and needs no thread.
    if saved.exists():
        detector = await asyncio.to_thread(Detector.restore, saved.read_bytes())
    else:
        detector = await asyncio.to_thread(Detector, FS)
    one_at_a_time = asyncio.Lock()

    async def follow(device: asyncio.StreamReader, reply: asyncio.StreamWriter) -> None:
        async with one_at_a_time:
            try:
                async for line in device:
                    for event in detector.push(sample_in(line)):
                        reply.write(json.dumps(event.to_dict()).encode() + b"\n")
                        await reply.drain()
            finally:
                draft = saved.with_suffix(".new")
                draft.write_bytes(detector.save())
                draft.replace(saved)
                reply.close()

    server = await asyncio.start_server(follow, "127.0.0.1", port)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1]), Path(sys.argv[2])))
