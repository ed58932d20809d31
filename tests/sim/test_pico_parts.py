"""The emulator's parts, driven from Node with no firmware."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from kinf.files.boards import load_board
from kinf.sim import pico, runtimes
from kinf.sim.world import furnish, journey


@pytest.fixture
def node(tmp_path):
    """Runs a script in which `part(NAME)` imports one of the emulator's modules, and gives what it returns."""

    def run(script):
        folder = json.dumps(Path(pico.__file__).parent.as_uri())
        start = f"const part = (name) => import(`${{{folder}}}/${{name}}.mjs`);"
        (tmp_path / "script.mjs").write_text(
            f"{start}\nconsole.log(JSON.stringify(await (async () => {{{script}}})()));"
        )
        command = [runtimes.node(), "script.mjs", json.dumps(pico.locations())]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_the_quick_instructions_do_what_rp2040js_does(node):
    """Every 16-bit pattern, from each memory, with registers that hold edge values and addresses of every kind."""
    result = node("""
        const { Mcu, FLASH, RAM, RAM_SIZE } = await part("memory"), { runPlainCode } = await part("thumb");
        let seed = 1;
        const random = () => ((seed ^= seed << 13), (seed ^= seed >>> 17), (seed ^= seed << 5), seed >>> 0);
        const edges = [0, 1, 2, 4, 31, 32, 33, 256, 0x7fffffff, 0x80000000, -1, -7, RAM + RAM_SIZE - 4, 0x40054028];
        const value = () => [random(), edges[random() % edges.length], random() & 60, RAM + (random() & 0x1fc),
            RAM + (random() & 0x1ff), FLASH + (random() & 0x1fc)][random() % 6];
        const content = Uint8Array.from({ length: 4096 }, random);
        const [quick, slow] = [0, 1].map(() => {
            const mcu = new Mcu();
            mcu.attach(new Uint8Array(16 << 20));
            for (const memory of Object.values(mcu.views)) new Uint8Array(memory.buffer).set(content);
            return mcu;
        });
        const same = (a, b, from, to) => !Buffer.compare(a.subarray(from, to), b.subarray(from, to));
        const flags = (mcu) => mcu.core.APSR;
        let done = 0;
        for (let k = 0; k < 3 << 16; k++) {
            const op = k & 0xffff, next = random() | (k & 1 ? 0xf800 : 0), at = 0x800 + (random() & 2);
            if (op === 0x47f0) continue; // at BLX LR, rp2040js overwrites the target before it reads it
            const [name, base] = [["flash", FLASH], ["ram", RAM], ["rom", 0]][(k >> 16) % 3];
            const registers = [...Array.from({ length: 13 }, value), RAM + (random() & 0x1fc), value(), base + at];
            const status = random();
            for (const mcu of [quick, slow]) {
                mcu.views[name].setUint32(at, op | (next << 16), true);
                mcu.core.registers.set(registers);
                mcu.core.APSR = status;
                if (name === "flash") mcu.fetch(base + at), mcu.fetch(base + at + 2);
                mcu.stall = 0;
            }
            const cycles = runPlainCode(quick, 1);
            const expected = cycles && slow.core.executeInstruction() + slow.stall;
            done += cycles > 0;
            const alike = cycles === expected && flags(quick) === flags(slow)
                && quick.signed.every((register, k) => register === slow.signed[k])
                && same(quick.sram, slow.sram, 0, 4096) && same(quick.sram, slow.sram, RAM_SIZE - 64, RAM_SIZE);
            if (!alike) return { differs: op.toString(16), registers, cycles, expected };
        }
        return { share: done / (3 << 16) };
    """)
    assert list(result) == ["share"], result
    assert result["share"] > 0.6


