import { randomBytes } from "node:crypto";
import { appendFileSync, statfsSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { R2Error } from "./r2-error.ts";

const MIB = 1024 * 1024;
const RESERVE_BYTES = 8 * MIB;
/** Uploads leave this much free, for the databases. */
const MARGIN_BYTES = 4 * MIB;
/** The reserve is given up in steps, so that a program which goes on filling the disk does not get all of it. */
const STEP_BYTES = MIB;
/** For this long after a refusal, a request that fails is taken to have failed for lack of space. */
const BLAME_MS = 2000;

export interface SpaceReport {
  /** No upload is accepted. */
  isFull: boolean;
  /** The disk is full, or has just been too full for an upload. */
  isShort: boolean;
  message: string;
}

/**
 * Keeps the server usable on a full disk. SQLite needs space even to delete a row, so the data folder holds a file
 * named "reserve", which shrinks when the disk fills and grows back when there is room.
 */
export class FreeSpace {
  readonly #folder: string;
  readonly #reserve: string;
  /** The bytes of the uploads in progress. */
  #promised = 0;
  #refusedAt = 0;

  constructor(folder: string) {
    this.#folder = folder;
    this.#reserve = join(folder, "reserve");
  }

  /** Shrinks or grows the reserve as needed, and says how things stand. */
  check(): SpaceReport {
    const isFull = this.#spare() < 0;
    return { isFull, isShort: isFull || Date.now() < this.#refusedAt + BLAME_MS, message: this.#message() };
  }

  /** Sets room aside for an upload, until the result is disposed. Throws if there is none. */
  claim(bytes: number): Disposable {
    if (this.#spare() < this.#promised + bytes) throw this.refusal();
    this.#promised += bytes;
    return {
      [Symbol.dispose]: () => {
        this.#promised -= bytes;
      },
    };
  }

  refusal(): R2Error {
    this.#refusedAt = Date.now();
    return new R2Error("diskFull", this.#message());
  }

  #message(): string {
    return (
      `The disk of the data folder ${this.#folder} is too full for this (${(this.#free() / 1e6).toFixed(1)} MB free). ` +
      "Free some space. To get back the space of deleted objects at once, start the server with --var TRASH_SECONDS=0."
    );
  }

  #free(): number {
    const { bavail, bsize, blocks } = statfsSync(this.#folder);
    // Some network and virtual file systems report no size at all.
    return blocks > 0 ? bavail * bsize : Number.POSITIVE_INFINITY;
  }

  /** The bytes that uploads may take, once the reserve is whole and the margin is left. */
  #spare(): number {
    const free = this.#free();
    const held = statSync(this.#reserve, { throwIfNoEntry: false })?.size ?? 0;
    const spare = free + held - RESERVE_BYTES - MARGIN_BYTES;
    try {
      if (free < STEP_BYTES / 2 && held > 0) truncateSync(this.#reserve, Math.max(0, held - STEP_BYTES));
      // Random bytes, because a file system may compress zeroes away.
      else if (spare >= 0 && held < RESERVE_BYTES) appendFileSync(this.#reserve, randomBytes(RESERVE_BYTES - held));
    } catch {
      return -1;
    }
    return spare;
  }
}
