"""A main.py that runs the flashed INS beside a task of your own."""

import asyncio

import ukinf


async def navigate(loop: ukinf.Loop) -> None:
    while True:
        await asyncio.sleep_ms(loop.poll() // 1000)  # type: ignore[attr-defined]


async def main(loop: ukinf.Loop) -> None:
    task = asyncio.create_task(navigate(loop))
    while not task.done():
        await asyncio.sleep(1)
        print("roll, pitch, yaw:", list(loop.filter.angles()))


loop = ukinf.Loop()
try:
    asyncio.run(main(loop))
finally:
    loop.stop()
