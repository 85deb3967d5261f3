import type { Page } from "playwright-core";

const [WIDTH, HEIGHT] = [320, 180];
/** So that a player cannot have the whole video before it seeks. */
const PADDING_BYTES = 1024 * 1024;

/** Every number has eight bytes, so no element's length depends on its values. */
function number(value: number) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return bytes;
}

/** An EBML element (RFC 8794), by its ID in hex. */
function element(id: string, ...children: (Uint8Array | string | number)[]) {
  const body = Buffer.concat(children.map((child) => (typeof child === "number" ? number(child) : Buffer.from(child))));
  return Buffer.concat([Buffer.from(id, "hex"), number(body.length).fill(1, 0, 1), body]);
}

/** A WebM file (RFC 9559) with one key frame a second, each in a cluster that the cues point to. */
function webm(frames: number[][]) {
  const duration = Buffer.alloc(8);
  duration.writeDoubleBE(frames.length * 1000);
  const info = element("1549a966", element("2ad7b1", 1_000_000), element("4489", duration));
  const picture = element("e0", element("b0", WIDTH), element("ba", HEIGHT));
  const track = element("ae", element("d7", 1), element("73c5", 1), element("83", 1), element("86", "V_VP8"), picture);
  const tracks = element("1654ae6b", track);
  const clusters = frames.map((frame, second) => {
    const block = element("a3", Uint8Array.of(0x81, 0, 0, 0x80, ...frame));
    return element("1f43b675", element("e7", second * 1000), block, element("ec", Buffer.alloc(PADDING_BYTES)));
  });
  const cuesFrom = (start: number) => {
    const points = clusters.map((_, second) => {
      const position = clusters.slice(0, second).reduce((sum, { length }) => sum + length, start);
      return element("bb", element("b3", second * 1000), element("b7", element("f7", 1), element("f1", position)));
    });
    return element("1c53bb6b", ...points);
  };
  const cues = cuesFrom(info.length + tracks.length + cuesFrom(0).length);
  return Buffer.concat([
    element("1a45dfa3", element("4282", "webm")),
    element("18538067", info, tracks, cues, ...clusters),
  ]);
}

/** A video that shows each colour for a second, encoded by the browser in which `page` is open. */
export async function videoOf(page: Page, colours: string[]) {
  const frames = await page.evaluate(
    async ({ colours, width, height }) => {
      const encoded: number[][] = [];
      const output = (chunk: EncodedVideoChunk) => {
        const bytes = new Uint8Array(chunk.byteLength);
        chunk.copyTo(bytes);
        encoded.push([...bytes]);
      };
      const encoder = new VideoEncoder({ output, error: console.error });
      encoder.configure({ codec: "vp8", width, height });
      const context = new OffscreenCanvas(width, height).getContext("2d");
      for (const [second, colour] of colours.entries()) {
        context.fillStyle = colour;
        context.fillRect(0, 0, width, height);
        const frame = new VideoFrame(context.canvas, { timestamp: second * 1e6 });
        encoder.encode(frame, { keyFrame: true });
        frame.close();
      }
      await encoder.flush();
      return encoded;
    },
    { colours, width: WIDTH, height: HEIGHT },
  );
  return webm(frames);
}
