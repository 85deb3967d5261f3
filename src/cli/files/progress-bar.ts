import { SingleBar } from "cli-progress";
import { wantsJson } from "../output.ts";
import { formatSize } from "../quantities.ts";

const ERASE_LINE = "\r\u001b[2K";
const BAR_WIDTH = 24;

/** One bar for all of a command's bytes, on standard error if that is a terminal. */
export class ProgressBar {
  readonly #bar: SingleBar | undefined;
  readonly #startedAt = Date.now();
  #done = 0;
  #total = 0;
  #isShown = false;

  constructor(isWanted: boolean) {
    if (!isWanted || !process.stderr.isTTY || wantsJson()) return;
    this.#bar = new SingleBar({
      format: () => this.#line().slice(0, (process.stderr.columns || 80) - 1),
      stream: process.stderr,
      clearOnComplete: true,
      forceRedraw: true,
      linewrap: true,
    });
  }

  expect(bytes: number): void {
    this.#total += bytes;
  }

  advance(bytes: number): void {
    this.#done += bytes;
    if (!this.#isShown) this.#bar?.start(1, 0);
    this.#isShown = true;
  }

  /** Clears the line for other output. The bar comes back below it. */
  clearLine(): void {
    if (this.#bar && this.#isShown) process.stderr.write(ERASE_LINE);
  }

  stop(): void {
    if (this.#isShown) this.#bar?.stop();
    this.#isShown = false;
  }

  #line(): string {
    const rate = (1000 * this.#done) / Math.max(1, Date.now() - this.#startedAt);
    const speed = `${formatSize(rate)}/s`;
    if (this.#done > this.#total || this.#total === 0) return `${formatSize(this.#done)}  ${speed}`;
    const share = this.#done / this.#total;
    const bar = "#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
    const left = rate > 0 ? `  ${Math.ceil((this.#total - this.#done) / rate)} s left` : "";
    return `[${bar}] ${Math.floor(share * 100)}%  ${formatSize(this.#done)} of ${formatSize(this.#total)}  ${speed}${left}`;
  }
}
