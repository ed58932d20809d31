// What this run was given, and the emulator from where it was unpacked.

import path from "node:path";
import { pathToFileURL } from "node:url";

export const settings = JSON.parse(process.argv[2]);
export const { BasePeripheral, GPIOPinState, I2CMode, RP2040, USBCDC } = await import(
    pathToFileURL(path.join(settings.rp2040js, "dist/esm/index.js"))
);
