// Wraps the Worker's fetch handler on the local server, to do what Cloudflare's edge or any other HTTP server would.

interface FrontEnv {
  DISK_SPACE: Fetcher;
}

/** What src/local/disk/free-space.ts reports. */
interface SpaceReport {
  isFull: boolean;
  isShort: boolean;
  message: string;
}

type Handler = Required<Pick<ExportedHandler<FrontEnv>, "fetch">>;

const CLOUDFLARE_BODY_LIMIT = 100_000_000;
const SPACE_CHECK_MS = 100;
const DISCARD_CHUNK_BYTES = 256 * 1024;
/** A client that has its reply and sends nothing for this long is not going to send the rest. */
const DISCARD_IDLE_MS = 5000;

let hasWarnedOfSize = false;
let lastSpace = { isFull: false, checkedAt: 0 };
let lastDate = { second: 0, text: "" };

function warnOfSize({ headers }: Request): void {
  const size = Number(headers.get("content-length") ?? headers.get("x-amz-decoded-content-length"));
  if (hasWarnedOfSize || !(size > CLOUDFLARE_BODY_LIMIT)) return;
  hasWarnedOfSize = true;
  console.warn(
    `A request has a body of ${Math.ceil(size / 1e6)} MB. Cloudflare would refuse it with 413: its Free and Pro plans allow 100 MB. ` +
      'Use a multipart upload, as the settings of "selvedge env" do. This warning is given once.',
  );
}

/** Asking also makes the store give up some of its reserve, if the disk is full. */
async function checkSpace({ DISK_SPACE }: FrontEnv): Promise<SpaceReport> {
  lastSpace.checkedAt = Date.now();
  const report = await (await DISK_SPACE.fetch("http://store/")).json<SpaceReport>();
  lastSpace = { isFull: report.isFull, checkedAt: Date.now() };
  return report;
}

function diskFull({ url }: Request, { message }: SpaceReport): Response {
  const code = "InsufficientStorage";
  if (/^\w+:\/\/[^/]+\/v1\//.test(url)) return Response.json({ error: { code, message } }, { status: 507 });
  const text = message.replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const xml = `<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>${code}</Code><Message>${text}</Message></Error>`;
  return new Response(xml, { status: 507, headers: { "content-type": "application/xml" } });
}

/** On a full disk, refuses PUTs, which leaves the reserve to reads and deletes, and explains any other failure. */
async function answer(request: Request, env: FrontEnv, serve: () => Response | Promise<Response>): Promise<Response> {
  const isPut = request.method === "PUT";
  if (Date.now() >= lastSpace.checkedAt + SPACE_CHECK_MS || (isPut && lastSpace.isFull)) {
    const space = await checkSpace(env);
    if (isPut && space.isFull) return diskFull(request, space);
  }
  const response = await serve();
  if (response.status !== 500 && response.status !== 503) return response;
  const space = await checkSpace(env);
  return space.isFull || (space.isShort && response.status === 500 && request.method !== "GET")
    ? diskFull(request, space)
    : response;
}

/** Reads what is left of a body. Gives up on one that has stalled, or that has broken off. */
async function discard(reader: ReadableStreamBYOBReader): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  for (let more = true; more; clearTimeout(timer)) {
    more = await new Promise<boolean>((resolve) => {
      timer = setTimeout(resolve, DISCARD_IDLE_MS, false);
      reader.read(new Uint8Array(DISCARD_CHUNK_BYTES)).then(
        ({ done }) => resolve(!done),
        () => resolve(false),
      );
    });
  }
}

/**
 * workerd closes the connection if a reply ends before the request's body has been read, and a client that is still
 * sending then gets a broken pipe instead of its error. So the reply is sent whole, but ends only after the body.
 */
async function afterBody({ body, bodyUsed, headers: sent }: Request, response: Response): Promise<Response> {
  if (!body || body.locked || response.status < 300) return response;
  // This client is waiting to be asked for its body, and a read would ask for it.
  if (!bodyUsed && sent.get("expect")?.toLowerCase() === "100-continue") return response;
  const bytes = await response.bytes();
  const discarded = discard(body.getReader({ mode: "byob" }));
  if (bytes.length === 0) return discarded.then(() => new Response(null, response));
  const { readable, writable } = new FixedLengthStream(bytes.length);
  const writer = writable.getWriter();
  Promise.all([writer.write(bytes), discarded])
    .then(() => writer.close())
    .catch(() => {});
  const { status, headers } = response;
  return new Response(readable, { status, headers, encodeBody: "manual" });
}

/** SDKs correct their clock by this header, which workerd does not send. */
function withDate(response: Response): Response {
  const second = Math.floor(Date.now() / 1000);
  if (second !== lastDate.second) lastDate = { second, text: new Date(second * 1000).toUTCString() };
  try {
    response.headers.set("date", lastDate.text);
    return response;
  } catch {
    // The headers of a redirect or of a fetched reply cannot be changed.
    const { body, status, headers } = response;
    return withDate(new Response(body, { status, headers, encodeBody: "manual" }));
  }
}

export function withFront(worker: Handler): Handler {
  return {
    ...worker,
    async fetch(request, env, context) {
      if (request.body) warnOfSize(request);
      const response = await answer(request, env, () => worker.fetch(request, env, context));
      return withDate(request.body ? await afterBody(request, response) : response);
    },
  };
}
