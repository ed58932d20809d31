// A PL011 with its 32-byte FIFOs, their interrupt levels and the time that bytes take. rp2040js's has none of these.

import { BasePeripheral } from "./rp2040js.mjs";

const [DR, FR, IBRD, FBRD, LCR_H, CR, IFLS, IMSC, RIS, MIS, ICR, DMACR] = [
    0x00, 0x18, 0x24, 0x28, 0x2c, 0x30, 0x34, 0x38, 0x3c, 0x40, 0x44, 0x48,
];
const [BUSY, RXFE, TXFF, RXFF, TXFE] = [8, 16, 32, 64, 128];
const [RX, TX, TIMEOUT, OVERRUN] = [1 << 4, 1 << 5, 1 << 6, 1 << 10]; // interrupts
const [ENABLED, FIFOS] = [1, 1 << 4];
const LEVELS = [4, 8, 16, 24, 28];
const [BASES, IRQS, RESET_BITS] = [[0x40034, 0x40038], [20, 21], [22, 23]];
const RESETS = 0x4000c;

export class Uart extends BasePeripheral {
    onByte = () => {}; // one has left

    constructor(mcu, number) {
        super(mcu, `UART${number}`);
        this.irq = IRQS[number];
        this.sent = mcu.clock.createAlarm(() => this.#finishByte());
        this.idle = mcu.clock.createAlarm(() => this.received.length && this.#raise(TIMEOUT));
        this.#reset();
        mcu.peripherals[BASES[number]] = this;
        const resets = mcu.peripherals[RESETS];
        const write = resets.writeUint32.bind(resets);
        resets.writeUint32 = (offset, value) => {
            if (offset === 0 && value & (1 << RESET_BITS[number])) this.#reset();
            write(offset, value);
        };
    }

    #reset() {
        this.registers = { [IBRD]: 0, [FBRD]: 0, [LCR_H]: 0, [CR]: 0x300, [IFLS]: 0x12, [IMSC]: 0, [DMACR]: 0 };
        this.received = [];
        this.queued = [];
        this.shifting = null;
        this.raised = 0;
        this.sent.cancel();
        this.#raise(0);
    }

    // 0 while it is off.
    get baud() {
        const divisor = this.registers[IBRD] + this.registers[FBRD] / 64;
        return this.registers[CR] & ENABLED && divisor ? this.rp2040.clkPeri / (16 * divisor) : 0;
    }

    get #depth() {
        return this.registers[LCR_H] & FIFOS ? 32 : 1;
    }

    #level(shift) {
        return this.#depth > 1 ? LEVELS[(this.registers[IFLS] >> shift) & 7] : shift ? 1 : 0;
    }

    #raise(interrupts) {
        this.raised |= interrupts;
        this.rp2040.setInterrupt(this.irq, !!(this.raised & this.registers[IMSC]));
    }

    #clear(interrupts) {
        this.raised &= ~interrupts;
        this.#raise(0);
    }

    // A byte's stop bit has come.
    arrive(byte) {
        if (!this.baud) return;
        if (this.received.length >= this.#depth) return this.#raise(OVERRUN);
        this.received.push(byte);
        if (this.received.length >= this.#level(3)) this.#raise(RX);
        this.idle.schedule(32e9 / this.baud);
    }

    #startByte() {
        if (this.shifting !== null || !this.queued.length || !this.baud) return;
        this.shifting = this.queued.shift();
        this.sent.schedule(10e9 / this.baud);
        if (this.queued.length === this.#level(0)) this.#raise(TX); // on passing the level, not while below it
    }

    #finishByte() {
        this.onByte(this.shifting);
        this.shifting = null;
        this.#startByte();
    }

    readUint32(offset) {
        const { received, queued } = this;
        switch (offset) {
            case DR: {
                const byte = received.shift() ?? 0;
                this.#clear((received.length < this.#level(3) ? RX : 0) | (received.length ? 0 : TIMEOUT));
                return byte;
            }
            case FR:
                return (
                    (queued.length || this.shifting !== null ? BUSY : 0) |
                    (received.length ? 0 : RXFE) |
                    (queued.length >= this.#depth ? TXFF : 0) |
                    (received.length >= this.#depth ? RXFF : 0) |
                    (queued.length ? 0 : TXFE)
                );
            case RIS:
                return this.raised;
            case MIS:
                return this.raised & this.registers[IMSC];
            default:
                return this.registers[offset] ?? 0;
        }
    }

    writeUint32(offset, value) {
        if (offset === DR) {
            if (this.queued.length < this.#depth) this.queued.push(value & 0xff);
            if (this.queued.length > this.#level(0)) this.#clear(TX);
        } else if (offset === ICR) {
            this.#clear(this.rawWriteValue);
        } else if (offset in this.registers) {
            this.registers[offset] = value;
            this.#raise(0);
        }
        this.#startByte();
    }
}
