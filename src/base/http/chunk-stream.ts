import { log } from "../log.ts";

async function pour(chunks: AsyncIterable<Uint8Array>, writer: WritableStreamDefaultWriter): Promise<void> {
  let clientIsGone = false;
  try {
    for await (const chunk of chunks) {
      await writer.write(chunk).catch(() => {
        clientIsGone = true;
      });
      if (clientIsGone) return;
    }
    await writer.close();
  } catch (error) {
    // Some sources throw when they are told to stop.
    if (!clientIsGone) log.error("A download was cut short", error);
    await writer.abort(error);
  }
}

/**
 * A body that takes each chunk only when the client has taken the last. With a length, the reply has a
 * Content-Length. A failure breaks the connection, so that a short body never looks whole.
 */
export function streamOf(chunks: AsyncIterable<Uint8Array>, length?: number): ReadableStream<Uint8Array> {
  const { readable, writable } = length === undefined ? new IdentityTransformStream() : new FixedLengthStream(length);
  pour(chunks, writable.getWriter()).catch(() => {});
  return readable;
}

/** Waits for the first chunk, so that a failure at the very start can still be an error page. */
export async function begun(chunks: AsyncGenerator<Uint8Array>): Promise<AsyncIterable<Uint8Array>> {
  const first = await chunks.next();
  return (async function* () {
    try {
      if (!first.done) yield first.value;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  })();
}
