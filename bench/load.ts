import { once } from "node:events";
import { connect, type Socket } from "node:net";

/** A request made ready in advance, so that the client's own work takes as little as possible from the server. */
export interface Prepared {
  head: Buffer;
  body?: Uint8Array;
  /** What the reply's body must be. */
  expected?: Uint8Array;
  /** What the reply's ETag must be, without its quotes. */
  etag?: string;
}

export interface Target {
  endpoint: string;
  requests: Prepared[];
}

export interface Sample {
  perSecond: number;
  latenciesMs: number[];
}

export function headOf(method: string, path: string, headers: Record<string, string | number>): Buffer {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.from(`${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n`);
}

/** Reads one reply as it arrives, and compares its body without keeping it. */
class Reply {
  private pending: Buffer = Buffer.alloc(0);
  private state: "head" | "data" | "size" | "end" = "head";
  private chunked = false;
  private left = 0;
  private seen = 0;

  constructor(
    private readonly expected: Uint8Array | undefined,
    private readonly etag: string | undefined,
  ) {}

  /** True once the reply is whole. Throws for a failure, or for other bytes than were expected. */
  take(arrived: Buffer): boolean {
    let data = this.pending.length > 0 ? Buffer.concat([this.pending, arrived]) : arrived;
    for (;;) {
      if (this.state === "data") {
        const part = data.subarray(0, this.left);
        const wanted = this.expected?.subarray(this.seen, this.seen + part.length);
        if (wanted && !part.equals(wanted)) throw new Error("A reply has the wrong bytes.");
        this.seen += part.length;
        this.left -= part.length;
        data = data.subarray(part.length);
        if (this.left > 0) break;
        if (!this.chunked) return this.finish();
        this.state = "size";
      }
      const marker = this.state === "head" ? "\r\n\r\n" : "\r\n";
      const end = data.indexOf(marker, this.state === "size" ? 1 : 0);
      if (end < 0) break;
      if (this.state === "end") return this.finish();
      this.read(data.toString("latin1", 0, end), data);
      data = data.subarray(end + marker.length);
    }
    this.pending = data;
    return false;
  }

  private read(text: string, all: Buffer): void {
    if (this.state === "size") {
      this.left = Number.parseInt(text.trim(), 16);
      this.state = this.left > 0 ? "data" : "end";
      return;
    }
    if (!text.startsWith("HTTP/1.1 200")) throw new Error(`A request failed: ${all.toString("latin1", 0, 1000)}`);
    if (this.etag && !text.includes(`"${this.etag}"`)) throw new Error(`A reply has the wrong ETag: ${text}`);
    const length = /content-length: (\d+)/i.exec(text)?.[1];
    this.chunked = length === undefined;
    this.left = Number(length);
    this.state = this.chunked ? "size" : "data";
  }

  private finish(): true {
    if (this.seen !== (this.expected?.length ?? this.seen)) throw new Error("A reply has the wrong length.");
    return true;
  }
}

function exchange(socket: Socket, { head, body, expected, etag }: Prepared): Promise<void> {
  return new Promise((resolve, reject) => {
    const reply = new Reply(expected, etag);
    const closed = (): void => reject(new Error("The server closed a connection."));
    const onData = (data: Buffer): void => {
      try {
        if (!reply.take(data)) return;
        socket.off("data", onData).off("close", closed);
        resolve();
      } catch (error) {
        reject(error);
      }
    };
    socket.on("data", onData).on("close", closed).cork();
    socket.write(head);
    if (body) socket.write(body);
    socket.uncork();
  });
}

/** Sends the requests round and round on kept-alive connections, for that long and each at least `passes` times. */
export async function drive(
  { endpoint, requests }: Target,
  connections: number,
  seconds: number,
  passes = 0,
): Promise<Sample> {
  const { hostname: host, port } = new URL(endpoint);
  const sockets = Array.from({ length: connections }, () => connect({ host, port: Number(port), noDelay: true }));
  await Promise.all(
    sockets.map((socket) =>
      once(
        socket.on("error", () => {}),
        "connect",
      ),
    ),
  );
  const latenciesMs: number[] = [];
  const started = performance.now();
  let next = 0;
  const more = (): boolean => next < passes * requests.length || performance.now() - started < seconds * 1000;
  try {
    await Promise.all(
      sockets.map(async (socket) => {
        while (more()) {
          const sent = performance.now();
          await exchange(socket, requests[next++ % requests.length]);
          latenciesMs.push(performance.now() - sent);
        }
      }),
    );
  } finally {
    for (const socket of sockets) socket.destroy();
  }
  return { perSecond: latenciesMs.length / ((performance.now() - started) / 1000), latenciesMs };
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}