def test_an_unfed_watchdog_resets_a_sleeping_chip(node, tmp_path):
    (tmp_path / "flash.bin").write_bytes(bytes.fromhex("30bf fde7"))  # wfi; b back
    result = node("""
        const { Flash } = await part("flash"), { Processor } = await part("processor");
        const [rom, flash] = [new Uint8Array(4), new Flash("flash.bin")];
        const [CTRL, LOAD, REASON] = [0x40058000, 0x40058004, 0x40058008];
        const processor = new Processor(rom, flash, null), { mcu } = processor;
        mcu.writeUint32(LOAD, 2 * 50_000); // it counts twice in a microsecond
        mcu.writeUint32(CTRL, 1 << 30);
        processor.run(1e9);
        const after = new Processor(rom, flash, processor).mcu;
        return [processor.resetting, Math.round(mcu.clock.micros), after.readUint32(REASON)];
    """)
    assert result == [True, 50_000, 1]


def test_programming_only_clears_bits_and_the_file_keeps_them(node, tmp_path):
    (tmp_path / "flash.bin").write_bytes(b"firmware")
    assert node("""
        const { Flash } = await part("flash");
        const flash = new Flash("flash.bin");
        flash.program(8192, Uint8Array.of(0x0f, 0x0f));
        flash.program(8192, Uint8Array.of(0x3c));
        flash.program(12288, Uint8Array.of(0));
        flash.erase(12288, 4096);
        const { bytes } = new Flash("flash.bin");
        return [0, 4096, 8192, 8193, 12288, 20000].map((at) => bytes[at]);
    """) == [ord("f"), 0xFF, 0x0C, 0x0F, 0xFF, 0xFF]


def test_a_uart_holds_32_bytes_and_sends_at_its_rate(node):
    result = node("""
        const { Mcu } = await part("memory"), { Uart } = await part("uart");
        const mcu = new Mcu(), uart = new Uart(mcu, 0), [DR, FR, RIS] = [0x40034000, 0x40034018, 0x4003403c];
        mcu.attach(new Uint8Array(4));
        for (const [offset, value] of [[0x24, 813], [0x28, 51], [0x2c, 0x70], [0x30, 0x301]]) // 9600 baud, with FIFOs
            mcu.writeUint32(DR + offset, value);
        const read = [], left = [];
        for (let k = 0; k < 40; k++) uart.arrive(k);
        while (!(mcu.readUint32(FR) & 16)) read.push(mcu.readUint32(DR));
        uart.onByte = () => left.push(mcu.clock.nanos / 1e9);
        for (let k = 0; k < 3; k++) mcu.writeUint32(DR, k);
        mcu.clock.tick(1e7);
        return { read, left, overrun: !!(mcu.readUint32(RIS) & 1024) };
    """)
    assert (result["read"], result["overrun"]) == (list(range(32)), True)
    np.testing.assert_allclose(result["left"], np.arange(1, 4) * 10 / 9600, rtol=1e-4)


def test_the_other_simulators_chips_and_receiver_are_on_its_buses(node, tmp_path):
    board = load_board("pico")
    furnish(tmp_path, board, recording=journey(None, board, 5), chips=["mpu6050", "bmp280"])
    result = node("""
        const { Mcu } = await part("memory"), { World } = await part("world");
        const mcu = new Mcu(), world = await World.load(), heard = [];
        world.connect(mcu, [{ baud: 9601, arrive: (byte) => heard.push(byte) }]);
        const read = (address, register, count) => {
            world.i2cStart(address, false);
            world.i2cWrite(address, [register]);
            world.i2cStart(address, true);
            const bytes = Array.from({ length: count }, () => world.i2cRead());
            world.i2cStop();
            return bytes;
        };
        mcu.clock.tick(0.2e9);
        world.i2cStart(0x68, false);
        world.i2cWrite(0x68, [0x6b, 1]); // wake
        mcu.clock.tick(2e9);
        return { answering: [...Array(128).keys()].filter((address) => world.i2cAnswers(address)),
            identity: read(0x76, 0xd0, 1), accel: read(0x68, 0x3b, 6), heard: String.fromCharCode(...heard) };
    """)
    assert (result["answering"], result["identity"]) == ([0x68, 0x76], [0x58])
    assert np.frombuffer(bytes(result["accel"]), ">i2") / 16384 == pytest.approx([0, 0, 1], abs=0.1)
    assert "GGA," in result["heard"]
