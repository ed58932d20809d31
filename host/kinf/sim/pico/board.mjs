// An RP2040 board with stock firmware: node board.mjs SETTINGS, in its drive.
// It prints "ready" once its serial port is there, or else why not, and ends when its input closes.

import fs from "node:fs";

import { I2cBus, SpiBus } from "./buses.mjs";
import { Flash } from "./flash.mjs";
import { Processor } from "./processor.mjs";
import { settings } from "./rp2040js.mjs";
import { Uart } from "./uart.mjs";
import { Terminal, UsbHost } from "./usb.mjs";
import { World } from "./world.mjs";

const SLICE = 1e6; // nanoseconds between looks at the port: a USB frame
const PATIENCE = 20e9; // for the port to appear
const LAG = 20; // milliseconds that it makes up for, after falling behind the wall clock

const flash = new Flash(settings.flash);
const terminal = new Terminal(settings.terminal);
const world = await World.load();
const sleeper = new Int32Array(new SharedArrayBuffer(4));

function powerUp(before) {
    const processor = new Processor(Buffer.from(settings.rom, "hex"), flash, before);
    const { mcu } = processor;
    const uarts = [0, 1].map((number) => new Uart(mcu, number));
    world.connect(mcu, uarts);
    new I2cBus(mcu, world);
    new SpiBus(mcu, world);
    return { processor, usb: new UsbHost(mcu, terminal) };
}

function inputClosed() {
    try {
        return fs.readSync(0, Buffer.alloc(1)) === 0;
    } catch (error) {
        return error.code !== "EAGAIN";
    }
}

let { processor, usb } = powerUp(null);
let announced = false;
let due = performance.now();
for (let slices = 0; slices % 16 || !inputClosed(); slices++) {
    processor.run(SLICE);
    if (processor.resetting) ({ processor, usb } = powerUp(processor));
    usb.serve();
    if (announced) {
        const now = performance.now();
        due = Math.max(now - LAG, world.speed ? due + SLICE / 1e6 / world.speed : 0);
        if (due - now > 2) Atomics.wait(sleeper, 0, 0, due - now);
    } else if (usb.present) {
        announced = true;
        fs.writeSync(1, "ready\n");
    } else if (slices * SLICE > PATIENCE || processor.fault) {
        fs.writeSync(1, `${processor.fault ?? "the firmware offers no serial port over USB"}\n`);
        break;
    }
}
process.exit(); // rp2040js may have timers pending
