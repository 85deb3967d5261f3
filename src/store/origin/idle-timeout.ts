import { ServiceError } from "../../base/errors.ts";
import { originError } from "./failures.ts";

/** Times each wait for the origin in one request, so that a transfer may take any time as long as it moves. */
export class IdleTimeout {
  private readonly controller = new AbortController();

  constructor(private readonly seconds: number) {}

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** The runtime's own errors may name the origin's host, so they are replaced. */
  wait<T>(step: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject(new ServiceError("OriginTimeout", `The origin did not answer for ${this.seconds} s.`));
        this.abort();
      }, this.seconds * 1000);
      const failed = (error: unknown): void =>
        reject(error instanceof ServiceError ? error : originError("could not be reached, or broke the connection"));
      step.then(resolve, failed).finally(() => clearTimeout(timer));
    });
  }

  /** `chunks`, with each wait timed. */
  async *watch(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    const source = chunks[Symbol.asyncIterator]();
    let next: IteratorResult<Uint8Array> | undefined;
    try {
      for (next = await this.wait(source.next()); !next.done; next = await this.wait(source.next())) yield next.value;
    } finally {
      if (!next?.done) this.abort();
    }
  }

  abort(): void {
    this.controller.abort();
  }
}
