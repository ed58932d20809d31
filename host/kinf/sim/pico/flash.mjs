// The flash chip. Every change goes straight to its file, so ending the emulator is like pulling the cable.

import fs from "node:fs";

const SIZE = 16 << 20;
const [PAGE, SECTOR] = [256, 4096];
const [PAGE_TIME, SECTOR_TIME] = [0.4e6, 45e6]; // nanoseconds

export class Flash {
    constructor(name) {
        this.file = fs.openSync(name, "r+");
        this.bytes = new Uint8Array(SIZE).fill(0xff);
        this.stored = fs.readSync(this.file, this.bytes, 0, SIZE, 0);
    }

    // These two return the time that they take.
    erase(at, count) {
        this.bytes.fill(0xff, at, at + count);
        this.#store(at, count);
        return Math.ceil(count / SECTOR) * SECTOR_TIME;
    }

    program(at, data) {
        data.forEach((byte, k) => (this.bytes[at + k] &= byte));
        this.#store(at, data.length);
        return Math.ceil(data.length / PAGE) * PAGE_TIME;
    }

    #store(at, count) {
        const [from, to] = [Math.min(at, this.stored), Math.min(at + count, SIZE)];
        fs.writeSync(this.file, this.bytes, from, to - from, from);
        this.stored = Math.max(this.stored, to);
    }
}
