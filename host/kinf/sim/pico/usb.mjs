// The computer's side of the USB serial port, and the pseudo-terminal that stands for it.

import fs from "node:fs";

import { USBCDC } from "./rp2040js.mjs";

const HELD = 4096; // bytes in each direction. Beyond that the sender waits
const PACKET_TIME = 53_000; // nanoseconds: full speed fits 19 packets in a frame
const SETTLING = 100e6; // from the device's configuration until a program can open it
const [DTR, RTS] = [1, 2];
const [BUFFER_CONTROL, AVAILABLE] = [0x80, 1 << 10];

export class Terminal {
    open = false; // whether a program has the port open
    inward = Buffer.alloc(0);
    outward = Buffer.alloc(0);
    #scratch = Buffer.alloc(HELD);

    constructor(descriptor) {
        this.descriptor = descriptor;
    }

    exchange() {
        try {
            if (this.inward.length < HELD) {
                const count = fs.readSync(this.descriptor, this.#scratch);
                this.inward = Buffer.concat([this.inward, this.#scratch.subarray(0, count)]);
                this.open = count > 0;
            }
        } catch (error) {
            if (error.code !== "EAGAIN" && error.code !== "EIO") throw error;
            this.open = error.code === "EAGAIN";
        }
        try {
            const gone = this.open && this.outward.length ? fs.writeSync(this.descriptor, this.outward) : Infinity;
            this.outward = this.outward.subarray(gone);
        } catch (error) {
            if (error.code !== "EAGAIN" && error.code !== "EIO") throw error;
        }
    }
}

export class UsbHost {
    #configuredAt = Infinity;
    #ready = false; // DTR
    #waiting = null; // takes the packet that the device has offered

    constructor(mcu, terminal) {
        this.clock = mcu.clock;
        this.terminal = terminal;
        terminal.inward = Buffer.alloc(0); // a reset loses what was on its way
        const cdc = (this.cdc = new USBCDC(mcu.usbCtrl));
        this.setLines = cdc.cdcSetControlLineState.bind(cdc);
        cdc.cdcSetControlLineState = () => this.setLines(0); // rp2040js would raise DTR at once
        cdc.onDeviceConnected = () => (this.#configuredAt = this.clock.nanos);
        cdc.onSerialData = (data) => (terminal.outward = Buffer.concat([terminal.outward, data]));
        this.#holdPackets(mcu.usbCtrl);
    }

    get present() {
        return this.clock.nanos > this.#configuredAt + SETTLING;
    }

    // rp2040js takes every packet at once. A computer takes them only while the port is open and being read.
    #holdPackets(controller) {
        const updated = controller.DPRAMUpdated.bind(controller);
        const alarm = this.clock.createAlarm(() => this.#take());
        controller.DPRAMUpdated = (offset, value) => {
            if (this.cdc.inEndpoint > 0 && offset === BUFFER_CONTROL + 8 * this.cdc.inEndpoint && value & AVAILABLE) {
                this.#waiting = () => updated(offset, value);
                alarm.schedule(PACKET_TIME);
            } else {
                updated(offset, value);
            }
        };
    }

    #take() {
        const packet = this.#waiting;
        if (packet && this.#ready && this.terminal.outward.length < HELD) {
            this.#waiting = null;
            packet();
        }
    }

    serve() {
        const { cdc, terminal } = this;
        if (!this.present) return;
        terminal.exchange();
        if (terminal.open !== this.#ready) {
            this.#ready = terminal.open;
            this.setLines(this.#ready ? DTR | RTS : 0);
            return;
        }
        this.#take();
        const bytes = terminal.inward.subarray(0, cdc.txFIFO.size - cdc.txFIFO.itemCount);
        terminal.inward = terminal.inward.subarray(bytes.length);
        // The last byte starts the transfer, so that they go in whole packets.
        bytes.forEach((byte, k) => (k < bytes.length - 1 ? cdc.txFIFO.push(byte) : cdc.sendSerialByte(byte)));
    }
}
